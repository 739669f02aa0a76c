// Predictors of the count of a chain's transition, from its other counts.
#include <cmath>

#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

class Steps final : public Neighbourhood {
 public:
  explicit Steps(const Transitions& transitions) : t_(transitions) { count_features = 8; }

  // The logarithms of both ends' totals, of the rest of its column, of the reverse count in two
  // forms, and of the numbers of ways out and in; and whether it is a round trip. A row's total is
  // given, so it may be used; the rest of the row would then give the count away.
  std::vector<double> describe_counts(Span counts) const override {
    const int states = int(t_.leaving.starts.size()) - 1;
    std::vector<double> totals(states, 0.0), columns = totals, back = totals, out = totals,
                                             in = totals;
    for (Index e = 0; e < counts.size(); ++e) {
      const auto [from, to] = t_.pairs[e];
      if (std::isnan(counts[e])) continue;
      totals[from] += counts[e], columns[to] += counts[e], ++out[from], ++in[to];
    }
    std::vector<double> found(counts.size() * count_features, std::nan(""));
    for (int from = 0; from < states; ++from) {
      const auto mark_reverse = [&](bool set) {
        for (Index k = t_.entering.starts[from]; k < t_.entering.starts[from + 1]; ++k)
          back[t_.pairs[t_.entering.items[k]][0]] = set ? counts[t_.entering.items[k]] : 0;
      };
      mark_reverse(true);
      for (Index k = t_.leaving.starts[from]; k < t_.leaving.starts[from + 1]; ++k) {
        const int e = t_.leaving.items[k], to = t_.pairs[e][1];
        if (out[to] == 0) continue;  // the ground has no row to tell from
        double* feature = &found[Index(e) * count_features];
        for (const double value :
             {totals[from], totals[to], std::max(columns[to] - counts[e], 0.0),
              to == from ? 0 : back[to], to == from ? 0 : back[to] + 4, out[from], in[to]})
          *feature++ = std::log(value + 0.5);
        *feature = to == from ? 4 : 0;  // a large unit, so that its coefficient may be small
      }
      mark_reverse(false);
    }
    return found;
  }

 private:
  Transitions t_;
};

}  // namespace

Neighbours neighbours_in(const Transitions& transitions, Span, int) {
  return std::make_unique<Steps>(transitions);
}

}  // namespace opshift::detail
