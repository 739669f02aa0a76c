// A model is a structure (parameters -> matrix), the observed parameters, and their noise law.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <variant>
#include <vector>

#include "opshift/load.hpp"
#include "opshift/matrix.hpp"
#include "opshift/noise.hpp"
#include "opshift/transfer.hpp"

namespace opshift {

// A Laplacian plus diag(decay), with one parameter per edge. The unknowns are the nodes that are
// not grounded, ascending. Self loops do not enter, and parallel edges add.
struct Graph {
  int nodes = 0;
  std::vector<std::array<int, 2>> edges;
  std::vector<int> ground;
  std::vector<double> decay;  // empty, one value, or one per unknown
  bool floating = false;      // use the pseudo-inverse on parts with neither ground nor decay
};

// The pairs of nodes that could have been counted and are not listed, to be listed with a count of
// 0. If all of them would be too many, they are the likeliest, a few for each edge and node.
std::vector<std::array<int, 2>> possible_edges(const Graph& graph, Span counts);

// -div(a grad u) + decay u on a box in 1 to 3 dimensions, with the unknowns in C order.
// There is one parameter per face: axis by axis, each in C order with one more entry along its own
// axis. With `cells` there is one per unknown instead; a face then takes the harmonic mean of its
// two cells, and the boundary lies half a cell outside.
struct Grid {
  std::vector<int> shape;
  std::vector<double> spacing;               // empty, one value, or one per axis
  std::vector<std::array<bool, 2>> no_flow;  // empty, or (low side, high side) per axis
  std::vector<double> decay;                 // empty, one value, or one per unknown
  bool cells = false;
  bool floating = false;
  // The next two need `cells`. `active` is empty, or has one entry per cell; the unknowns are then
  // the active cells. The others let nothing through, and their parameters are taken as 0.
  std::vector<char> active = {};
  bool diagonals = false;  // in two dimensions, cells that share a corner are neighbours too
  // A known factor on the coefficients, given as `spacing` is. With `cells` and without
  // `diagonals`, it may also be a field for each axis, one after the other.
  std::vector<double> anisotropy = {};

  // The rest need `cells` too. Each is empty, or has one entry per axis or per cell.
  std::vector<std::vector<double>> widths = {};  // of each layer along an axis; empty for `spacing`
  // The active cells of a positive label are one node. The unknowns are then the other active
  // cells, followed by the regions that are not in `ground`, by label.
  std::vector<int> regions = {};
  std::vector<int> ground = {};    // labels
  std::vector<char> missing = {};  // they conduct, and their parameters are filled in
};

// known + rows^T diag(weights[group]) rows: finite elements, a subsampled Hessian, a Gram matrix.
struct Gram {
  std::variant<SparseMatrix, DenseMatrix> rows;
  std::vector<int> group;  // each row's parameter; empty for one parameter per row
  SparseMatrix known;      // symmetric and free of noise; may be left empty
};

// Finite elements: known + the sum of each element's matrix times its coefficient. The unknowns are
// the nodes (degrees of freedom) that are not grounded, ascending.
struct Elements {
  int nodes = 0;
  int width = 0;                 // nodes per element
  std::vector<int> dofs;         // `width` for each element
  std::vector<double> matrices;  // width x width for each, symmetric positive semidefinite
  std::vector<int> group;        // each element's parameter; empty for one parameter per element
  std::vector<int> ground;
  SparseMatrix known;  // over the unknowns; may be left empty
  // Empty, or the position of each node (degree of freedom), with one to three coordinates. Those
  // that share a position are displacements along the axes, in ascending order.
  std::vector<double> points = {};
};

// Linear elasticity on a box of cells in two dimensions (plane stress, with a thickness of 1) or in
// three. Each cell has one parameter, its Young's modulus, and a node at each corner.
//
// Nodes are in C order, and each has an unknown for its displacement along each axis, so unknown
// `node * axes + axis`. Those that are held are among them, and so are those of empty cells, which
// are zero. Sources are the forces on them, and a Place is a grounded unknown.
//
// Cells that share faces form a part. A part that its own supports leave free to move, such as one
// that hangs by an edge or a corner, is dropped with a warning.
struct Solid {
  std::vector<int> shape;
  std::vector<double> spacing = {};  // empty, one value, or one per axis
  double poisson = 0.3;
  std::vector<int> ground = {};  // the unknowns that are held fixed
  // As for a Grid: each is empty, or has one entry per cell.
  std::vector<char> active = {}, missing = {};

  // The unknowns on a side: the displacements along one axis, or for -1 along all.
  std::vector<int> side(Side which, int along = -1) const;
};

// A Markov chain, with one count per listed transition. The matrix is I - discount P on the states
// that are not grounded, ascending, where P is the counts over their rows' totals. The noise
// redraws each row from its multinomial law. List a transition with the count 0 if it is possible.
struct Markov {
  int states = 0;
  std::vector<std::array<int, 2>> transitions;  // (from, to), each once
  double discount = 1;
  std::vector<int> ground = {};  // a chain needs none, nor a discount, until it is solved
  // P is the likeliest matrix with detailed balance, within each set of states that reach each
  // other.
  bool reversible = false;
};

// The transitions that could have been seen, besides those listed.
enum class Possible {
  kLikely,  // every reverse if most were seen, but none out of states that were never left
  kListed,
  kAll,
};

// Lists the chain's possible transitions once each, in the order of a matrix's rows. Returns the
// new list's counts, in which repeats add. The list does not depend on the counts.
std::vector<double> add_possible(Markov& chain, Span counts, Possible possible = Possible::kLikely);

// Sets the chain's transitions to the possible ones. Returns their counts in the trajectories, and
// a law for those that is learned from blocks of steps. A negative state is a gap.
noise::Measured count_steps(Markov& chain, const std::vector<std::vector<int>>& trajectories,
                            int lag = 1, Possible possible = Possible::kLikely);

// The most states that reach each other by counted steps, the ground, and the states on their way
// to it; ascending.
std::vector<int> largest_set(const Markov& chain, Span counts);

// Any map from parameters to a matrix, whose pattern may change from call to call.
// Several threads call `assemble` at once.
struct Custom {
  int size = 0;
  std::function<SparseMatrix(Span)> assemble;
  bool linear = false;    // in the parameters, up to a constant; this allows the control variate
  bool symmetric = true;  // and positive definite; otherwise it need only be regular
};

namespace detail {
class Structure;
struct ModelAccess;
struct ModelState;
}  // namespace detail

// Immutable, cheap to copy, and safe to share between threads.
class Model {
 public:
  // With a transfer, the parameters are measured values, which the noise describes and the transfer
  // makes into coefficients. Parts of a graph or grid that zeros cut off then float. Additive noise
  // without a transfer takes values below zero for zero.
  Model(const Graph& graph, Span weights, NoisePtr noise, Transfer transfer = {});
  Model(const Grid& grid, Span weights, NoisePtr noise,
        Transfer transfer = {});  // one stands for all
  Model(Gram gram, Span weights, NoisePtr noise);
  Model(const Elements& elements, Span coefficients, NoisePtr noise, Transfer transfer = {});
  Model(const Solid& solid, Span moduli, NoisePtr noise, Transfer transfer = {});
  Model(const Markov& chain, Span counts, NoisePtr learned = nullptr);
  Model(Custom custom, Span parameters, NoisePtr noise);

  int size() const;
  Span parameters() const;
  const NoisePtr& noise() const;
  // Where a grid's nodes differ in volume, each row is per unit of its own, as sources are.
  SparseMatrix matrix() const;
  // The sources that put these totals into the unknowns. On a grid, that is over their volumes.
  std::vector<double> sources(Span totals) const;

  // Signs that the data are not what they are taken for: counts that lack their zeros, or that look
  // like totals or probabilities; a grid that is one cell thick; a law learned from other data.
  std::vector<Warning> warnings() const;

  // Both share this model's ordering and symbolic analysis.
  Model with_parameters(Span parameters) const;
  Model draw(std::uint64_t seed) const;  // this model, observed through its noise

  detail::ModelState& state() const { return *state_; }  // for the library's own use

 private:
  friend struct detail::ModelAccess;
  Model(std::shared_ptr<const detail::Structure> structure, Span parameters, NoisePtr noise,
        Transfer transfer = {}, bool broadcast = false);
  std::shared_ptr<detail::ModelState> state_;
};

}  // namespace opshift
