#include "shift/scalar_shift.hpp"

#include "runtime/text.hpp"

namespace opshift::detail {

ScalarWorker::ScalarWorker(const Problem& problem, const ScalarShift& shift)
    : problem_(problem), shift_(shift) {
  if (problem.driven()) driven_ = problem.question->boundary.solve(*problem.observed);
}

void ScalarWorker::run(SampleRange range, std::vector<Lanes>& columns) {
  samples_.draw(*problem_.model.noise(), problem_.options.seed, range);
  for (int probe = 0; probe < problem_.options.probes; ++probe) add_probe(range, probe, columns);
  columns[kSteps] = samples_.steps / problem_.options.probes;
  columns[kFactorised] = samples_.factorised;
  columns[kMended] = samples_.mended;
}

void ScalarWorker::add(std::vector<Lanes>& columns, Norm norm, const Lanes& error,
                       const Lanes& numerator, const Lanes& denominator) {
  columns[norm] = columns[norm] + error;
  columns[norm + 1] = columns[norm + 1] + numerator;
  columns[norm + 2] = columns[norm + 2] + denominator;
}

void ScalarWorker::add_probe(SampleRange range, int probe, std::vector<Lanes>& columns) {
  const System& observed = *problem_.observed;
  const double tolerance = problem_.tolerance();
  Block& image = cg_.work();  // holds products between solves

  probes_.draw(range, probe, q_);
  observed.project(q_);
  // The inverse leaves a load's constant part alone. Only "rs" for white loads keeps its formula.
  if (observed.structure().constant_rate != 0 && (shift_.norm != kEnergyNorm || !problem_.white()))
    add_constant(0 - mean(q_), q_);
  observed.solve(q_, cg_, y_, tolerance / 10);
  samples_.solve(q_, tolerance, cg_, x_);
  const Lanes centre_energy = dot(q_, shift_.residual ? q_ : y_);
  const Block& shifted = apply_or_keep(shift_.right, q_, shifted_);

  // u^T (A - S) v has mean zero and is the leading part of <k, x - y>_A, for u = A^-1 right q.
  Lanes numerator_control, denominator_control;
  const bool controlled = problem_.centred() && !shift_.left && !shift_.residual;
  if (controlled) {
    if (shift_.right) observed.solve(shifted, cg_, k_, tolerance / 10);
    const Block& u = shift_.right ? k_ : y_;
    denominator_control = observed.product().apply(u, image);
    numerator_control = dot(y_, image);
    denominator_control = 2 * (denominator_control - samples_.product().apply(u, image));
    numerator_control = numerator_control - dot(y_, image);
  }

  Block moved(x_.rows());
  if (problem_.driven()) {
    Block residual(x_.rows());  // its mean is zero too
    solve_change(problem_.question->boundary, driven_, samples_, tolerance, cg_, residual, moved);
    if (controlled) numerator_control = numerator_control + dot(shift_.right ? k_ : y_, residual);
  }

  if (shift_.right) samples_.solve(shifted, tolerance, cg_, k_);
  const Block& k = apply_or_keep(shift_.left, shift_.right ? k_ : x_, shifted_);
  if (shift_.left) observed.project(shifted_);
  Block& error = y_;
  combine(1, x_, -1, y_, error);
  if (problem_.driven()) combine(1, error, 1, moved, error);

  add(columns, kL2Norm, dot(error, error), dot(k, error), dot(k, k));
  if (shift_.residual) {
    Block& k_image = q_;
    observed.product().apply(k, k_image);
    observed.product().apply(error, image);
    add(columns, kEnergyNorm, dot(image, image), dot(k_image, image), dot(k_image, k_image));
    add_weight(problem_, dot(k_image, k_image), centre_energy, columns);
  } else {
    const Lanes k_energy = observed.product().apply(k, image);
    add_weight(problem_, &k == &x_ ? k_energy : observed.product().apply(x_, image), centre_energy,
               columns);
    const Lanes error_energy = observed.product().apply(error, image);
    add(columns, kEnergyNorm, error_energy, dot(k, image) - numerator_control,
        k_energy - denominator_control);
  }
  if (shift_.norm == kGivenNorm) {
    const Lanes k_square = dot(k, apply_or_keep(shift_.given_norm, k, image));
    for (int lane = 0; lane < range.count; ++lane) {
      require(!(k_square[lane] < 0), "B is not positive semidefinite, so it defines no norm");
    }
    apply_or_keep(shift_.given_norm, error, image);
    add(columns, kGivenNorm, dot(error, image), dot(k, image), k_square);
  }
}

Estimate ScalarEstimator::beta(const Moments& moments) const {
  Estimate found = moments.ratio(shift_.norm + 1, shift_.norm + 2);
  if (moments.means[kTruncation] > 0) {
    found.standard_error =
        std::hypot(found.standard_error, moments.ratio(kTruncation, shift_.norm + 2).value);
  }
  return found;
}

// A load can want a beta near zero, which no sample count gives to a relative `rtol`. It is enough
// that the error in beta costs the share rtol^2 of the plain solve's error. For white loads only a
// biased law can; otherwise beta is at least `share`.
double ScalarEstimator::precision(const Moments& moments) const {
  const double share = std::max(0.0, moments.ratio(shift_.norm, shift_.norm + 2).value);
  if (problem_.question) return relative_error(moments, std::sqrt(share));
  return relative_error(moments, problem_.model.noise()->traits().unbiased ? 0 : share);
}

Findings ScalarEstimator::fit(const Sample& sample, Report& report) {
  const Moments moments = sample(0);
  const double beta = report.beta;
  const auto reduction = [&](int norm) {
    return moments.ratio({{norm + 1, 2 * beta}, {norm + 2, -beta * beta}}, {{norm, 1.0}});
  };
  if (!shift_.residual) report.energy_reduction = reduction(kEnergyNorm);
  report.l2_reduction = reduction(kL2Norm);
  report.predicted_reduction = reduction(shift_.norm).value;
  const bool plain =
      !shift_.given_norm && !shift_.left && !shift_.right && !shift_.residual && problem_.white();
  // The theorem needs E[S] <= A: unbiased noise, and a matrix that is linear or concave in it.
  if (plain && problem_.model.noise()->traits().unbiased &&
      (problem_.centred() || problem_.observed->structure().monotone)) {
    const double share = std::max(0.0, moments.ratio(shift_.norm, shift_.norm + 2).value);
    report.bounds = {share, std::sqrt(share)};
  }
  return {beta};
}

}  // namespace opshift::detail
