// "blend": sum_j c_j K_j in place of (1 - beta) A^-1, fitted in the energy norm by the bootstrap,
// with each K_j built from the sample's parameters. This is opshift's own extension.
//
// An observation is rougher than its truth, which would make the bootstrap shy of denoising. So
// where denoising applies, the bootstrap's truth is a draw from the posterior.
#include "runtime/text.hpp"
#include "shift/blend_fit.hpp"
#include "shift/posterior.hpp"
#include "shift/probes.hpp"

namespace opshift::detail {
namespace {

bool denoises(const Model& model) {
  return !model.state().structure->signed_parameters && model.noise()->traits().positive;
}

std::vector<Term> terms_of(const Model& model) {
  std::vector<Term> terms = {Term::kInverse, Term::kDiagonal};
  if (!model.state().structure->known.values.empty()) terms.push_back(Term::kKnown);
  if (denoises(model)) terms.push_back(Term::kDenoised);
  return terms;
}

// What the workers share.
struct Setting {
  const Problem& problem;
  std::vector<Term> terms;
  BlendFit fit;
  std::shared_ptr<const System> truth;
  std::shared_ptr<const Prior> prior = {};
  std::vector<double> driven = {};  // by the question's boundary values, in the truth
};

class BlendWorker final : public Worker {
 public:
  explicit BlendWorker(const Setting& setting) : setting_(setting) {}

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    samples_.draw(*problem_.model.noise(), problem_.options.seed, range);
    samples_.product().diagonal(diagonal_);
    if (setting_.prior) {
      setting_.prior->update_block(samples_.parameters(), range.count, denoised_.parameters(),
                                   dispersion_, work_);
      denoised_.load(range, 0, dispersion_.data());
    }
    if (problem_.driven()) solve_boundary();
    for (int probe = 0; probe < problem_.options.probes; ++probe) {
      probes_.draw(range, probe, q_);
      add_probe(columns);
    }
    columns[kSteps] = (samples_.steps + denoised_.steps) / problem_.options.probes;
    columns[kFactorised] = samples_.factorised;
  }

 private:
  // A solve's error is orthogonal to its result, and so enters the fit only by its square.
  double tolerance() const { return 100 * problem_.tolerance(); }

  void solve_boundary() {
    const auto solve = [&](Samples& matrices, Block& error, Block& image) {
      solve_change(problem_.question->boundary, setting_.driven, matrices, tolerance() / 10, cg_,
                   load_, error);
      return truth_.product().apply(error, image);
    };
    gap_energy_ = solve(samples_, gap_, gap_image_);
    left_energy_ = solve(setting_.prior ? denoised_ : samples_, left_, left_image_);
    gap_energy_ = gap_energy_ - left_energy_;
    combine(1, gap_, -1, left_, gap_);
    combine(1, gap_image_, -1, left_image_, gap_image_);
  }

  void add_probe(std::vector<Lanes>& columns) {
    const BlendFit& fit = setting_.fit;
    Lanes target;
    if (!truth_.solver().exact()) {
      truth_.solve(q_, cg_, images_[0], tolerance() / 1000);
      target = dot(q_, images_[0]);
    }
    for (int i = 0; i < int(images_.size()); ++i) {
      Block& image = images_[i];
      switch (setting_.terms[i]) {
        case Term::kInverse:
          samples_.solve(q_, tolerance(), cg_, image);
          if (truth_.solver().exact()) target = cg_.initial;
          break;
        case Term::kDiagonal:
          divide_by_diagonal(truth_, q_, {diagonal_.data(), true}, image);
          break;
        case Term::kKnown:
          multiply(truth_.structure().known, images_[0], load_);
          samples_.solve(load_, tolerance(), cg_, image);
          break;
        case Term::kDenoised: denoised_.solve(q_, tolerance(), cg_, image); break;
      }
      fit.add(columns, fit.load(i), dot(image, q_));
      if (problem_.driven()) fit.add(columns, fit.load(i), 0 - dot(image, left_image_));
      const Lanes energy = truth_.product().apply(image, cg_.work());
      if (i == 0) add_weight(problem_, energy, target, columns);
      fit.add(columns, fit.gram(i, i), energy);
      for (int j = 0; j < i; ++j) fit.add(columns, fit.gram(i, j), dot(images_[j], cg_.work()));
    }
    fit.add(columns, fit.target(), target);
    if (!problem_.driven()) return;
    fit.add(columns, fit.target(), left_energy_ - 2 * dot(q_, left_));
    fit.add(columns, fit.gap(), gap_energy_ + 2 * (dot(images_[0], gap_image_) - dot(q_, gap_)));
  }

  const Setting& setting_;
  const Problem& problem_ = setting_.problem;
  const System& truth_ = *setting_.truth;
  Block dispersion_{truth_.structure().parameter_count}, work_ = dispersion_;
  Samples samples_{truth_, false}, denoised_{truth_, false};
  Probes probes_{problem_};
  ConjugateGradients cg_{truth_.size()};
  std::vector<Block> images_{setting_.terms.size(), Block(truth_.size())};  // K_j q
  Block q_{truth_.size()}, diagonal_ = q_, load_ = q_;
  // The error left in the boundary values' part, what the plain solve adds to it, and A times each.
  Block left_ = q_, gap_ = q_, left_image_ = q_, gap_image_ = q_;
  Lanes left_energy_, gap_energy_;
};

// Its findings are the terms' coefficients, or beta alone if it fell back on "es".
class BlendCorrection final : public Correction, public ShiftEstimator {
 public:
  explicit BlendCorrection(const Problem& problem)
      : problem_(problem),
        setting_{problem, terms_of(problem.model),
                 BlendFit(int(terms_of(problem.model).size()), denoises(problem.model)),
                 problem.observed},
        fallback_(make_correction(problem, EnergyShift())) {}

  int width() const override { return fit_.width(); }
  std::unique_ptr<Worker> worker() const override {
    return std::make_unique<BlendWorker>(setting_);
  }
  Estimate beta(const Moments& moments) const override { return fit_.shrinkage(moments); }
  Progress progress(const Moments& moments) const override {  // it may be negative
    const Estimate found = beta(moments);
    return {moments.count, found.value, found.standard_error};
  }

  // The predicted gain must be known to `rtol`, or to rtol / 4 of the plain error if it is small;
  // and noise in the coefficients must cost under rtol / 5 of the error that is left.
  double precision(const Moments& moments) const override {
    if (!fit_.resolves_error(moments)) return 0;
    const Estimate gain = fit_.reduction(moments, fit_.fit(moments));
    return std::max(gain.standard_error / std::max(gain.value, 0.25), 5 * fit_.noise_cost(moments));
  }

  const Estimator& estimator(int stage) override {
    if (stage == kFallback) return fallback_->estimator(0);
    const std::lock_guard lock(mutex_);
    if (prepared_) return *this;
    if (denoises(problem_.model)) setting_.truth = plausible_truth();
    if (problem_.driven()) setting_.driven = problem_.question->boundary.solve(*setting_.truth);
    prepared_ = true;
    return *this;
  }

  Findings fit(const Sample& sample, Report& report) override {
    const std::vector<Warning> earlier = report.warnings;
    try {
      const Findings c = describe(sample(kBlend), report);
      if (!c.empty()) return c;
    } catch (const NotPositiveDefiniteError& error) {
      report.fallback = error.what();  // smoothing can spoil a matrix with an indefinite known part
    }
    report.warnings = earlier;
    if (report.noise_removed) report.noise_removed = 0;
    const Findings beta = fallback_->fit([&](int) { return sample(kFallback); }, report);
    report.terms = {{term_name(Term::kInverse), 1 - report.beta}};
    return beta;
  }

  std::shared_ptr<const Inverse> inverse(const Findings& findings) override {
    if (findings.size() == 1) return fallback_->inverse(findings);
    return blended(
        problem_.observed,
        denoises(problem_.model) ? mean_system(problem_, prior(), {0, 0, problem_.use}) : nullptr,
        setting_.terms, findings);
  }

 private:
  enum Stage { kBlend, kFallback };

  const Prior& prior() {
    if (!setting_.prior) setting_.prior = posterior_of(problem_.model, problem_.options.threads);
    return *setting_.prior;
  }

  // The coefficients, or none if the report says to fall back.
  Findings describe(const Moments& moments, Report& report) const {
    if (setting_.prior) detail::describe(*setting_.prior, report);
    // A simulated likelihood takes the factors for independent, which they may not be.
    if (!obstacle(problem_.model).empty()) report.noise_removed.reset();
    if (!fit_.resolves_error(moments) || moments.count < kFewestSamples) {
      report.fallback =
          "there is too little noise, or there are too few samples, to fit several terms";
      return {};
    }
    const Estimate advantage = fit_.held_out_advantage(moments);
    if (!(advantage.value > 2 * advantage.standard_error + 1e-6)) {
      report.fallback = "on samples that it was not fitted on, the blend was no better than es";
      return {};
    }
    const BlendFit::Coefficients c = fit_.fit(moments);
    for (size_t j = 0; j < c.size(); ++j)
      report.terms.emplace_back(term_name(setting_.terms[j]), c[j]);
    report.energy_reduction = fit_.reduction(moments, c);
    report.predicted_reduction = report.energy_reduction->value;
    return c;
  }

  std::shared_ptr<const System> plausible_truth() {
    Block truths(problem_.model.parameters().size());
    prior().draw(SampleRange{0, 1}.streams(problem_.options.seed, kTruth).data(), truths);
    std::vector<double> truth = truths.lane(0);
    check_parameters(problem_.observed->structure(), truth, "the denoised parameters");
    return problem_.observed->sibling(std::move(truth), problem_.options.threads,
                                      "the denoised matrix");
  }

  const Problem& problem_;
  Setting setting_;
  const BlendFit& fit_ = setting_.fit;
  std::unique_ptr<Correction> fallback_;
  bool prepared_ = false;
  std::mutex mutex_;
};

}  // namespace

Needs check(const Model& model, const Blend&) {
  if (!denoises(model)) return {Index(12) * model.size()};
  return {Index(12) * model.size() + 3 * model.parameters().size(), 3, true};
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const Blend&) {
  return std::make_unique<BlendCorrection>(problem);
}

}  // namespace opshift::detail
