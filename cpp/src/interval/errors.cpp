#include "interval/errors.hpp"

#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

// Quantities feel a solve's error by its square, and the widths are known to no better than this.
constexpr double kTolerance = 0.2;

class ErrorWorker final : public Worker {
 public:
  explicit ErrorWorker(const ErrorEstimator& shared)
      : e_(shared),
        centre_(shared.centre_),
        noise_(*shared.problem_.model.noise()),
        seed_(shared.problem_.options.seed),
        samples_(*centre_.system, false),
        cg_(centre_.system->size()),
        field_(shared.field_rows()) {
    if (x_.rows() >= kLargeSystem && centre_.system->solver().exact()) samples_.least_floor = 0.3;
  }

  const Block* field() const override { return &field_; }

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    field_.clear();
    truths_.assign(centre_.values.begin(), centre_.values.end());
    if (centre_.prior) {
      Block& parameters = samples_.parameters();
      e_.scatter_->draw_block(centre_.system->parameters(), range.streams(seed_, kTruth).data(),
                              parameters.data());
      samples_.load(range, 0);
      truths_ = solve(range, columns, -1, e_.kOwn);
      if (centre_.witnessed)
        std::copy_n(rows_of(e_.kOwn), x_.rows() * kLanes, rows_of(e_.kWitness));
      observe(range);
      if (centre_.witnessed) {
        samples_.load(range, 0);
        compare(range, columns, e_.kWitness);
      }
      if (centre_.denoises)
        centre_.prior->update_block(parameters, range.count, parameters, dispersion_);
      samples_.load(range, 0, centre_.denoises ? dispersion_.data() : nullptr);
    } else {
      samples_.draw(noise_, seed_, range);
    }
    compare(range, columns, e_.kOwn);
    columns[kMended] = samples_.mended;
  }

 private:
  using Side = ErrorEstimator::Side;

  double* rows_of(Side side) { return field_.data() + side * e_.side_rows() * kLanes; }

  // Replaces the truths in the samples with their observations.
  void observe(SampleRange range) {
    Block& parameters = samples_.parameters();
    const std::vector<Stream> streams = range.streams(seed_, kSample);
    const Index count = parameters.rows();
    if (noise_.likelihood().factors) {
      noise_.draw_block(std::vector<double>(count, 1.0), streams.data(), dispersion_.data());
      double *values = parameters.data(), *factors = dispersion_.data();
      for (Index k = 0; k < count * kLanes; ++k) values[k] *= factors[k];
      return;
    }
    std::vector<double> observed(count);
    for (int lane = 0; lane < range.count; ++lane) {
      checkpoint();
      noise_.draw(parameters.lane(lane), streams[lane], observed.data());
      parameters.set_lane(lane, observed.data());
    }
  }

  // Adds `sign` times the samples' change of x to the field, and returns their quantities.
  std::vector<Lanes> solve(SampleRange range, std::vector<Lanes>& columns, double sign, Side side) {
    if (e_.forcing_.sources.empty() && e_.forcing_.drive.idle()) {
      x_.clear();
    } else {
      solve_change(e_.forcing_, centre_.x, samples_, kTolerance, cg_, spare_, x_);
      double *x = x_.data(), *errors = rows_of(side);
      const double factor = sign / e_.x_unit_;
      for (Index k = 0; k < x_.rows() * kLanes; ++k) {
        const double own = centre_.x[k / kLanes];
        errors[k] += factor * (!centre_.positive ? x[k]
                               : own > 0         ? std::log(std::max(1 + x[k] / own, 1e-9))
                                                 : 0);
        x[k] += own;
      }
    }
    auto values = e_.readout_.sampled(samples_, range.count, kTolerance, cg_, x_, spare_);
    columns[kSteps] = columns[kSteps] + samples_.steps;
    columns[kFactorised] = samples_.factorised;
    return values;
  }

  void compare(SampleRange range, std::vector<Lanes>& columns, Side side) {
    const std::vector<Lanes> estimates = solve(range, columns, 1, side);
    for (size_t q = 0; q < truths_.size(); ++q) {
      for (int lane = 0; lane < range.count; ++lane) {
        const auto put = [&](int part, double value) {
          field_.data()[e_.row(side, q, part) * kLanes + lane] = value;
        };
        const double estimate = estimates[q][lane], truth = truths_[q][lane];
        const double centre = centre_.values[q], size = std::abs(estimate) + std::abs(truth);
        const bool same_sign = centre != 0 && estimate / centre > 0 && truth / centre > 0;
        put(e_.kError, (estimate - truth) / e_.unit(q));
        put(e_.kLogRatio, same_sign ? std::log(estimate / truth) : 0);
        put(e_.kOtherSign, !same_sign);
        for (int k = 0; k < 4 && size > 0; ++k)
          put(e_.kPowers + k, std::pow((estimate - truth) / size, k + 1));
      }
    }
  }

  const ErrorEstimator& e_;
  const Centre& centre_;
  const Noise& noise_;
  std::uint64_t seed_;
  Samples samples_;
  ConjugateGradients cg_;
  std::vector<Lanes> truths_;  // of the quantities
  Block field_, x_{centre_.system->size()}, spare_ = x_;
  Block dispersion_{centre_.system->parameters().size()};
};

ErrorEstimator::ErrorEstimator(const Problem& problem, const Forcing& forcing,
                               const Readout& readout, const Centre& centre)
    : problem_(problem), forcing_(forcing), readout_(readout), centre_(centre) {
  if (centre.prior) scatter_ = centre.prior->belief.scatter();
  for (const double value : centre.x) x_unit_ = std::max(x_unit_, std::abs(value));
  if (x_unit_ == 0 || centre.positive) x_unit_ = 1;
}

Index ErrorEstimator::worker_rows(const Structure& structure, bool posterior) {
  return Index(structure.symmetric ? 8 : 14) * structure.size +
         (posterior ? 2 * structure.parameter_count : 0);
}

std::unique_ptr<Worker> ErrorEstimator::worker() const {
  return std::make_unique<ErrorWorker>(*this);
}

// A deviation from M samples has the relative variance (kurtosis - 1) / 4 M.
Estimate ErrorEstimator::beta(const Moments& moments) const {
  double sum = 0, counted = 0;
  for (size_t q = 0; q < readout_.size(); ++q) {
    const double* m = &moments.field_means[row(kOwn, q, kPowers)];
    const double variance = m[1] - m[0] * m[0];
    if (!(variance > 1e-6 * m[1] + 1e-24)) continue;  // rounding would decide
    sum += (m[3] - 4 * m[0] * m[2] + 6 * m[0] * m[0] * m[1] - 3 * std::pow(m[0], 4)) /
           (variance * variance);
    ++counted;
  }
  const double kurtosis = std::max(3.0, sum / std::max(counted, 1.0));
  return {0, std::sqrt((kurtosis - 1) / (4 * double(moments.count)))};
}

std::string ErrorEstimator::shortfall(const Moments& moments) const {
  return text("the intervals' widths are known to ", beta(moments).standard_error,
              "; raise max_samples");
}

Scatter ErrorEstimator::read(const Moments& moments, Index row, double unit) {
  const Scatter found{unit * moments.field_means[row],
                      unit * std::sqrt(moments.field_scatter[row] / double(moments.count - 1))};
  require(std::isfinite(found.deviation), "the samples' solutions overflow; scale the load down");
  return found;
}

std::optional<Scatter> ErrorEstimator::of_logarithm(const Moments& moments, Side side,
                                                    size_t q) const {
  if (moments.field_means[row(side, q, kOtherSign)] > 0) return std::nullopt;
  return read(moments, row(side, q, kLogRatio), 1);
}

}  // namespace opshift::detail
