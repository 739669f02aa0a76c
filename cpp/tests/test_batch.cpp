#include <atomic>
#include <cmath>
#include <set>
#include <thread>

#include "harness.hpp"
#include "opshift/batch.hpp"
#include "runtime/parallel.hpp"
#include "shift/batch.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

// Node 0 is grounded, and joined to each of the others.
Model star(int leaves, NoisePtr law) {
  Graph graph{leaves + 1, {}, {0}, {}, false};
  for (int leaf = 1; leaf <= leaves; ++leaf) graph.edges.push_back({0, leaf});
  return {graph, std::vector<double>(leaves, 1.0), std::move(law)};
}

Options on_threads(int threads) {
  Options options;
  options.threads = threads;
  return options;
}

void work_until_stopped(Index, const Options&) {
  for (;; std::this_thread::yield()) checkpoint();
}

}  // namespace

TEST(a_member_has_the_same_seed_in_any_range_and_on_any_threads) {
  const auto seed = [](Index, const Options& own) { return own.seed; };
  const auto all = collect<std::uint64_t>({0, 40}, on_threads(1), seed);
  const auto some = collect<std::uint64_t>({30, 40}, on_threads(3), seed);
  std::set<std::uint64_t> distinct;
  for (const auto& outcome : all) distinct.insert(*outcome.value);
  CHECK(distinct.size() == 40 && *distinct.rbegin() < std::uint64_t(1) << 53);
  for (int k = 0; k < 10; ++k) CHECK(some[k].value == all[30 + k].value);
  CHECK(member_seed(0, 1) != member_seed(1, 0));
}

TEST(a_batch_can_keep_the_members_that_did_not_fail) {
  for (const int threads : {1, 3}) {
    const auto outcomes =
        collect<Index>({0, 9, OnFailure::kContinue}, on_threads(threads), [](Index k, auto&) {
          if (k % 4 == 1) throw InputError("bad");
          return k * k;
        });
    for (Index k = 0; k < 9; ++k)
      CHECK(k % 4 == 1 ? outcomes[k].failure && !outcomes[k].value : outcomes[k].value == k * k);
  }
}

TEST(the_first_failure_is_thrown_even_if_a_later_one_comes_sooner) {
  const auto task = [](Index k, const Options& own) {
    if (k == 1) std::this_thread::sleep_for(std::chrono::milliseconds(50));
    if (k == 1 || k == 2) throw DisconnectedError("cut off", {int(k)});
    if (k == 3) work_until_stopped(k, own);
    return k;
  };
  std::string message;
  try {
    values_of(collect<Index>({0, 4}, on_threads(4), task),
              [](size_t k) { return "part " + std::to_string(k); });
  } catch (const DisconnectedError& error) {
    CHECK(error.unknowns() == std::vector<int>{1});
    CHECK(error.diagnostic().text() == error.what());
    message = error.what();
  }
  CHECK(message == "in part 1, cut off");
}

TEST(progress_counts_members_on_the_calling_thread_and_can_stop_them) {
  for (const int threads : {1, 3}) {
    Options options = on_threads(threads);
    Index finished = 0;
    options.progress = [&, caller = std::this_thread::get_id()](const Progress& now) {
      CHECK(std::this_thread::get_id() == caller && now.samples >= finished);
      finished = now.samples;
      return true;
    };
    run_batch({0, 7}, options, [](Index, const Options&) {});
    CHECK(finished == 7);

    const auto run = [&] { run_batch({0, 7, OnFailure::kContinue}, options, work_until_stopped); };
    options.progress = [](const Progress&) { return false; };
    CHECK(throws<Cancelled>("", run));
    options.progress = [](const Progress&) -> bool { throw InputError("the caller's own"); };
    CHECK(throws<InputError>("the caller's own", run));
  }
}

TEST(an_exception_from_outside_the_library_stops_every_member) {
  CHECK(throws<std::out_of_range>("mine", [] {
    run_batch({0, 2, OnFailure::kContinue}, on_threads(2), [](Index k, const Options& own) {
      if (k == 0) throw std::out_of_range("mine");
      work_until_stopped(k, own);
    });
  }));
}

TEST(a_batch_of_shifts_matches_single_calls) {
  const Model truth = star(20, noise::gamma(0.3));
  const std::vector<Model> models = {truth.draw(1), truth.draw(2), truth.draw(3)};
  const std::vector<double> b(20, 1.0);
  const auto inverses = shift_batch(models, EnergyShift(), on_threads(7));
  for (size_t k = 0; k < models.size(); ++k) {
    Options options = on_threads(1);
    options.seed = inverses[k].report().seed;
    CHECK(shift(models[k], EnergyShift(), options).solve(b) == inverses[k].solve(b));
  }
  CHECK(shift_batch({}).empty());
  CHECK(
      throws<InputError>("models[1] has 3", [&] { shift_batch({truth, star(3, truth.noise())}); }));
}

// A leaf's solution is b / w, with w = 1/2 or 3/2. So the plain error is E(1/w - 1)^2 = 5/9, and
// the best multiple of it leaves 1 - E(1/w)^2 / E(1/w^2) = 1/5.
TEST(evaluate_finds_the_exact_errors_of_a_star) {
  const Model truth = star(100, noise::two_point(0.5));
  const Experiment experiment{{{"", Naive()}, {"mine", EnergyShift()}}, 200, 11};
  const Evaluation found = evaluate(truth, experiment, on_threads(1));
  CHECK(found.scores[0].name == "naive" && found.scores[1].name == "mine");
  const double exact[] = {5.0 / 9, 0.2};
  for (int k = 0; k < 2; ++k) {
    for (const Estimate& error : {found.scores[k].l2_error, found.scores[k].energy_error})
      CHECK(std::abs(error.value - exact[k]) < 4 * error.standard_error);
  }
  // A leaf's squared error is 1 or 1/9, with the deviation 4/9. A deviation from 200 trials has a
  // relative standard error of 5%.
  const double standard_error = 4.0 / 9 / std::sqrt(100 * 200);
  CHECK(std::abs(found.scores[0].l2_error.standard_error / standard_error - 1) < 4 * 0.05);
  const Evaluation again = evaluate(truth, experiment, on_threads(3));
  CHECK(again.scores[1].energy_error.value == found.scores[1].energy_error.value);
}

TEST(evaluate_has_default_methods_and_gives_each_warning_once) {
  const Model truth = star(5, noise::gamma(0.8));
  const Evaluation found = evaluate(truth, {{{"", EnergyShift()}}, 3});
  const auto heavy = [](const Warning& w) { return w.kind == Warning::Kind::kInfiniteMoment; };
  CHECK(std::count_if(found.warnings.begin(), found.warnings.end(), heavy) == 1);
  CHECK(evaluate(star(5, noise::gamma(0.2)), {{}, 2}).scores.back().name == "blend");
  CHECK(throws<InputError>("trials is 1", [&] { evaluate(truth, {{}, 1}); }));
  CHECK(throws<InputError>("solves is 0", [&] { evaluate(truth, {{}, 2, 0}); }));
}
