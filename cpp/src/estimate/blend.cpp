// "blend": sum_j c_j K_j in place of (1 - beta) A^-1, fitted in the energy norm by the bootstrap,
// with each K_j built from the sample's parameters. This is opshift's own extension.
//
// An observation is rougher than its truth, which would make the bootstrap shy of denoising. So
// where denoising applies, the bootstrap's truth is the observation smoothed to a truth's
// roughness.
#include "estimate/blend_fit.hpp"
#include "estimate/blend_terms.hpp"
#include "estimate/probes.hpp"
#include "model/denoiser.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

const FormStructure* form_of(const Model& model) {
  return dynamic_cast<const FormStructure*>(model.state().structure.get());
}

std::vector<Term> terms_of(const Model& model) {
  std::vector<Term> terms = {Term::kInverse, Term::kDiagonal};
  const FormStructure* form = form_of(model);
  if (form && !form->known.values.empty()) terms.push_back(Term::kKnown);
  if (form && model.noise()->traits().positive) terms.push_back(Term::kDenoised);
  return terms;
}

class BlendWorker final : public Worker {
 public:
  BlendWorker(const Problem& problem, const System& truth, const std::vector<Term>& terms,
              const Denoiser* denoiser)
      : problem_(problem),
        truth_(truth),
        terms_(terms),
        denoiser_(denoiser),
        samples_(truth, false),
        denoised_(truth, false),
        probes_(problem.options),
        cg_(truth.size()),
        q_(truth.size()),
        diagonal_(truth.size()),
        images_(terms.size(), Block(truth.size())) {
    if (denoiser) work_.emplace(*denoiser);
  }

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    samples_.draw(*problem_.model.noise(), problem_.options.seed, range);
    samples_.product().diagonal(diagonal_);
    if (denoiser_) {
      denoiser_->denoise(samples_.parameters(), *work_, denoised_.parameters());
      denoised_.load(range, 0);
    }
    for (int probe = 0; probe < problem_.options.probes; ++probe) {
      probes_.draw(range, probe, q_);
      add_probe(columns);
    }
    columns[kSteps] = (samples_.steps + denoised_.steps) / problem_.options.probes;
    columns[kFactorised] = samples_.factorised;
  }

 private:
  void add_probe(std::vector<Lanes>& columns) {
    const BlendFit fit(int(terms_.size()), denoiser_ != nullptr);
    // A solve's error is orthogonal to its result, and so enters the fit only by its square.
    const double tolerance = 100 * problem_.tolerance();
    if (!truth_.solver().exact()) {
      truth_.solve(q_, cg_, images_[0], tolerance / 1000);
      fit.add(columns, fit.target(), dot(q_, images_[0]));
    }
    for (int i = 0; i < int(terms_.size()); ++i) {
      Block& image = images_[i];
      switch (terms_[i]) {
        case Term::kInverse:
          samples_.solve(q_, tolerance, cg_, image);
          if (truth_.solver().exact()) fit.add(columns, fit.target(), cg_.initial);
          break;
        case Term::kDiagonal:
          divide_by_diagonal(truth_, q_, {diagonal_.data(), true}, image);
          break;
        case Term::kKnown:
          multiply(form_of(problem_.model)->known, images_[0], load_);
          samples_.solve(load_, tolerance, cg_, image);
          break;
        case Term::kDenoised: denoised_.solve(q_, tolerance, cg_, image); break;
      }
      fit.add(columns, fit.load(i), dot(image, q_));
      fit.add(columns, fit.gram(i, i), truth_.product().apply(image, cg_.work()));
      for (int j = 0; j < i; ++j) fit.add(columns, fit.gram(i, j), dot(images_[j], cg_.work()));
    }
  }

  const Problem& problem_;
  const System& truth_;
  const std::vector<Term>& terms_;
  const Denoiser* denoiser_;
  std::optional<Denoiser::Work> work_;
  Samples samples_, denoised_;
  Probes probes_;
  ConjugateGradients cg_;
  Block q_, diagonal_, load_{q_.rows()};
  std::vector<Block> images_;  // K_j q
};

class BlendEstimator final : public Estimator {
 public:
  explicit BlendEstimator(const Problem& problem)
      : problem_(problem),
        terms_(terms_of(problem.model)),
        fit_(int(terms_.size()), terms_.back() == Term::kDenoised),
        truth_(problem.observed) {}

  void prepare() override {
    const std::lock_guard lock(mutex_);
    if (terms_.back() != Term::kDenoised || denoiser_) return;
    const Model& model = problem_.model;
    Denoiser denoiser(*form_of(model), model.parameters(), *model.noise(), problem_.options.seed);
    truth_ = sibling(std::move(denoiser.realistic));
    denoiser_.emplace(std::move(denoiser));
  }

  int width() const override { return fit_.width(); }
  std::unique_ptr<Worker> worker() const override {
    return std::make_unique<BlendWorker>(problem_, *truth_, terms_,
                                         denoiser_ ? &*denoiser_ : nullptr);
  }
  Estimate beta(const Moments& moments) const override { return fit_.shrinkage(moments); }
  bool clips_beta() const override { return false; }

  // The predicted gain must be known to `rtol`, or to rtol / 4 of the plain error if it is small;
  // and noise in the coefficients must cost under rtol / 5 of the error that is left.
  bool settled(const Moments& moments, double rtol) const override {
    if (!fit_.resolves_error(moments)) return true;
    const Estimate gain = fit_.reduction(moments, fit_.fit(moments));
    return gain.standard_error <= rtol * std::max(gain.value, 0.25) &&
           fit_.noise_cost(moments) <= rtol / 5;
  }

  void describe(const Moments& moments, Report& report) const override {
    if (denoiser_) {
      report.noise_share = denoiser_->noise_share;
      report.denoised = denoiser_->best;
    }
    const Estimate advantage = fit_.held_out_advantage(moments);
    if (!fit_.resolves_error(moments) || moments.count < kFewestSamples) {
      report.fallback =
          "there is too little noise, or there are too few samples, to fit several terms";
    } else if (!(advantage.value > 2 * advantage.standard_error + 1e-6)) {
      report.fallback = "on samples that it was not fitted on, the blend was no better than es";
    } else {
      const BlendFit::Coefficients c = fit_.fit(moments);
      for (size_t j = 0; j < terms_.size(); ++j)
        report.terms.emplace_back(term_name(terms_[j]), c[j]);
      report.energy_reduction = fit_.reduction(moments, c);
      report.predicted_reduction = report.energy_reduction->value;
    }
  }

  std::shared_ptr<const Inverse> inverse(const Report& report) const override {
    if (report.terms.size() < 2)
      return scalar_shifted(problem_.observed, report.beta, nullptr, nullptr);
    std::vector<double> c;
    for (const auto& term : report.terms) c.push_back(term.second);
    const bool denoises = terms_.back() == Term::kDenoised && c.back() != 0;
    return blended(problem_.observed, denoises ? sibling(report.denoised) : nullptr, terms_, c);
  }

 private:
  std::shared_ptr<const System> sibling(std::vector<double> parameters) const {
    check_parameters(problem_.observed->structure(), parameters, "the denoised parameters");
    return problem_.observed->sibling(std::move(parameters), problem_.options.threads,
                                      "the denoised matrix");
  }

  const Problem& problem_;
  std::vector<Term> terms_;
  BlendFit fit_;
  std::shared_ptr<const System> truth_;
  std::optional<Denoiser> denoiser_;
  std::mutex mutex_;
};

}  // namespace

Needs check(const Model& model, const Blend&) {
  const bool denoises = terms_of(model).back() == Term::kDenoised;
  return {Index(12) * model.size() + (denoises ? 4 * model.parameters().size() : 0),
          denoises ? 3 : 1};
}

std::unique_ptr<Estimator> make_estimator(const Problem& problem, const Blend&) {
  return std::make_unique<BlendEstimator>(problem);
}

}  // namespace opshift::detail
