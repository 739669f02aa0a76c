#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <future>
#include <limits>
#include <numeric>
#include <thread>

#include "linalg/ordering.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

template <class Offset>
std::vector<int> run_amd(const SparseMatrix& graph) {
  // Eigen's public AMDOrdering would form A + A^T first, which takes as long as the ordering.
  Eigen::SparseMatrix<signed char, Eigen::ColMajor, Offset> matrix(graph.rows, graph.rows);
  matrix.resizeNonZeros(Eigen::Index(graph.indices.size()));
  for (size_t i = 0; i < graph.starts.size(); ++i) {
    matrix.outerIndexPtr()[i] = Offset(graph.starts[i]);
  }
  std::copy(graph.indices.begin(), graph.indices.end(), matrix.innerIndexPtr());
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, Offset> permutation;
  Eigen::internal::minimum_degree_ordering(matrix, permutation);
  std::vector<int> order(graph.rows);
  for (int k = 0; k < graph.rows; ++k) order[k] = int(permutation.indices()[k]);
  return order;
}

}  // namespace

std::vector<int> minimum_degree(const Pattern& pattern) {
  SparseMatrix graph = adjacency(pattern, true);
  const double entries = double(graph.indices.size());
  if (entries == double(graph.rows) * graph.rows) {  // dense: every order is as good
    std::vector<int> order(graph.rows);
    std::iota(order.begin(), order.end(), 0);
    return order;
  }
  // AMD keeps sums of indices and of list lengths in its index type, and they can reach rows^2.
  const bool narrow = 2.0 * graph.rows * (graph.rows + 8.0) < std::numeric_limits<int>::max();
  std::packaged_task<std::vector<int>()> task([graph = std::move(graph), narrow] {
    return narrow ? run_amd<int>(graph) : run_amd<Index>(graph);
  });
  auto order = task.get_future();
  if (entries < 3e5 || address_room() < std::numeric_limits<double>::infinity()) {
    task();
  } else {
    // AMD has no checkpoints. On a thread that owns its data it can be left to finish alone.
    std::thread(std::move(task)).detach();
    while (order.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) checkpoint();
  }
  return order.get();
}

}  // namespace opshift::detail
