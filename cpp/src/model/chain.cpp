// A Markov chain: I - discount P, where P is the counts over their rows' totals.
#include <cmath>

#include "model/steps.hpp"
#include "model/structures.hpp"
#include "model/system.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr mention::Remedy kGround{"ground", "Ground them"};
constexpr mention::Remedy kLargestSet{"largest_set", "largest connected set"};
constexpr mention::Remedy kDiscount{"discount", "give a discount below 1"};

bool has_connected_set(const Markov& chain, Span counts) {
  try {
    return !largest_set(chain, counts).empty();
  } catch (const InputError&) {
    return false;
  }
}

class ChainStructure final : public Structure, public Differentiable {
 public:
  // For a distribution without a discount, steps into the state `renewal` end the walk: the visits
  // in between are then in proportion to it.
  explicit ChainStructure(Markov chain, bool distribution = false, int renewal = -1);

  std::unique_ptr<LaneProduct> product(Span counts, const double*) const override;
  std::unique_ptr<LaneProduct> lane_product() const override;
  Assembly assemble(Span counts, const double*) const override;
  Places places() const override { return Transitions{chain.transitions, leaving, entering}; }
  std::vector<double> derivatives(Span counts, const LooseParts&, Driven solution,
                                  Driven adjoint) const override;
  // Throws DisconnectedError for states that cannot reach the ground, and for an empty row unless
  // the chain `may_dangle`. Then it is `assemble` that refuses the row, except for a distribution.
  void check(Span counts) const override;
  // States that cannot reach the ground get the centre's rows back.
  Lanes mend(Block& counts, Span centre) const override;
  std::shared_ptr<const Structure> stationary(Span counts, std::vector<double>& sources,
                                              const SolverOptions& options) const override;

  // PageRank starts again from a state without steps. Here the walk ends at such a state, which
  // gives the same shares once they are scaled to a sum of one.
  bool may_dangle() const { return chain.discount < 1 && chain.ground.empty(); }

  const Markov chain;
  double leak = 1 - chain.discount;  // the chance that a walk ends at each step
  // (from, to) as unknowns: (i, -1) leads to the ground, and (-1, -1) does not enter the matrix.
  std::shared_ptr<const Pattern> pattern;
  Lists leaving, entering;    // the transitions, by state
  std::vector<int> reverses;  // of each, if it is reversible

 private:
  std::vector<int> ends_;                        // the states that every walk must reach
  std::vector<int> stranded(Span counts) const;  // states
  std::vector<int> empty_rows(Span counts) const;
  Diagnostic remedies(Span counts) const;
  void refuse_empty(std::vector<int> states, Span counts) const;
  int likeliest_state(Span counts, const SolverOptions& options) const;
  void refuse(std::vector<int> states, const Diagnostic& cause) const;  // if there are any
};

// (1 - discount) x_i + sum_j discount P_ij (x_i - x_j), which does not cancel when x is large.
class ChainProduct final : public LaneProduct {
 public:
  explicit ChainProduct(const ChainStructure& structure)
      : s_(structure), weights_(s_.parameter_count) {}

  void load(const Block& given, const double*, int lanes_in_use) override {
    std::vector<double> balanced;
    for (int lane = 0; s_.chain.reversible && lane < kLanes; ++lane) {
      if (lane < lanes_in_use) make_reversible(s_.chain, s_.reverses, balanced = given.lane(lane));
      weights_.set_lane(lane, balanced.data());
    }
    const Block& counts = s_.chain.reversible ? weights_ : given;
    double* out = weights_.data();
    dangling_.clear();
    for (int state = 0; state < s_.chain.states; ++state) {
      const Index first = s_.leaving.starts[state], last = s_.leaving.starts[state + 1];
      Lanes total;
      for (Index k = first; k < last; ++k)
        total = total + row_of({counts.data(), true}, s_.leaving.items[k]);
      for (int lane = 0; s_.distribution && s_.may_dangle() && lane < kLanes; ++lane) {
        if (total[lane] == 0) dangling_.push_back(Index(state) * kLanes + lane);
      }
      for (Index k = first; k < last; ++k) {
        const Index e = s_.leaving.items[k];
        const Lanes weight = s_.chain.discount * ratio(row_of({counts.data(), true}, e), total);
        std::copy(weight.begin(), weight.end(), out + e * kLanes);
      }
    }
  }
  Weights weights() const override { return {weights_.data(), true}; }

  Lanes apply(const Block& x, Block& y) const override {
    scale(s_.leak, x, y);
    double* out = y.data();
    for (const Index entry : dangling_) out[entry] = x.data()[entry];
    for (Index e = 0; e < s_.parameter_count; ++e) {
      const Index i = s_.pattern->ends[2 * e], j = s_.pattern->ends[2 * e + 1];
      if (i < 0) continue;
      if (s_.distribution) {
        const Lanes flow = row_of(weights(), e) * row_of({x.data(), true}, i);
        for (int lane = 0; lane < kLanes; ++lane) out[i * kLanes + lane] += flow[lane];
        for (int lane = 0; j >= 0 && lane < kLanes; ++lane) out[j * kLanes + lane] -= flow[lane];
        continue;
      }
      const Lanes there = j < 0 ? 0 : row_of({x.data(), true}, j);
      const Lanes step = row_of(weights(), e) * (row_of({x.data(), true}, i) - there);
      for (int lane = 0; lane < kLanes; ++lane) out[i * kLanes + lane] += step[lane];
    }
    return dot(x, y);
  }

 private:
  const ChainStructure& s_;
  Block weights_;
  std::vector<Index> dangling_;  // the entries of a block whose state has no steps in that lane
};

ChainStructure::ChainStructure(Markov given, bool is_distribution, int renewal)
    : chain(std::move(given)), ends_(renewal < 0 ? chain.ground : std::vector<int>{renewal}) {
  require(chain.states > 0, "the chain has ", chain.states, " states; it needs at least one");
  require(chain.discount > 0 && chain.discount <= 1, mention::Argument{"discount"}, " is ",
          chain.discount, "; it must be above 0 and at most 1");
  if (chain.discount == 1 && ends_.empty())
    singular = "the matrix is singular; ground a state, or give a discount below 1";
  Pattern pairs;
  size = pairs.size = boundary.number_nodes(chain.states, chain.ground);
  parameter_count = lane_rows = Index(chain.transitions.size());
  parameter_name = "counts";
  symmetric = false;
  boundary.differences = true, linear = !chain.reversible;  // given the totals
  distribution = is_distribution;
  conserves = chain.discount == 1 && !distribution;
  if (chain.ground.empty() && !distribution) constant_rate = 1 - chain.discount;
  if (chain.discount < 1) known = diagonal_matrix(std::vector<double>(size, 1 - chain.discount));
  for (const auto& [from, to] : chain.transitions) {
    const int i = boundary.slots[checked_node(from, chain.states, "transitions")],
              j = boundary.slots[checked_node(to, chain.states, "transitions")];
    roles.push_back(i >= 0 || chain.reversible ? Role::kMeasured : Role::kAbsent);
    const bool renews = to == renewal, enters = i >= 0 && (i != j || renews);
    const int row = int(pairs.entries());
    pairs.ends.insert(pairs.ends.end(),
                      {enters ? i : -1, enters && !renews ? std::max(j, -1) : -1});
    if (enters && j < 0) boundary.add(row, i, 1), boundary.add(row, j, -1);
  }
  pattern = std::make_shared<const Pattern>(std::move(pairs));
  for (const int end : {0, 1}) {
    (end ? entering : leaving) = make_lists(chain.states, [&](const auto& put) {
      for (int e = 0; e < parameter_count; ++e) put(chain.transitions[e][end], e);
    });
  }
  for (int state = 0; state < chain.states; ++state) {
    const Index first = leaving.starts[state];
    exact_entries |= boundary.slots[state] >= 0 && leaving.starts[state + 1] == first + 1 &&
                     chain.transitions[leaving.items[first]][1] == state;
  }
  if (!chain.reversible) return;
  reverses = std::get<Transitions>(places()).reverses();
  const Classes classes(chain.states, chain.transitions, nullptr);
  for (int e = 0; e < parameter_count; ++e) {
    const auto [from, to] = chain.transitions[e];
    require(reverses[e] >= 0 || classes.of[from] != classes.of[to],
            "transitions lacks the reverse of (", from, ", ", to,
            "), which a reversible chain needs; add_possible lists it");
  }
}

// Where walks spend most of a very long time. The counts do not tell: they may come from short runs
// that were started anywhere. The walks end at last, so that no number of visits overflows.
int ChainStructure::likeliest_state(Span counts, const SolverOptions& options) const {
  const auto walks = std::make_shared<ChainStructure>(chain, true);
  walks->leak = 1e-150, walks->singular = nullptr;
  const System system(walks, std::make_shared<std::vector<double>>(counts.begin(), counts.end()),
                      options, 1, {}, "the observed matrix");
  Block block(size);
  ConjugateGradients cg(size);
  block.fill(std::vector<double>(size, 1.0).data());
  system.solve(block, cg, block);
  const std::vector<double> visits = block.lane(0);
  return int(std::max_element(visits.begin(), visits.end()) - visits.begin());
}

std::shared_ptr<const Structure> ChainStructure::stationary(Span counts,
                                                            std::vector<double>& sources,
                                                            const SolverOptions& options) const {
  require(
      chain.ground.empty(),
      "a chain that stops at its ground has no stationary distribution; build it without ground");
  if (chain.discount < 1) {
    if (sources.empty()) sources.assign(size, 1.0);
    require(*std::min_element(sources.begin(), sources.end()) >= 0 &&
                *std::max_element(sources.begin(), sources.end()) > 0,
            "restart must not be negative, nor all zero");
    return std::make_shared<ChainStructure>(chain, true);
  }
  require(sources.empty(), "restart needs a chain with a discount below 1");
  const int renewal = likeliest_state(counts, options);
  const auto found = std::make_shared<ChainStructure>(chain, true, renewal);
  refuse(found->stranded(counts), diagnose(mention::Code{"no_one_distribution"},
                                           "never lead to the most visited state, so there is no "
                                           "one stationary distribution. Keep the ",
                                           kLargestSet, ", or ", kDiscount));
  sources.assign(size, 0.0), sources[renewal] = 1;
  return found;
}

std::unique_ptr<LaneProduct> ChainStructure::lane_product() const {
  return std::make_unique<ChainProduct>(*this);
}

std::unique_ptr<LaneProduct> ChainStructure::product(Span counts, const double*) const {
  Block same(parameter_count);
  same.fill(counts.data());
  auto result = lane_product();
  result->load(same, nullptr, 1);
  return result;
}

Assembly ChainStructure::assemble(Span counts, const double*) const {
  Assembly assembly{pattern, {}, product(counts, nullptr)};
  MatrixValues& values = assembly.values;
  values.diagonal.assign(size, leak);
  if (may_dangle()) {
    const std::vector<int> empty = empty_rows(counts);
    if (!distribution) refuse_empty(empty, counts);
    for (const int state : empty) values.diagonal[state] = 1;
  }
  values.row_sums = values.diagonal;
  values.mirrored.assign(parameter_count, 0.0);
  for (Index e = 0; e < parameter_count; ++e) {
    const double weight = row_of(assembly.product->weights(), e)[0];
    const int i = pattern->ends[2 * e], j = pattern->ends[2 * e + 1];
    values.off_diagonal.push_back(-weight);
    if (i >= 0) values.diagonal[i] += weight;
    if (i >= 0 && j < 0) values.row_sums[i] += weight;
  }
  return assembly;
}

// One more count raises its own step's chance, and lowers all the chances in its row.
std::vector<double> ChainStructure::derivatives(Span counts, const LooseParts&, Driven solution,
                                                Driven adjoint) const {
  require(!chain.reversible, mention::Argument{"model"},
          " is a reversible chain, whose derivatives are unknown; build it without reversible");
  const std::vector<Drop> drops = edge_drops(*pattern, parameter_count, boundary, solution);
  std::vector<double> found(parameter_count, 0.0);
  if (std::none_of(drops.begin(), drops.end(), std::mem_fn(&Drop::real))) return found;
  for (int state = 0; state < chain.states; ++state) {
    const int slot = boundary.slots[state];
    if (slot < 0) continue;
    const Index first = leaving.starts[state], last = leaving.starts[state + 1];
    double total = 0, mean = 0;
    for (Index k = first; k < last; ++k) total += counts[leaving.items[k]];
    for (Index k = first; k < last; ++k)
      mean += counts[leaving.items[k]] / total * drops[leaving.items[k]].value;
    for (Index k = first; k < last; ++k) {
      const int e = leaving.items[k];
      found[e] = chain.discount * adjoint.x[slot] * (mean - drops[e].value) / total;
    }
  }
  return found;
}

std::vector<int> ChainStructure::stranded(Span counts) const {
  if (chain.discount < 1 || ends_.empty()) return {};
  std::vector<char> reaches(chain.states, false);
  for (const int state : ends_) reaches[state] = true;
  for (std::vector<int> waiting = ends_; !waiting.empty();) {
    const int state = waiting.back();
    waiting.pop_back();
    for (Index k = entering.starts[state]; k < entering.starts[state + 1]; ++k) {
      const int e = entering.items[k], from = chain.transitions[e][0];
      if (counts[e] > 0 && !std::exchange(reaches[from], true)) waiting.push_back(from);
    }
  }
  std::vector<int> states;
  for (int state = 0; state < chain.states; ++state) {
    if (!reaches[state]) states.push_back(state);
  }
  return states;
}

void ChainStructure::refuse(std::vector<int> states, const Diagnostic& cause) const {
  if (states.empty()) return;
  const std::string example = text(", such as ", states[0], ",");
  for (int& state : states) state = boundary.slots[state];
  throw DisconnectedError(
      diagnose(states.size(), " of the states", mention::Unknowns{states, example}, " ", cause));
}

std::vector<int> ChainStructure::empty_rows(Span counts) const {
  std::vector<double> sums(chain.states, 0.0);
  for (Index e = 0; e < parameter_count; ++e) sums[chain.transitions[e][0]] += counts[e];
  std::vector<int> empty;
  for (int state = 0; state < chain.states; ++state) {
    require(std::isfinite(sums[state]), "the counts of state ", state,
            " overflow; scale them down");
    if (sums[state] == 0 && boundary.slots[state] >= 0) empty.push_back(state);
  }
  return empty;
}

Diagnostic ChainStructure::remedies(Span counts) const {
  if (!has_connected_set(chain, counts)) return diagnose(kGround);
  return diagnose(kGround, ", or keep the ", kLargestSet);
}

void ChainStructure::refuse_empty(std::vector<int> states, Span counts) const {
  if (states.empty()) return;
  const Diagnostic cause =
      diagnose(mention::Code{"empty_row"}, "have an empty row: no step from them was counted. ",
               remedies(counts));
  const bool may_be_distribution = chain.discount == 1 && chain.ground.empty();
  refuse(std::move(states),
         may_be_distribution
             ? diagnose(cause,
                        ". A stationary distribution takes no ground; for PageRank, which "
                        "restarts from such states, ",
                        kDiscount)
             : cause);
}

void ChainStructure::check(Span counts) const {
  const std::vector<int> empty = empty_rows(counts);
  if (!may_dangle()) refuse_empty(empty, counts);
  if (const std::vector<int> cut_off = stranded(counts); !cut_off.empty()) {
    refuse(cut_off, diagnose(mention::Code{"stranded"}, "cannot reach the ground. ",
                             remedies(counts), ", or ", kDiscount));
  }
}

Lanes ChainStructure::mend(Block& counts, Span centre) const {
  Lanes mended;
  for (int lane = 0; chain.discount == 1 && lane < kLanes; ++lane) {
    for (const int state : stranded(counts.lane(lane))) {
      mended[lane] = 1;
      for (Index k = leaving.starts[state]; k < leaving.starts[state + 1]; ++k)
        counts.data()[Index(leaving.items[k]) * kLanes + lane] = centre[leaving.items[k]];
    }
  }
  return mended;
}

}  // namespace

std::shared_ptr<const Structure> make_structure(const Markov& chain) {
  return std::make_shared<ChainStructure>(chain);
}

}  // namespace opshift::detail
