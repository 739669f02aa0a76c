// Whether a mesh's supports keep every part of it from moving freely.
//
// Elements are gathered into *pieces*, each of which can move only as a rigid body. The supports,
// and the nodes that pieces share, are then linear conditions on those few motions.
#include <Eigen/SparseCholesky>

#include "linalg/mix.hpp"
#include "model/elements.hpp"
#include "model/supports.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// With more pieces, as in a truss, whatever touches is taken for one piece.
constexpr size_t kMostPieces = 5000;
constexpr double kFree = 1e-11;  // a pivot, over its diagonal entry

using Piece = std::vector<int>;  // its nodes

// How many motions of a rigid body leave all these nodes where they are.
template <class Wanted>
int motions_about(const Nodes& nodes, const int* first, const int* last, const Wanted& wanted) {
  Supports supports(nodes.dimension);
  for (; first < last; ++first) {
    for (int a = 0; wanted(*first) && a < nodes.width; ++a) supports.hold(nodes.places[*first], a);
  }
  return supports.free_motions();
}

// A piece grows by each element that its nodes hold fast, or with `touching` that shares any node.
std::vector<Piece> find_pieces(const Nodes& nodes, const Lists& of_element,
                               const std::vector<char>& stiff, bool touching) {
  const int count = int(stiff.size());
  const Lists at_node = make_lists(int(nodes.places.size()), [&](const auto& put) {
    for (int e = 0; e < count; ++e) {
      for (Index k = of_element.starts[e]; k < of_element.starts[e + 1]; ++k)
        put(of_element.items[k], e);
    }
  });
  std::vector<Piece> pieces;
  std::vector<char> waiting = stiff;
  std::vector<int> latest(nodes.places.size(), -1);  // the piece that each node was last put in
  for (int seed = 0; seed < count; ++seed) {
    if (!waiting[seed]) continue;
    checkpoint();
    Piece& piece = pieces.emplace_back();
    const auto inside = [&](int node) { return latest[node] == seed; };
    const auto offer = [&](int e) {
      const int *first = of_element.items.data() + of_element.starts[e],
                *last = of_element.items.data() + of_element.starts[e + 1];
      const auto shared = std::count_if(first, last, inside);
      const bool joins = e == seed || touching || shared == last - first ||
                         (shared >= nodes.width && motions_about(nodes, first, last, inside) == 0);
      waiting[e] = !joins;
      for (; joins && first < last; ++first) {
        if (std::exchange(latest[*first], seed) != seed) piece.push_back(*first);
      }
    };
    offer(seed);
    for (size_t next = 0; next < piece.size(); ++next) {
      for (Index k = at_node.starts[piece[next]]; k < at_node.starts[piece[next] + 1]; ++k) {
        if (waiting[at_node.items[k]]) offer(at_node.items[k]);
      }
    }
  }
  return pieces;
}

// The motions of the pieces that move some node, but no entry that is held, and tear no node apart.
Index free_motions(const Nodes& nodes, const std::vector<Piece>& pieces,
                   const std::vector<char>& held) {
  const int each = motions(nodes.dimension);
  std::vector<Eigen::Triplet<double>> entries;
  int conditions = 0;
  const auto add = [&](int piece, int node, int axis, double sign) {
    const auto moves =
        rigid_moves(nodes.dimension, nodes.places[node], axis, nodes.places[pieces[piece][0]]);
    for (int k = 0; k < each; ++k)
      entries.emplace_back(conditions, piece * each + k, sign * moves[k]);
  };
  Index found = 0;
  std::vector<int> owners(nodes.places.size(), -1);
  for (int p = 0; p < int(pieces.size()); ++p) {
    const int* first = pieces[p].data();
    if (nodes.dimension > 0)
      found -= motions_about(nodes, first, first + pieces[p].size(), [](int) { return true; });
    for (const int node : pieces[p]) {
      const int other = std::exchange(owners[node], p);
      for (int axis = 0; axis < nodes.width; ++axis) {
        if (held[node * nodes.width + axis]) add(p, node, axis, 1), ++conditions;
        if (other >= 0) add(p, node, axis, 1), add(other, node, axis, -1), ++conditions;
      }
    }
  }
  for (size_t entry = 0; entry < held.size(); ++entry)
    found += !held[entry] && owners[entry / nodes.width] < 0;
  if (pieces.empty()) return found;

  Eigen::SparseMatrix<double> rows(conditions, Index(pieces.size()) * each);
  rows.setFromTriplets(entries.begin(), entries.end());
  Eigen::VectorXd scales(rows.cols());
  for (Index k = 0; k < rows.cols(); ++k) {
    const double square = conditions > 0 ? rows.col(k).squaredNorm() : 0;
    scales[k] = square > 0 ? 1 / std::sqrt(square) : 0;
  }
  rows = rows * scales.asDiagonal();
  // Each eigenvalue under the shift gives a negative pivot (Sylvester's law of inertia).
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factor;
  factor.setShift(-kFree).compute(rows.transpose() * rows);
  return factor.info() == Eigen::Success ? found + (factor.vectorD().array() < 0).count() : 0;
}

}  // namespace

void ElementStructure::require_supports(Span parameters) const {
  if (!nodes) return;
  // Springs in `known` count as supports, and so do elements that resist every motion.
  std::vector<char> held, stiff;
  for (const int i : nodes->unknowns)
    held.push_back(i < 0 || (known.rows > 0 && known.starts[i] < known.starts[i + 1]));
  for (size_t e = 0; e < groups_.size(); ++e) {
    stiff.push_back(parameters[groups_[e]] > 0);
    for (Index k = nodes_of_.starts[e]; stiff[e] && definite_[e] && k < nodes_of_.starts[e + 1];
         ++k)
      std::fill_n(&held[Index(nodes_of_.items[k]) * nodes->width], nodes->width, true);
  }
  std::vector<Piece> pieces = find_pieces(*nodes, nodes_of_, stiff, nodes->dimension == 0);
  if (pieces.size() > kMostPieces) pieces = find_pieces(*nodes, nodes_of_, stiff, true);
  if (const Index free = free_motions(*nodes, pieces, held); free > 0) {
    throw NotPositiveDefiniteError(
        diagnose(mention::Code{"unsupported"}, "the matrix is singular: ", free,
                 free > 1 ? " motions take" : " motion takes", " no force", kAdvice));
  }
}

// For x = A^-1 b, the energy x^T A x equals b^T x. If A is singular, x is mostly a free motion that
// rounding has blown up. That adds to b^T x, but not to the energy, which comes from the strains.
void ElementStructure::require_regular(const Solver& factor, const Product& matrix,
                                       Span diagonal) const {
  Block load(size), work(size), x(size);
  double* values = load.data();
  for (Index k = 0; k < Index(size) * kLanes; ++k)
    values[k] = std::sqrt(diagonal[k / kLanes]) * (to_uniform(random_bits(0, k)) - 0.5);
  const double work_done = total(factor.solve(load, work, x));
  if (!(total(matrix.apply(x, work)) > work_done / 2))
    throw NotPositiveDefiniteError("it is singular, but for rounding");
}

}  // namespace opshift::detail
