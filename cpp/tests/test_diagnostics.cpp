// Errors and warnings as data, and the checks on data that a C++ program gets.
#include "harness.hpp"
#include "opshift/opshift.hpp"

using namespace opshift;

namespace {

using Numbers = std::vector<int>;
using Names = std::vector<std::string>;
using Values = std::vector<double>;

template <class Body>
Diagnostic refusal(const Body& body) {
  try {
    body();
  } catch (const Error& error) {
    CHECK(error.diagnostic().text() == error.what());
    return error.diagnostic();
  }
  throw std::logic_error("nothing was thrown");
}

// Such as "counts:totals", for each.
Names causes(const std::vector<Warning>& warnings) {
  Names found;
  for (const Warning& warning : warnings) {
    CHECK(warning.diagnostic.text() == warning.message);
    found.push_back(name_of(warning.kind) + (":" + warning.diagnostic.code));
  }
  return found;
}

Markov full_chain(int states) {
  Markov chain{states, {}, 0.9};
  for (int k = 0; k < states * states; ++k) chain.transitions.push_back({k / states, k % states});
  return chain;
}

SparseMatrix two_by_two(Values values) {
  return {2, 2, {0, 2, 4}, {0, 1, 0, 1}, std::move(values)};
}

}  // namespace

TEST(errors_carry_their_cause_nodes_and_remedies) {
  const Graph apart{4, {{0, 1}, {2, 3}}, {0}, {}};
  const Diagnostic loose = refusal([&] { Model(apart, Values{1, 1}, noise::gamma(0.1)); });
  CHECK(loose.code == "disconnected" && loose.unknowns() == (Numbers{1, 2}));
  CHECK(loose.remedies() == (Names{"ground", "decay"}));
  CHECK(refusal([&] { Model(apart, Values{1}, noise::gamma(0.1)); }).argument() == "weights");
  CHECK(refusal([] { throw InputError("only words"); }).argument().empty());
}

TEST(counts_without_their_zeros_are_doubted) {
  Graph path{21, {}, {0}, {}};
  for (int node = 0; node < 20; ++node) path.edges.push_back({node, node + 1});
  Values counts(20, 1.0);
  counts[3] = 4;
  CHECK(causes(Model(path, counts, noise::poisson()).warnings()) == Names{"missing_zeros:"});
  CHECK(Model(path, counts, noise::gamma(0.2)).warnings().empty());
  counts[4] = 0;
  CHECK(Model(path, counts, noise::poisson()).warnings().empty());
}

TEST(totals_and_probabilities_are_doubted) {
  const Values margins = {1, 2, 3, 6, 4, 5, 6, 15, 7, 8, 9, 24, 12, 15, 18, 45};
  const std::vector<Warning> found = Model(full_chain(4), margins).warnings();
  CHECK(causes(found) == Names{"counts:totals"} && found[0].diagnostic.nodes() == Numbers{3});
  CHECK(causes(Model(full_chain(2), Values{0.3, 0.7, 0.6, 0.4}).warnings()) ==
        Names{"counts:probabilities"});
  CHECK(Model(full_chain(2), Values{3, 7, 6, 4}).warnings().empty());
}

TEST(a_grid_one_cell_thick_is_doubted_unless_it_is_closed) {
  Grid grid{{1, 3, 3}, {}, {}, {}, true};
  CHECK(causes(Model(grid, Values{1}, noise::gamma(0.1)).warnings()) ==
        Names{"geometry:thin_axis"});
  grid.no_flow = {{true, true}, {false, false}, {false, false}};
  CHECK(Model(grid, Values{1}, noise::gamma(0.1)).warnings().empty());
}

TEST(repeats_that_do_not_fit_are_doubted) {
  CHECK(causes(noise::learn({2, 2, {1, 2, 1, 2}}).warnings) == Names{"repeats:identical"});
  DenseMatrix tall{40, 2, {}};  // forty parameters, each measured twice
  for (int k = 0; k < 80; ++k) tall.values.push_back((1 + k / 2 * 7 % 11) * (1 + 0.01 * (k % 3)));
  CHECK(causes(noise::learn(tall).warnings) == Names{"repeats:transposed"});

  const noise::Measured periods = noise::learn({2, 4, {30, 10, 12, 20, 34, 8, 10, 24}});
  const auto doubts = [&](const Values& counts) {
    return causes(Model(full_chain(2), counts, periods.law).warnings());
  };
  CHECK(periods.warnings.empty() && doubts(periods.mean).empty());
  CHECK(doubts({22, 11, 9, 32}) == Names{"repeats:other_order"});
  CHECK(doubts({320, 90, 110, 220}) == Names{"repeats:other_units"});
}

TEST(matrices_become_graphs) {
  const WeightedGraph edge = from_adjacency(two_by_two({5, 2, 2, 0}));
  CHECK(edge.graph.edges.size() == 1 && edge.weights == Values{2});
  const SparseMatrix matrix = two_by_two({3, -2, -2, 2});
  const WeightedGraph split = from_laplacian(matrix);
  CHECK(dense(Model(split.graph, split.weights, noise::gamma(0)).matrix()) == dense(matrix));

  const Diagnostic sign = refusal([&] { from_adjacency(matrix); });
  CHECK(sign.code == "wrong_sign" && sign.nodes() == (Numbers{0, 1}));
  CHECK(refusal([] { from_laplacian(two_by_two({3, -2, -1, 2})); }).code == "not_symmetric");
  CHECK(refusal([] { from_adjacency({1, 2, {0, 0}, {}, {}}); }).argument() == "adjacency");
}

TEST(counting_steps_replaces_the_transitions) {
  Markov chain{3, {{2, 2}}, 0.9};
  const noise::Measured counted = count_steps(chain, {{0, 1, 0, -1, 1, 1}}, 1, Possible::kListed);
  CHECK(chain.transitions == (decltype(chain.transitions){{0, 1}, {1, 0}, {1, 1}}));
  CHECK(counted.mean == (Values{1, 1, 1}));
}
