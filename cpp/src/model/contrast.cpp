#include "model/contrast.hpp"

#include <limits>

#include "model/partition.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// A tie is faint under this share of the weights within its group. At that share, rounding moves
// the group's level by about 1e-7 of itself.
constexpr double kFaint = 1e-10;
constexpr double kThresholdStep = 1e-4;  // from one grouping to the next

}  // namespace

std::array<double, 2> weight_range(const Structure& structure, Span parameters,
                                   const double* dispersion) {
  double least = std::numeric_limits<double>::infinity(), most = 0;
  const auto include = [&](double weight) {
    if (weight > 0) least = std::min(least, weight), most = std::max(most, weight);
  };
  for (const double decay : structure.known.values) include(decay);
  structure.each_edge(parameters, dispersion,
                      [&](const WeightedEdge* edge, const WeightedEdge* last) {
                        for (; edge < last; ++edge) include(edge->weight);
                      });
  return {least, most};
}

// The groups are those that the edges above a threshold join, for ever lower thresholds.
bool has_faint_tie(const Structure& structure, Span parameters, const double* dispersion,
                   const LooseParts& loose) {
  const auto [least, most] = weight_range(structure, parameters, dispersion);
  if (!(least < kThresholdStep * most)) return false;
  const auto each_edge = [&](const auto& visit) {
    checkpoint();
    structure.each_edge(parameters, dispersion,
                        [&](const WeightedEdge* edge, const WeightedEdge* last) {
                          std::for_each(edge, last, visit);
                        });
  };
  const std::vector<double>& decay = structure.known.values;
  Partition groups(structure.size);
  std::vector<double> surplus;  // by a group's root: its ties, less the share that would be faint
  for (double threshold = kThresholdStep * most; threshold > least; threshold *= kThresholdStep) {
    each_edge([&](const WeightedEdge& edge) {
      if (edge.low >= 0 && edge.weight >= threshold) groups.join(edge.high, edge.low);
    });
    surplus.assign(structure.size, 0.0);
    for (size_t i = 0; i < decay.size(); ++i) surplus[groups.root(int(i))] += decay[i];
    each_edge([&](const WeightedEdge& edge) {
      const int high = groups.root(edge.high), low = edge.low < 0 ? -1 : groups.root(edge.low);
      surplus[high] += high == low ? -kFaint * edge.weight : edge.weight;
      if (low >= 0 && low != high) surplus[low] += edge.weight;
    });
    // The first unknown of a loose part is a root, and solvers tie it to the ground.
    for (int i = 0, pinned = 0; i < structure.size; ++i) {
      if (!loose.part.empty() && loose.part[i] == pinned) {
        ++pinned;
      } else if (surplus[i] < 0) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace opshift::detail
