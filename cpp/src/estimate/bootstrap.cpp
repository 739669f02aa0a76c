#include "estimate/bootstrap.hpp"

#include "estimate/tuning.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {

class BootstrapWorker final : public Worker {
 public:
  explicit BootstrapWorker(const Bootstrap& shared)
      : b_(shared), samples_(*shared.centre.system, false), field_(shared.field_rows()) {
    if (size_ >= tuning::kLooseSolveSize && centre_.system->solver().exact())
      samples_.least_floor = tuning::kTypicalFloor;
  }

  const Block* field() const override { return &field_; }

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    Block& parameters = samples_.parameters();
    const Index entries = b_.readings() * kLanes;
    double* errors = field_.data();
    if (centre_.prior) {
      b_.scatter_->draw_block(centre_.system->parameters(), range.streams(seed_, kTruth).data(),
                              parameters.data());
      samples_.load(range, 0);
      read(range, columns, truths_.data());
      observe(range);
    }
    for (const Bootstrap::Way way : b_.ways) {
      if (way == Bootstrap::kDenoised)
        centre_.prior->update_block(parameters, range.count, parameters, dispersion_);
      centre_.prior
          ? samples_.load(range, 0, way == Bootstrap::kDenoised ? dispersion_.data() : nullptr)
          : samples_.draw(noise_, seed_, range);
      read(range, columns, errors);
      if (centre_.prior)
        kernels().combine(b_.readings(), Lanes(1).data(), errors, Lanes(-1).data(), truths_.data(),
                          errors);
      errors += entries;
    }
    columns[kMended] = samples_.mended;
    const double* last = errors - entries + size_ * kLanes;
    for (size_t k = 0; k < b_.readout.size() * kLanes; ++k) {
      for (int power = 0; power < 4; ++power)  // bounded, so that no one sample decides
        errors[(k / kLanes * 4 + power) * kLanes + k % kLanes] =
            std::pow(std::tanh(last[k] / 2), power + 1);
    }
  }

 private:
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

  // Solves the samples, and writes each reading's position on its scale.
  void read(SampleRange range, std::vector<Lanes>& columns, double* positions) {
    const auto place = [&](Index reading, const Lanes& change) {
      const Scale scale = b_.scale(reading);
      const Lanes found = scale.linear() ? ratio(change, scale.slope(0)) : scale.odds(change);
      double* out = std::copy(found.begin(), found.end(), positions + reading * kLanes) - kLanes;
      if (!scale.linear()) kernels().logarithm(1, out, out);
    };
    if (b_.forcing.sources.empty() && b_.forcing.drive.idle()) {
      x_.clear();
    } else {
      solve_change(b_.forcing, centre_.readings, samples_, tuning::kSolveTolerance, cg_, spare_,
                   x_);
    }
    double* x = x_.data();
    for (Index i = 0; i < size_; ++i) {
      place(i, row_of({x, true}, i));
      for (int lane = 0; lane < kLanes; ++lane) x[i * kLanes + lane] += centre_.readings[i];
    }
    Index reading = size_;
    for (const Lanes& values :
         b_.readout.sampled(samples_, range.count, tuning::kSolveTolerance, cg_, x_, spare_))
      place(reading, values - centre_.readings[reading]), ++reading;
    columns[kSteps] = columns[kSteps] + samples_.steps;
    columns[kFactorised] = samples_.factorised;
  }

  const Bootstrap& b_;
  const Centre& centre_ = b_.centre;
  const Noise& noise_ = *b_.problem.model.noise();
  const std::uint64_t seed_ = b_.problem.options.seed;
  const Index size_ = centre_.system->size();
  Samples samples_;
  ConjugateGradients cg_{int(size_)};
  Block field_, truths_{b_.readings()}, x_{size_}, spare_{size_};
  Block dispersion_{centre_.system->parameters().size()};
};

Bootstrap::Bootstrap(const Problem& its_problem, const Forcing& its_forcing,
                     const Readout& its_readout, const Centre& its_centre)
    : problem(its_problem), forcing(its_forcing), readout(its_readout), centre(its_centre) {
  const bool denoises = centre.prior && centre.prior->replays;
  // Counts can be zero, and the plain solve of a sample would then fail.
  if (!denoises || problem.model.noise()->traits().positive) ways.push_back(kPlain);
  if (denoises) ways.push_back(kDenoised);
  if (centre.prior) scatter_ = centre.prior->belief.scatter();
  for (int i = 0; i < problem.model.size(); ++i)
    x_unit_ = std::max(x_unit_, std::abs(centre.readings[i]));
}

Index Bootstrap::worker_rows(const Structure& structure, bool posterior) {
  return Index(structure.symmetric ? 8 : 14) * structure.size +
         (posterior ? 2 * structure.parameter_count : 0);
}

std::unique_ptr<Worker> Bootstrap::worker() const {
  return std::make_unique<BootstrapWorker>(*this);
}

// A deviation from M samples has the relative variance (kurtosis - 1) / 4 M.
double Bootstrap::precision(const Moments& moments) const {
  double sum = 0, counted = 0;
  for (size_t q = 0; q < readout.size(); ++q) {
    const double* m = &moments.field_means[power_row(q)];
    const double variance = m[1] - m[0] * m[0];
    if (!(variance > 1e-6 * m[1] + 1e-24)) continue;  // rounding would decide
    sum += (m[3] - 4 * m[0] * m[2] + 6 * m[0] * m[0] * m[1] - 3 * std::pow(m[0], 4)) /
           (variance * variance);
    ++counted;
  }
  const double kurtosis = std::max(3.0, sum / std::max(counted, 1.0));
  return std::sqrt((kurtosis - 1) / (4 * double(moments.count)));
}

std::string Bootstrap::shortfall(const Moments& moments) const {
  return text("the intervals' widths are known to ", precision(moments), "; raise max_samples");
}

// Errors are summed in units of the centre's values, so that their squares stay in range.
Scale Bootstrap::scale(Index reading) const {
  const double value = centre.readings[reading];
  const double unit = reading < centre.system->size() ? x_unit_ : std::abs(value);
  return {value, readout.range(reading), unit > 0 ? unit : 1};
}

std::optional<Scatter> Bootstrap::error(const Moments& moments, Way way, Index reading) const {
  const auto found = std::find(ways.begin(), ways.end(), way);
  if (found == ways.end()) return std::nullopt;
  const Index row = (found - ways.begin()) * readings() + reading;
  const double deviation = std::sqrt(moments.field_scatter[row] / double(moments.count - 1));
  require(std::isfinite(deviation), "the samples' solutions overflow; scale the load down");
  return Scatter{moments.field_means[row], deviation};
}

}  // namespace opshift::detail
