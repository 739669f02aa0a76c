// What the other parameters say about each one. Nothing here depends on a parameter's own value.
#pragma once

#include "linalg/mix.hpp"
#include "model/form.hpp"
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

class Neighbourhood {
 public:
  // The neighbourhood, holding one observation.
  class View {
   public:
    virtual ~View() = default;
    virtual void read(const Index* parameters, Contexts& out) const = 0;
  };

  virtual ~Neighbourhood() = default;
  // `values` are centred near zero, are NaN for a parameter that takes no part, and must outlive
  // the view.
  virtual std::unique_ptr<View> view(Span values, int threads) const = 0;

  // Parameters whose features mean the same, such as a grid's faces along one axis, are a family.
  int family_of(Index parameter) const {
    return int(std::upper_bound(family_ends.begin(), family_ends.end(), parameter) -
               family_ends.begin());
  }
  int families() const { return int(family_ends.size()) + 1; }

  int features = 0;
  std::vector<Index> family_ends;  // of all but the last
};

// `values` tell which parameters take part.
std::unique_ptr<const Neighbourhood> make_neighbourhood(const Structure& structure, Span values,
                                                        int threads);
std::unique_ptr<const Neighbourhood> make_lattice(const Structure& grid, Span values, int threads);

// Calls visit(position in `parameters`, its contexts, its lane), from several threads.
template <class Parameter, class Visit>
void for_each_context(const Neighbourhood::View& view, Index count, const Parameter& parameter,
                      int threads, const Visit& visit) {
  parallel_ranges(count, 2048, threads, [&](Index first, Index last) {
    Contexts contexts;
    for (; first < last; first += kLanes) {
      Index chosen[kLanes];
      for (int lane = 0; lane < kLanes; ++lane)
        chosen[lane] = parameter(std::min(first + lane, last - 1));
      view.read(chosen, contexts);
      for (int lane = 0; lane < kLanes && first + lane < last; ++lane)
        visit(first + lane, contexts, lane);
    }
  });
}

// How many parameters a fit looks at.
inline Index example_count(Index parameters) {
  return std::clamp<Index>(parameters / 4, 12000, 65536);
}

// At most `limit` of the parameters that pass `wanted`, spread evenly and in order.
template <class Wanted>
std::vector<Index> subsample(Index count, Index limit, const Wanted& wanted) {
  std::vector<Index> all, chosen;
  for (Index i = 0; i < count; ++i) {
    if (wanted(i)) all.push_back(i);
  }
  const Index size = Index(all.size());
  if (size <= limit) return all;
  for (Index k = 0; k < limit; ++k) {  // at random within each share, so as not to beat with a grid
    const Index first = k * size / limit, last = (k + 1) * size / limit;
    chosen.push_back(all[first + Index(random_bits(0, k) % std::uint64_t(last - first))]);
  }
  return chosen;
}

}  // namespace opshift::detail
