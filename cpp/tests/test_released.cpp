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
