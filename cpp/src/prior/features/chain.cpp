// Predictors of the chance of a chain's transition, from its other rows.
//
// They are made of chances and not of counts. Along a trajectory, what enters a state is what
// leaves it, so other rows' counts would give a count away, while their chances do not.
#include <cmath>

#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

constexpr int kStepsToDrifts[] = {2, 6, 24, 64};  // from each to the next
constexpr int kLocal = 6, kDetours = 2;
constexpr int kFollowed = 48;  // of a state's moves, the commonest

class Steps final : public Neighbourhood {
 public:
  explicit Steps(const Transitions& transitions) : t_(transitions), reverses_(t_.reverses()) {
    count_features = kLocal + kDetours + int(std::size(kStepsToDrifts));
  }

  // In logarithms: the number of ways out, how well the other rows like either end, and the
  // reverse's chance; whether there is a reverse, or it is a round trip; the detours; and the
  // drifts.
  std::vector<double> describe_counts(Span counts) const override {
    const size_t states = t_.leaving.starts.size() - 1;
    std::vector<double> totals(states, 0.0), out = totals, liked = totals, in = totals;
    for (Index e = 0; e < counts.size(); ++e) {
      if (!std::isnan(counts[e])) totals[t_.pairs[e][0]] += counts[e], ++out[t_.pairs[e][0]];
    }
    std::vector<double> lifts(counts.size(), 0.0);  // chances, over an even row's
    for (Index e = 0; e < counts.size(); ++e) {
      const auto [from, to] = t_.pairs[e];
      if (std::isnan(counts[e])) continue;
      lifts[e] = (counts[e] + 0.5) / (totals[from] / out[from] + 0.5);
      if (from != to) liked[to] += lifts[e], ++in[to];
    }
    std::vector<double> found(counts.size() * count_features, std::nan(""));
    for (Index e = 0; e < counts.size(); ++e) {
      const auto [from, to] = t_.pairs[e];
      if (out[from] == 0) continue;
      const bool stays = from == to, back = !stays && out[to] > 0 && reverses_[e] >= 0;
      const double rest = stays ? 0 : std::log((liked[to] - lifts[e] + 1) / in[to]);
      // Large units, so that those coefficients may be small.
      const double local[kLocal] = {4 * std::log(out[from] / 4),
                                    rest,
                                    std::log((liked[from] + 1) / (in[from] + 1)) * (stays ? -1 : 1),
                                    back ? std::log(lifts[reverses_[e]]) : 0,
                                    2.0 * (back || out[to] == 0),
                                    4.0 * stays};
      std::copy_n(local, kLocal, &found[e * count_features]);
    }
    add_detours(counts, totals, out, found);
    add_drifts(lifts, found);
    return found;
  }

 private:
  // The chance of reaching the same state in two steps, by way of a third, over an even row's. It
  // tells near states from far ones where a row reaches both, as after a lag.
  void add_detours(Span counts, Span totals, Span out, std::vector<double>& found) const {
    const int states = int(totals.size());
    Lists moves = make_lists(states, [&](const auto& put) {
      for (int e = 0; e < counts.size(); ++e) {
        if (counts[e] > 0 && t_.pairs[e][0] != t_.pairs[e][1]) put(t_.pairs[e][0], e);
      }
    });
    for (int state = 0; state < states; ++state) {
      int *first = moves.items.data() + moves.starts[state],
          *last = moves.items.data() + moves.starts[state + 1];
      if (last - first > kFollowed)
        std::stable_sort(first, last, [&](int a, int b) { return counts[a] > counts[b]; });
    }
    // Calls visit(its count, where it leads) for a state's commonest moves.
    const auto for_moves = [&](int state, const auto& visit) {
      const Index last = std::min(moves.starts[state + 1], moves.starts[state] + kFollowed);
      for (Index k = moves.starts[state]; k < last; ++k)
        visit(counts[moves.items[k]], t_.pairs[moves.items[k]][1]);
    };
    std::vector<double> arrivals(states);
    for (int from = 0; from < states; ++from) {
      if (from % 256 == 0) checkpoint();
      const int *first = t_.leaving.items.data() + t_.leaving.starts[from],
                *last = t_.leaving.items.data() + t_.leaving.starts[from + 1];
      for (const int* e = first; e < last; ++e) arrivals[t_.pairs[*e][1]] = 0;
      for_moves(from, [&](double there, int middle) {
        const double share = there / std::max(totals[middle], 1e-300);
        for_moves(middle, [&](double onward, int to) { arrivals[to] += share * onward; });
      });
      for (const int* e = first; e < last; ++e) {
        const int to = t_.pairs[*e][1];
        const double rest = totals[from] - counts[*e];
        const double lift = to != from && rest > 0 ? out[from] * arrivals[to] / rest : 0;
        // One feature tells small chances apart, and one large ones.
        double* features = &found[Index(*e) * count_features + kLocal];
        features[0] = 2 * std::log1p(100 * lift), features[1] = 2 * std::log1p(lift);
      }
    }
  }

  // How much likelier a step is than its reverse, as a flow along the pairs, whose sources spread
  // to ever wider neighbourhoods. What arrives at a pair is the drift around it. Lane f leaves out
  // the rows of fold f.
  void add_drifts(const std::vector<double>& lifts, std::vector<double>& found) const {
    const size_t states = t_.leaving.starts.size() - 1;
    std::vector<double> degrees(states, 0.0), levels = degrees, logs(lifts.size());
    std::vector<Index> paired;
    // Jacobi's step for the pairs' Laplacian, damped by 2 / 3.
    SparseMatrix step{int(states), int(states), {0}, {}, {}};
    for (int from = 0; from < step.rows; ++from) {
      for (Index k = t_.leaving.starts[from]; k < t_.leaving.starts[from + 1]; ++k) {
        const Index e = t_.leaving.items[k];
        const int to = t_.pairs[e][1];
        if (from == to || reverses_[e] < 0 || !(lifts[e] * lifts[reverses_[e]] > 0)) continue;
        paired.push_back(e), step.indices.push_back(to);
        ++degrees[from], levels[from] += logs[e] = std::log(lifts[e]);
      }
      step.values.resize(step.indices.size(), 1 / (1.5 * std::max(degrees[from], 1.0)));
      step.indices.push_back(from), step.values.push_back(1.0 / 3);
      step.starts.push_back(Index(step.values.size()));
    }
    Block sources(step.rows), potentials(step.rows), next(step.rows);
    sources.clear(), potentials.clear();
    for (const Index e : paired) {
      const auto [from, to] = t_.pairs[e];
      Lanes flow = (logs[e] -= levels[from] / degrees[from]) / 1.5;
      flow[fold_of(from)] = 0;
      for (const auto& [end, share] :
           {std::pair(from, 1 / degrees[from]), {to, -1 / degrees[to]}}) {
        double* row = sources.data() + Index(end) * kLanes;
        for (int lane = 0; lane < kLanes; ++lane) row[lane] += share * flow[lane];
      }
    }
    int feature = kLocal + kDetours;
    for (const int steps : kStepsToDrifts) {
      for (int k = 0; k < steps; ++k) {
        kernels().sparse_product(step.rows, step.starts.data(), step.indices.data(),
                                 {step.values.data(), false}, potentials.data(), next.data());
        combine(1, next, 1, sources, potentials);
      }
      for (size_t e = 0; e < lifts.size(); ++e) found[e * count_features + feature] = 0;
      for (const Index e : paired) {
        const auto [from, to] = t_.pairs[e];
        const double* own = potentials.data() + fold_of(from);
        const double back = fold_of(to) == fold_of(from) ? 0 : logs[reverses_[e]];
        found[e * count_features + feature] =
            2 * (own[Index(to) * kLanes] - own[Index(from) * kLanes] - back);
      }
      ++feature;
    }
  }

  Transitions t_;
  std::vector<int> reverses_;
};

}  // namespace

Neighbours neighbours_in(const Transitions& transitions, Span, int) {
  return std::make_unique<Steps>(transitions);
}

}  // namespace opshift::detail
