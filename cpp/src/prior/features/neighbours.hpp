// What the other parameters say about each one. Nothing here depends on a parameter's own value.
#pragma once

#include "linalg/subsample.hpp"
#include "noise/placement.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {

inline constexpr int kMostNeighbours = 32, kMostFeatures = 23;

// Whatever is fitted for a parameter leaves out its fold.
inline constexpr int kFolds = kLanes;
inline int fold_of(Index parameter) {
  return int((std::uint64_t(parameter) * 0x9e3779b97f4a7c15u) >> 61);
}

// Of eight parameters, one per lane.
struct Contexts : NeighbourSummary {
  Lanes features[kMostFeatures];  // predictors of a value's difference from the level
};

// On its own, that of parameters that have no neighbours.
class Neighbourhood {
 public:
  // The neighbourhood, holding one observation.
  class View {
   public:
    virtual ~View() = default;
    // Takes other values in the same memory, on one thread. False if it cannot.
    virtual bool renew(Span /*values*/) { return false; }
    virtual void read(const Index* /*parameters*/, Contexts& out) const {
      kernels().summarise(0, nullptr, nullptr, out);
    }
  };

  virtual ~Neighbourhood() = default;
  // `values` are centred near zero, are NaN for a parameter that takes no part, and must outlive
  // the view.
  virtual std::unique_ptr<View> view(Span /*values*/, int /*threads*/) const {
    return std::make_unique<View>();
  }
  // `count_features` more predictors for each count. They are NaN where nothing can be predicted.
  virtual std::vector<double> describe_counts(Span /*counts*/) const { return {}; }

  // Parameters whose features mean the same, such as a grid's faces along one axis, are a family.
  int family_of(Index parameter) const {
    return int(std::upper_bound(family_ends.begin(), family_ends.end(), parameter) -
               family_ends.begin());
  }
  int families() const { return int(family_ends.size()) + 1; }

  int fold(Index parameter) const { return folds.empty() ? fold_of(parameter) : folds[parameter]; }

  int features = 0, count_features = 0;
  bool sparse = true;              // many true parameters may be zero
  std::vector<char> folds;         // empty where they follow from the parameters' indices
  std::vector<Index> family_ends;  // of all but the last
};

// `values` tell which parameters take part.
using Neighbours = std::unique_ptr<const Neighbourhood>;
Neighbours neighbours_in(const Lattice& lattice, Span values, int threads);
Neighbours neighbours_in(const Network& network, Span values, int threads);
Neighbours neighbours_in(const Transitions& transitions, Span values, int threads);
inline Neighbours neighbours_in(std::monostate, Span, int) {
  return std::make_unique<Neighbourhood>();
}
Neighbours make_neighbourhood(const Placement& placement, Span values, int threads);

// Calls visit(first position, how many, their parameters, their contexts), from several threads.
template <class Parameter, class Visit>
void for_each_batch(const Neighbourhood::View& view, Index count, const Parameter& parameter,
                    int threads, const Visit& visit) {
  parallel_ranges(count, 2048, threads, [&](Index first, Index last) {
    Contexts contexts;
    for (; first < last; first += kLanes) {
      Index chosen[kLanes];
      for (int lane = 0; lane < kLanes; ++lane)
        chosen[lane] = parameter(std::min(first + lane, last - 1));
      view.read(chosen, contexts);
      visit(first, int(std::min<Index>(kLanes, last - first)), chosen, contexts);
    }
  });
}

// The same, with visit(position, the contexts, its lane).
template <class Parameter, class Visit>
void for_each_context(const Neighbourhood::View& view, Index count, const Parameter& parameter,
                      int threads, const Visit& visit) {
  for_each_batch(view, count, parameter, threads,
                 [&](Index first, int lanes, const Index*, const Contexts& contexts) {
                   for (int lane = 0; lane < lanes; ++lane) visit(first + lane, contexts, lane);
                 });
}

// The parameters that a fit looks at, among those under `count` that pass `wanted`.
template <class Wanted>
std::vector<Index> choose_examples(Index count, const Wanted& wanted) {
  Index usable = 0;
  for (Index i = 0; i < count; ++i) usable += wanted(i);
  return subsample(count, std::clamp<Index>(usable / 4, 12000, 65536), wanted);
}

}  // namespace opshift::detail
