// Which ordering to use, and whether to factorise at all.
#include <cmath>
#include <optional>

#include "linalg/analysis.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Per entry of the matrix, a partitioner such as METIS takes about as long as this many flops.
constexpr double kPartitionerFlops = 1.5e5;
// The same for the iterative solver, by use.
constexpr double kIterativeFlops[] = {2e4, 2e4, 6e4, 1.5e5,
                                      std::numeric_limits<double>::infinity()};
constexpr int kSmallestMesh = 4096;

const std::vector<int>& checked(const std::vector<int>& permutation, int size) {
  require(Index(permutation.size()) == size, "ordering has ", permutation.size(),
          " entries; it must list each of the ", size, " unknowns once");
  std::vector<char> seen(size, false);
  for (const int unknown : permutation) {
    require(unknown >= 0 && unknown < size && !std::exchange(seen[unknown], true),
            "ordering holds ", unknown, " twice or out of range; it must list each of 0 to ",
            size - 1, " once");
  }
  return permutation;
}

// Of nested dissection: about 3 n b c^2 for a box with the extents a >= b >= c.
double predicted_flops(std::vector<int> extents, int size) {
  extents.resize(3, 1);
  std::sort(extents.begin(), extents.end());
  const double active = size / (double(extents[0]) * extents[1] * extents[2]);
  return 3.0 * size * active * extents[1] * extents[0] * extents[0];
}

}  // namespace

std::shared_ptr<const Analysis> analyse(const Pattern& pattern, const GridShape& grid,
                                        const SolverOptions& options, int threads, Use use) {
  const double entries = double(pattern.entries());
  const bool may_decline = use != Use::kNoAlternative;
  const double budget = kIterativeFlops[int(use)] * std::max(entries, 3e4);
  std::optional<EliminationTree> best;
  const char* name = nullptr;
  const auto consider = [&](const std::vector<int>& order, const char* its_name) {
    EliminationTree tree(pattern, order);
    if (!best || tree.flops < best->flops) best = std::move(tree), name = its_name;
  };
  const auto partition = [&] {
    consider(checked(options.partitioner(adjacency(pattern, false)), pattern.size), "metis");
  };
  const Ordering choice = options.ordering;
  if (choice == Ordering::kGiven) {
    consider(checked(options.permutation, pattern.size), "given");
  } else if (choice == Ordering::kPartitioner) {
    require(bool(options.partitioner), "ordering asks for a partitioner, but none is set");
    partition();
  } else if (choice == Ordering::kAmd ||
             (choice == Ordering::kAuto && grid.extents.empty() && pattern.size < kSmallestMesh)) {
    consider(minimum_degree(pattern), "amd");
  } else if (choice == Ordering::kDissection || !grid.extents.empty()) {
    require(!grid.extents.empty(), "ordering 'dissection' needs a grid model");
    if (predicted_flops(grid.extents, pattern.size) > budget) return nullptr;
    std::vector<int> order = dissect_grid(grid, threads);
    const double hubs = double(pattern.size) - double(order.size());
    while (int(order.size()) < pattern.size) order.push_back(int(order.size()));
    if (choice == Ordering::kAuto && hubs * hubs > pattern.size) {
      consider(minimum_degree(pattern), "amd");
    } else {
      consider(order, "dissection");
    }
  } else {
    const Landmarks landmarks(pattern);
    const double cube = std::pow(landmarks.widest, 3);
    // A level separates the graph, though hubs may allow far better. Finding out takes AMD's time.
    if (entries > (use <= Use::kOneLoad ? 3e4 : 3e5) && 6 * cube > budget) return nullptr;
    if (!landmarks.levels.empty()) consider(dissect_mesh(landmarks, threads), "dissection");
    if (!landmarks.lattice || best->flops > 8 * cube) {
      consider(minimum_degree(pattern), "amd");
      if (options.partitioner && best->flops > kPartitionerFlops * entries && !may_decline)
        partition();
    }
    if (best->flops > budget) return nullptr;
  }
  return std::make_shared<const Analysis>(pattern, *best, name, options.max_memory, threads);
}

}  // namespace opshift::detail
