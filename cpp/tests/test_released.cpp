// Uses every released name of the headers, with members in their released order. It must go on
// compiling as it is.
#include "harness.hpp"
#include "opshift/opshift.hpp"

using namespace opshift;

namespace {

struct Same final : Noise {
  NoiseTraits traits() const override { return {true, true, true, true, false, 1, 1, 0}; }
  void draw(Span parameters, Stream stream, double* sample) const override {
    CHECK(stream.key() != stream.bits() && stream.uniform() != stream.normal());
    std::copy(parameters.begin(), parameters.end(), sample);
  }
  void draw_block(Span parameters, const Stream* streams, double* block) const override {
    Noise::draw_block(parameters, streams, block);
  }
};

}  // namespace

TEST(a_program_written_for_the_first_release_runs) {
  const std::vector<double> one = {1}, two = {2};
  const SparseMatrix sparse{1, 1, {0, 1}, {0}, {1}};
  const DenseMatrix full{1, 1, one};
  const OperatorPtr unit = make_operator(sparse);
  CHECK(unit->rows() == make_operator(full)->columns() && make_projection(one)->rows() == 1);
  CHECK(from_eigen(to_eigen(sparse)).values == from_eigen(Eigen::MatrixXd::Ones(1, 1)).values);
  CHECK(make_operator(1, [](const Eigen::MatrixXd& b) { return b; })->rows() == 1 && kLanes == 8);

  const NoisePtr same = std::make_shared<Same>();
  const Model models[] = {
      {Graph{2, {{0, 1}}, {0}, {}, false}, two, same},
      {Grid{{1}, {1}, {{false, true}}, {0}, true, false}, one, noise::two_point(0)},
      {Gram{full, {0}, {}}, two, noise::gamma(noise::Spread(0.0))},
      {Custom{1, [](Span t) { return SparseMatrix{1, 1, {0, 1}, {0}, {t[0]}}; }, true}, two,
       noise::bernoulli(one)}};
  const Method methods[] = {Naive{},
                            EnergyShift{unit, true},
                            GeneralShift{unit, unit, unit, false},
                            SeriesShift{Window::kCustom, 1, 1, unit, {0, 1}, {1, 2}},
                            Blend{},
                            parse_method("es-tra:" + std::to_string(kHighestOrder))};
  const Options options{
      8,
      0.05,
      100,
      1,
      SecondMoment{unit, nullptr},
      3,
      1,
      SolverOptions{Ordering::kGiven, {0}, nullptr, 0, nullptr},
      [](const Progress& p) { return p.samples + p.beta + p.standard_error >= 0; }};
  for (const Model& model : models) {
    CHECK(model.draw(0).with_parameters(model.parameters()).matrix().values == two);
    CHECK(model.size() == 1 && model.noise()->traits().silent);
    for (const Method& method : methods) {
      const ShiftedInverse inverse = shift(model, method, options);
      CHECK(inverse.solve(two) == one && inverse.solve({two.data(), 1}) == one);
      CHECK(solve(inverse, Eigen::VectorXd::Ones(inverse.size()))[0] == 0.5);
      CHECK(inverse.report().method == method_name(method));
    }
  }

  const Report r = shift(models[0], {}, {}).report();
  CHECK(r.beta + r.standard_error + r.samples + r.seed + r.steps_per_sample == 0 && r.converged);
  CHECK(r.predicted_reduction && !r.energy_reduction && !r.l2_reduction && !r.bounds);
  CHECK(r.history.empty() && r.orders.empty() && r.warnings.empty() && r.terms.empty());
  CHECK(!r.noise_share && r.denoised.empty() && r.fallback.empty() && r.factorised_samples == 0);
  CHECK(r.threads > 0 && r.factor_bytes > 0 && r.instruction_set != r.ordering);
  CHECK(r.analysis_seconds + r.factor_seconds + r.sampling_seconds >= 0);
  CHECK((Estimate{1, 2}.standard_error == 2 &&
         Warning{Warning::Kind::kSampleLimit, "a"}.message == "a"));
  CHECK(int(Warning::Kind::kInfiniteMoment) == 1 && int(Warning::Kind::kSeriesRange) == 2);
  CHECK(Window::kSoft < Window::kHard && Window::kRebased < Window::kAdaptive);
  CHECK(Ordering::kAuto < Ordering::kAmd && Ordering::kDissection < Ordering::kPartitioner);
  CHECK(noise::log_normal(0.1)->traits().unbiased && noise::uniform(0.1)->traits().positive);
  CHECK(throws<NotPositiveDefiniteError>("a", [] { throw DisconnectedError("a", {1}); }));
  CHECK(throws<InputError>("a", [] { throw NotPositiveDefiniteError("a"); }));
  CHECK(throws<Error>("a", [] { throw MemoryLimitError("a"); }));
  CHECK(throws<Error>("cancelled", [] { throw Cancelled(); }));
}

namespace {

struct Known final : Noise {
  void draw(Span parameters, Stream, double* sample) const override {
    std::copy(parameters.begin(), parameters.end(), sample);
  }
  Likelihood likelihood() const override {
    return {[](double setting) { return FactorTable{{setting}, {1}}; }, {2}, 3};
  }
};

bool about(double a, double b) { return std::abs(a - b) < 1e-12; }

}  // namespace

TEST(a_program_written_for_the_second_release_runs) {
  const std::vector<double> one = {1}, two = {2};
  const NoisePtr silent = noise::gamma(0.0);
  const Likelihood known = Known().likelihood();
  CHECK(known.factors(5).logs[0] == 5 && known.factors(5).chances == one);
  CHECK(known.settings == two && known.count_unit == 3 && !Same().likelihood().factors);
  CHECK(noise::log_normal_within(2.0)->traits().positive);
  CHECK(!noise::power(noise::log_normal_within(2.0, 0.9), -1)->traits().unbiased);
  CHECK(noise::poisson()->likelihood().count_unit == 1 && noise::poisson(2)->traits().unbiased);
  CHECK(noise::resample()->traits().unbiased && noise::resample(4)->traits().unbiased);

  // Each has one unknown, with the matrix 1.
  const Grid grid{{1, 2}, {}, {{false, true}, {true, true}}, {}, true, false, {1, 0}, true};
  const Elements elements{2, 2, {0, 1}, {1, -1, -1, 1}, {0}, {0}, {}};
  const Markov chain{2, {{1, 0}}, 1, {0}};
  const Custom custom{1, [](Span t) { return SparseMatrix{1, 1, {0, 1}, {0}, {t[0]}}; }, true,
                      false};
  CHECK(grid.active.size() == 2 && grid.diagonals && !custom.symmetric);
  CHECK(elements.nodes == elements.width && elements.dofs.size() == 2 && elements.known.rows == 0);
  CHECK(elements.matrices.size() == 4 && elements.group == elements.ground);
  CHECK(chain.states == 2 && chain.transitions.size() == chain.ground.size() &&
        chain.discount == 1);
  const Model rod(elements, one, silent);
  const Model models[] = {
      {grid, std::vector<double>{0.5, 0}, silent}, rod, {chain, two}, {custom, one, silent}};
  for (const Model& model : models) {
    for (const Method& method : {Method(ResidualShift{}), Method(Automatic{})})
      CHECK(about(shift(model, method).solve_transposed(two)[0], 2));
  }
  CHECK(Method(Posterior{}).index() == 5 && Method(ResidualShift{}).index() == 6);
  CHECK(Method(Automatic{}).index() == 7 && method_name(Posterior{}) == "posterior");

  const Side side{0, false};
  const Fixed fixed{Place(0), {3}};
  const Load load{two, {fixed}};
  CHECK(side.axis == 0 && !side.high && std::get<int>(fixed.where) == 0 && fixed.values[0] == 3);
  CHECK(about(shift(rod).solve(load.sources, load.boundary)[0], 5));
  CHECK(about(solve(models[0], Load{{}, {{side, {3}}}}).x[0], 3));

  Options options;
  options.second_moment = {nullptr, nullptr, true};
  options.solver = {Ordering::kAuto, {}, nullptr, 0, nullptr, SolverKind::kDirect};
  CHECK(options.second_moment.white && options.solver.kind == SolverKind::kDirect);
  CHECK(int(SolverKind::kAuto) == 0 && int(SolverKind::kIterative) == 2);
  const Answer answer = solve(rod, load, Naive{}, options);
  const auto& [answer_x, answer_report] = answer;
  CHECK(&answer_x == &answer.x && &answer_report == &answer.report && about(answer.x[0], 5));
  const Report& r = answer.report;
  CHECK(!r.fitted_for.empty() && r.note.empty() && !r.noise_removed && r.solver == "cholesky");
  const Report listed{"", 0, 0, 0,  true, {}, {}, {}, {}, {}, {}, {},  {},  {},  {},
                      "", 0, 1, "", "",   0,  0,  0,  0,  0,  0,  "a", "b", 0.5, "c"};
  CHECK(listed.fitted_for + listed.note + listed.solver == "abc" && listed.noise_removed == 0.5);
  CHECK(int(Warning::Kind::kNearlySingular) == 3 && int(Warning::Kind::kOverstatedNoise) == 4);

  const quantities::Flow flow{{Place(0)}};
  const quantities::Resistance resistance{0, 1};
  const quantities::Value value{1};
  const quantities::Linear linear{two};
  const quantities::Function square = [](Span x) { return x[0] * x[0]; };
  CHECK(flow.where.size() == 1 && resistance.a == 0 && resistance.b == value.node);
  CHECK(linear.coefficients == two);
  const std::vector<Quantity> asked = {flow, resistance, value, linear, square};
  const Request request{load, asked, Naive{}, 0.8, true, 0.1};
  CHECK(request.load.sources == two && request.quantities.size() == 5 && request.method);
  CHECK(request.level == 0.8 && request.intervals && request.rtol == 0.1);
  const Solution solution = estimate(rod, request, options);
  const double expected[] = {2, 1, 5, 10, 25};
  for (size_t q = 0; q < asked.size(); ++q)
    CHECK(asked[q].index() == q && about(solution.quantities[q].value, expected[q]));
  CHECK(about(estimate(rod, {load}).x[0], 5));

  const Interval i{1, 2, 3, 4, 5};
  CHECK(i.value == 1 && i.low == 2 && i.high == 3 && i.deviation == 4 && i.plain == 5);
  const Solution s{{1}, {2}, {3}, {4}, {5}, {6}, {i}, listed};
  CHECK(s.x[0] == 1 && s.low[0] == 2 && s.high[0] == 3 && s.deviation[0] == 4 && s.plain[0] == 5);
  CHECK(s.parameters[0] == 6 && s.quantities.size() == 1 && s.report.note == "b");
}

TEST(a_program_written_for_the_third_release_runs) {
  const NoisePtr silent = noise::gamma(0.0);
  const std::vector<double> two = {2};
  const Grid bar{{3, 1},
                 {},
                 {{true, true}, {true, true}},
                 {},
                 true,
                 false,
                 {},
                 false,
                 {1, 1},
                 {{1, 1, 1}, {}},
                 {7, 0, 0},
                 {7},
                 {0, 0, 0}};
  CHECK(bar.anisotropy.size() == bar.widths.size() && bar.regions[0] == bar.ground[0]);
  const Model rod(bar, two, silent);
  const Load well{rod.sources(std::vector<double>{0, 3})};
  const Quantity conductivity = quantities::Conductivity{0};
  const Solution found = estimate(rod, {well, {conductivity, quantities::Resistance{-7, 1}}});
  CHECK(conductivity.index() == 5 && quantities::Conductivity{1}.axis == 1 && !bar.missing[0]);
  CHECK(about(found.quantities[0].value, 2) && about(found.quantities[1].value, 1));
  CHECK(about(found.currents[1], 3) && about(found.ground_currents[0], 3));
  const Solution s{{}, {}, {}, {}, {}, {}, {Interval{1, 2, 3, 4, 5, 6}}, {}, {7}, {8}};
  CHECK(s.quantities[0].sensitivity == 6 && s.currents[0] == 7 && s.ground_currents[0] == 8);

  Markov chain{2, {}, 1, {}, true};
  const noise::Measured steps = count_steps(chain, {{0, 1, 1, 0, -1, 1}}, 1, Possible::kListed);
  CHECK(chain.reversible && largest_set(chain, steps.mean).size() == 2 && steps.std.empty());
  const Solution shares = stationary(Model(chain, steps.mean, steps.law), {}, {});
  CHECK(std::abs(shares.plain[1] - 2.0 / 3) < 1e-9);
  CHECK(add_possible(chain, steps.mean, Possible::kAll).size() == 4);
  CHECK(add_possible(chain, std::vector<double>(4)).size() == 4 && int(Possible::kLikely) == 0);
  CHECK(possible_edges(Graph{3, {{0, 1}}, {}, {}}, two).size() == 2);

  const Grid square{{30, 30}, {}, {}, {}, true};
  const Model truth(square, two, noise::uncertain(noise::correlated_log_normal(0.3, 0.1), 0.2));
  CHECK(truth.noise()->traits().level_error == 0.2 && !truth.noise()->fit());
  DenseMatrix scans{2, 900, {}};
  for (const int seed : {0, 1}) {
    const Model scan = truth.draw(seed);
    scans.values.insert(scans.values.end(), scan.parameters().begin(), scan.parameters().end());
  }
  const noise::Measured learned = noise::learn(scans), pooled = noise::from_repeats(scans, true);
  CHECK(learned.mean == pooled.mean && pooled.std.size() == 1 && pooled.unit == 0);
  const noise::Fit fit = *Model(square, learned.mean, learned.law).noise()->fit();
  CHECK(fit.repeats == 2 && std::abs(fit.std - 0.3) < 4 * 0.3 / std::sqrt(1800) && !fit.counts);
  const noise::Fit f{1, true, 2, 3, 4, {5}, 6, {7}, 8, true, 9, {{10, 11}}, {{12}}};
  CHECK(f.unit == 2 && f.std == 3 && f.skew == 4 && f.lengths[0] == 5 && f.shared == 6);
  CHECK(f.totals[0] == 7 && f.error == 8 && f.ceiling && f.dispersion == 9);
  CHECK(f.scatter[0][1] == 11 && f.correlations[0][0] == 12 && !f.sentence().empty());
  const NoiseTraits traits{true, true, true, true, false, 1, 1, 0, 0.5, true};
  const Likelihood likelihood{nullptr, {1}, 1, {2}, {3}, {4}, 5};
  CHECK(traits.level_error == 0.5 && traits.ceiling && likelihood.groups[0] == 2);
  CHECK(likelihood.keep[0] == 3 && likelihood.lengths[0] == 4 && likelihood.count_excess == 5);
  CHECK(int(Warning::Kind::kUnjoined) == 5 && int(Warning::Kind::kUnderstatedNoise) == 6);
  CHECK(int(Warning::Kind::kNoiseCeiling) == 7);
}
