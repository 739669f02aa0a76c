// The user's own numbers, several loads, batches and sentences, through the public headers.
#include <atomic>
#include <cmath>
#include <iomanip>
#include <sstream>

#include "harness.hpp"
#include "opshift/opshift.hpp"

using namespace opshift;

namespace {

using Numbers = std::vector<double>;

// Springs in a row, fixed at node 0. A pull at the end stretches each by 1 / its stiffness.
Model springs(int count, std::uint64_t seed) {
  Graph chain{count + 1, {}, {0}, {}};
  for (int node = 0; node < count; ++node) chain.edges.push_back({node, node + 1});
  return Model(chain, Numbers(count, 2.0), noise::gamma(0.3)).draw(seed);
}

Numbers pull(int count, int unknown) {
  Numbers sources(count);
  sources[unknown] = 1;
  return sources;
}

Numbers compliance(Span stiffness) {
  double sum = 0;
  for (const double one : stiffness) sum += 1 / one;
  return {sum};
}

Options with(Index samples, int threads = 1) {
  Options options;
  options.samples = samples, options.threads = threads;
  return options;
}

bool near(double a, double b, double tolerance = 1e-6) {
  return std::abs(a - b) <= tolerance * std::abs(b);
}

bool same(const Interval& a, const Interval& b) {
  return a.value == b.value && a.low == b.low && a.high == b.high;
}

std::string sentence(const Interval& interval) {
  std::ostringstream out;
  out << std::fixed << std::setprecision(1) << interval;
  return out.str();
}

struct Mine : std::runtime_error {
  Mine() : runtime_error("my solver diverged") {}
};

// Whether `body` throws an InputError with these words, in which a Mine is nested.
template <class Body>
bool nests_mine(const char* words, const Body& body) {
  try {
    body();
  } catch (const InputError& error) {
    return std::string(error.what()).find(words) != std::string::npos &&
           throws<Mine>("diverged", [&] { std::rethrow_if_nested(error); });
  }
  return false;
}

}  // namespace

// Every spring carries the whole pull, but only if the stiffness is the sample's own.
TEST(of_sees_each_samples_own_coefficients) {
  const auto forces = [](Span x, Span k) { return Numbers{k[0] * x[0], k[5] * (x[5] - x[4])}; };
  const Solution found = estimate(springs(12, 0), {{pull(12, 11)}, {quantities::of(forces)}});
  CHECK(found.arrays.at(0).size() == 2 && same(found.quantities[0], found.arrays.at(0)[0]));
  // With frozen stiffnesses a force would be as uncertain as x. What is left is the error of the
  // samples' solves, which stop at 5% of their change.
  const double frozen = found.deviation[0] / found.x[0];
  for (const Interval& force : found.arrays.at(0))
    CHECK(force.low <= 1 && 1 <= force.high && force.deviation < 0.05 * frozen);
}

TEST(propagate_agrees_with_the_built_in_solver) {
  const Model model = springs(30, 1);
  const Interval own = propagate(model, compliance, 0.9, with(400)).numbers.at(0);
  const Interval built_in =
      estimate(model, {{pull(30, 29)}, {quantities::Value{30}}}, with(400)).quantities[0];
  CHECK(near(own.plain, compliance(model.parameters())[0]) && near(own.plain, built_in.plain));
  // Four standard errors of a difference of two means, and of two deviations.
  CHECK(std::abs(own.value - built_in.value) < 4 * std::sqrt(2.0 / 400) * built_in.deviation);
  CHECK(near(own.deviation, built_in.deviation, 4 / std::sqrt(400.0)));
}

TEST(what_a_computation_throws_is_nested_in_an_error_that_names_the_sample) {
  int calls = 0;
  const auto fragile = [&](Span k) { return ++calls > 2 ? throw Mine() : compliance(k); };
  CHECK(nests_mine("in sample 0, function failed: my solver diverged",
                   [&] { propagate(springs(12, 0), fragile, 0.9, with(16)); }));
  CHECK(throws<InputError>(
      "gave NaN", [] { propagate(springs(12, 0), [](Span) { return Numbers{std::nan("")}; }); }));
}

TEST(each_of_several_loads_gives_what_it_gives_alone) {
  const Model model = springs(12, 2);
  const std::vector<Numbers> loads = {pull(12, 11), pull(12, 3)};
  Request both{{loads[0]}, {quantities::Value{12}}};
  both.load.sources.insert(both.load.sources.end(), loads[1].begin(), loads[1].end());
  const Solution found = estimate(model, both, with(32));
  CHECK(found.x.size() == 24 && found.arrays.at(0).size() == 2);
  for (int k = 0; k < 2; ++k) {
    const Solution alone = estimate(model, {{loads[k]}, both.quantities}, with(32));
    CHECK(near(found.x[12 * k + 7], alone.x[7]));
    CHECK(near(found.arrays.at(0)[k].low, alone.quantities[0].low));
  }
}

TEST(cdf_meets_the_ends_of_the_interval) {
  Request request{{pull(12, 11)}, {quantities::Resistance{0, 12}}};
  request.level = 0.8;
  const Interval q = estimate(springs(12, 3), request).quantities[0];
  CHECK(near(q.cdf(q.low), 0.1, 1e-3) && near(q.cdf(q.high), 0.9, 1e-3) && q.cdf(-1) == 0);
  request.intervals = false;
  CHECK(std::isnan(estimate(springs(12, 3), request).quantities[0].cdf(6)));
}

TEST(a_batch_is_the_same_on_any_threads_and_a_seed_repeats_a_member) {
  const std::vector<Model> models = {springs(12, 0), springs(12, 0), springs(12, 1)};
  const Request request{{pull(12, 11)}, {quantities::Value{12}}};
  const auto one = estimate_batch(models, request, with(16));
  const auto three = estimate_batch(models, request, with(16, 3));
  for (size_t k = 0; k < models.size(); ++k) {
    Options again = with(16);
    again.seed = one[k].solution().report.seed;
    const Interval alone = estimate(models[k], request, again).quantities[0];
    CHECK(same(one[k].solution().quantities[0], alone));
    CHECK(same(three[k].solution().quantities[0], alone));
  }
  CHECK(!same(one[0].solution().quantities[0], one[1].solution().quantities[0]));
  CHECK(estimate_batch({}, request).empty());
}

TEST(a_batch_names_its_bad_members_and_keeps_the_others) {
  const quantities::Function fragile = [](Span x) { return x.size() == 14 ? throw Mine() : x[0]; };
  Request request{{{}, {{0, {1.0}}}}, {quantities::Value{12}, fragile}};
  const std::vector<Model> models = {springs(5, 0), springs(12, 0), springs(14, 0), springs(13, 0)};
  for (const int threads : {1, 3}) {
    const auto found = estimate_batch(models, request, with(16, threads));
    CHECK(found[0].failed() && found[0].message().find("in models[0], ") == 0);
    CHECK(throws<InputError>("node 12", [&] { found[0].solution(); }));
    CHECK(nests_mine("in models[2], ", [&] { found[2].solution(); }));
    for (const int k : {1, 3})
      CHECK(found[k].message().empty() && near(found[k].solution().quantities[0].value, 1));
  }
  Options cancelled;
  cancelled.progress = [](const Progress&) { return false; };
  CHECK(throws<Cancelled>("", [&] { estimate_batch(models, request, cancelled); }));
  request.level = 90;
  CHECK(throws<InputError>("level", [&] { estimate_batch(models, request); }));
}

TEST(an_interval_prints_as_a_sentence) {
  const double nan = std::nan(""), infinity = HUGE_VAL;
  CHECK(sentence({1.03612, 1.02377, 1.04851, 0.01, 0.870712}) ==
        "1.036 (90% interval 1.024 to 1.049); the plain solve gives 0.8707");
  CHECK(sentence({1171, 900, 2.5e6, 1, nan, -2e6}) ==
        "1170 (90% interval 900 to 2.5e+06); the plain solve fails; 10% more noise would move it "
        "by -2e+06");
  CHECK(sentence({1.23456789, nan, nan, nan, 2}) == "1.23457; the plain solve gives 2");
  CHECK(sentence({infinity, infinity, infinity, 0, infinity}) == "infinite");
}

TEST(a_list_of_repeats_is_the_table_of_its_rows) {
  const std::vector<Numbers> repeats = {{1, 2, 4}, {3, 2.5, 5}};
  const noise::Measured packed = noise::from_repeats({2, 3, {1, 2, 4, 3, 2.5, 5}});
  CHECK(noise::from_repeats(repeats).std == packed.std);
  CHECK((noise::learn(repeats).mean == Numbers{2, 2.25, 4.5}));
  CHECK(throws<InputError>("measurements[1] has 1 values",
                           [] { noise::learn({Numbers{1, 2}, Numbers{1}}); }));
  CHECK(throws<InputError>("is empty", [] { noise::learn(noise::Repeats()); }));
}
