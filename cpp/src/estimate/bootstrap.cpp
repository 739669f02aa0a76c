#include "estimate/bootstrap.hpp"

#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// A sample's solve may stop once its error is about this share of how far the sample moves x. Flows
// and resistances feel only the square of that. An approximate factor needs a lower tolerance,
// because its residual understates the error. benchmarks/test_speed.py chose these.
constexpr double kTolerance = 0.05, kIterativeTolerance = 0.01, kChainTolerance = 0.2;
// Large problems solve their samples more loosely, since the errors average out over many unknowns.
// They also judge convergence by a typical noise factor, and not by the smallest of millions.
constexpr double kLooseTolerance = 0.4, kLooseIterativeTolerance = 0.05, kTypicalFactor = 0.3;

// The relative error of a solve with a sample's own factor.
constexpr double kOwnFactorAccuracy = 1e-5;

// Each reading's position on its scale, in each lane.
struct Positions {
  Block x;
  std::vector<Lanes> numbers = {};
  Lanes at(Index k) const {
    return k < x.rows() ? row_of({x.data(), true}, k) : numbers[k - x.rows()];
  }
};

// A copy of those. Single precision halves the memory for x, and is ample for a scatter.
struct KeptPositions {
  Buffer<float> x;
  std::vector<Lanes> numbers;
  Index size;
  void keep(const Positions& found, bool of_x) {
    size = found.x.rows(), numbers = found.numbers;
    if (of_x) x.assign(found.x.data(), found.x.data() + size * kLanes);
  }
  Lanes at(Index k) const {
    if (k >= size) return numbers[k - size];
    Lanes lanes;
    std::copy_n(&x[k * kLanes], kLanes, lanes.begin());
    return lanes;
  }
};

}  // namespace

class BootstrapWorker final : public Worker {
 public:
  explicit BootstrapWorker(const Bootstrap& shared) : b_(shared) {
    const bool loose = size_ >= kLargeModel, exact = system_.solver().exact();
    tolerance_ = loose ? (exact ? kLooseTolerance : kLooseIterativeTolerance)
                       : (exact ? kTolerance : kIterativeTolerance);
    if (loose && exact) samples_.least_floor = kTypicalFactor;
  }

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    const auto visit = [&](Ensemble::Member member, const double* dispersion) {
      read(range, dispersion);
      columns[kSteps] = columns[kSteps] + samples_.steps;
      columns[kFactorised] = samples_.factorised;
      if (member == Ensemble::kDenoised || !b_.ensemble_.posterior()) return;
      (member == Ensemble::kTruth ? truths_ : plain_).keep(found_, b_.covers(0));
    };
    columns[kMended] = drawer_.draw(range, samples_.parameters(), cg_.spare(), visit);
  }

  void write_field(Moments& moments) override {
    cg_ = ConjugateGradients(int(size_));  // frees its memory, to make room for the moments
    moments.field_means.resize(b_.field_rows()), moments.field_scatter.resize(b_.field_rows());
    Lanes used;
    std::fill_n(used.begin(), moments.count, 1.0);
    for (Index k = b_.first_; k < b_.readings(); ++k) {
      Lanes error = found_.at(k);  // without a posterior, the truth is at 0
      if (b_.ensemble_.posterior()) {
        const Lanes denoised = found_.at(k), truth = truths_.at(k);
        const Lanes gap = (1 / b_.ensemble_.step()) * (plain_.at(k) - denoised);
        moments.set_field(b_.row(k, Bootstrap::kTruths), truth, used);
        moments.set_field(b_.row(k, Bootstrap::kGap), gap, used);
        moments.set_field(b_.row(k, Bootstrap::kDenoised), denoised - truth, used);
        error = denoised - truth + gap;
      }
      moments.set_field(b_.row(k, Bootstrap::kPlain), error, used);
      if (k < size_) continue;
      // So that no one sample decides. A bounded function would flatten errors that are all large.
      for (double& value : error) value = std::asinh(value / 2);
      Lanes power = 1;
      for (int p = 0; p < 4; ++p)
        moments.set_field(b_.power_row(k) + p, power = power * error, used);
    }
  }

  // The positions for one set of parameters.
  std::vector<double> positions_of(Span parameters) {
    samples_.parameters().fill(parameters.data());
    read({0, 1}, nullptr);
    std::vector<double> positions(b_.readings());
    for (Index k = b_.first_; k < b_.readings(); ++k) positions[k] = found_.at(k)[0];
    return positions;
  }

 private:
  static constexpr Index kBatch = 64;

  // Solves the samples' parameters, and sets `found_`.
  void read(SampleRange range, const double* dispersion) {
    const Span centre = b_.centre_.readings;
    found_.numbers.assign(centre.begin() + size_, centre.end());
    if (!system_.structure().symmetric && b_.ensemble_.posterior() && !maps(b_.setting_.model))
      return read_chain(range, dispersion);
    maps(b_.setting_.model) ? solve_one_by_one(range) : solve_together(range, dispersion);
    for (Index k = size_; k < centre.size(); ++k) {
      Lanes& number = found_.numbers[k - size_];
      number = number - centre[k];
      place(k, 1, number.data());
    }
    for (Index i = b_.first_; i < size_; i += kBatch)
      place(i, std::min(kBatch, size_ - i), found_.x.data() + i * kLanes);
  }

  // A rare state's entry can move by many powers of ten, which a change from the centre would lose.
  // Without a posterior this does not serve, since counts of zero put entries on the very end.
  void read_chain(SampleRange range, const double* dispersion) {
    samples_.load(range, 0, dispersion);
    const Setting& setting = b_.setting_;
    solve_entries(setting.forcing, b_.centre_.readings, samples_, kChainTolerance,
                  {kTolerance, setting.x_range.low, setting.x_range.high}, cg_, found_.x);
    system_.project(found_.x);
    const std::vector<double> zeros(size_);
    const Solved solved{system_, zeros, 1, &samples_, range.count, &found_.x};
    for (size_t r = 0; r < setting.responses.size(); ++r)
      setting.responses[r]->read(solved, &found_.numbers[b_.starts_[r]]);
    for (Index k = b_.first_; k < b_.readings(); ++k) {
      const Scale scale = b_.scale(k);
      double* row = k < size_ ? found_.x.data() + k * kLanes : found_.numbers[k - size_].data();
      for (int lane = 0; lane < kLanes; ++lane) row[lane] = scale.position(row[lane]);
    }
  }

  // Each of these two sets the responses' numbers, and the change from the centre's solution.
  void solve_one_by_one(SampleRange range) {
    if (b_.covers(0)) found_.x.clear();
    for (int lane = 0; lane < range.count; ++lane) {
      std::vector<double> readings = b_.read_mapped(samples_.parameters().lane(lane), 1);
      for (size_t k = 0; k < found_.numbers.size(); ++k)
        found_.numbers[k][lane] = readings[size_ + k];
      for (Index i = 0; i < size_; ++i) readings[i] -= b_.centre_.readings[i];
      if (b_.covers(0)) found_.x.set_lane(lane, readings.data());
    }
  }

  void solve_together(SampleRange range, const double* dispersion) {
    using Reads = Response::Reads;
    samples_.load(range, 0, dispersion);
    const Span centre = b_.centre_.readings;
    Block& change = found_.x;
    std::vector<Lanes>& numbers = found_.numbers;
    const Solved solved{system_, centre, 1, &samples_, range.count, &change, &cg_, tolerance_};
    const auto read_those = [&](Reads reads) {
      for (size_t r = 0; r < b_.setting_.responses.size(); ++r) {
        const Response& response = *b_.setting_.responses[r];
        if (response.reads() == reads) response.read(solved, &numbers[b_.starts_[r]]);
      }
    };
    read_those(Reads::kMatrix);
    if (!b_.setting_.forcing.idle()) {
      const bool goes_on = solve_loosely(change);
      read_those(Reads::kBoth);
      if (goes_on) cg_.coast(change);
      system_.project(change);
      read_those(Reads::kSolution);
    }
  }

  // Sets the change from the centre's solution. True if half a step more comes almost free.
  bool solve_loosely(Block& change) {
    const Forcing& forcing = b_.setting_.forcing;
    if (!system_.structure().symmetric) {
      solve_change(forcing, b_.centre_.readings, samples_, kChainTolerance, cg_, cg_.spare(),
                   change);
      return false;
    }
    change.fill(b_.centre_.readings.data());
    forcing.residual(samples_, change, cg_.right_hand_side());
    system_.project(cg_.right_hand_side());
    return samples_.correct(tolerance_, cg_, change);
  }

  // Turns changes from the centre into positions, for readings that share a range and a unit.
  void place(Index reading, Index count, double* rows) const {
    if (b_.scale(reading).linear()) {
      const Lanes factor = 1 / b_.scale(reading).slope(0);
      return kernels().combine(count, factor.data(), rows, nullptr, nullptr, rows);
    }
    std::array<double, 2> rates[kBatch];
    for (Index k = 0; k < count; ++k) rates[k] = b_.scale(reading + k).rates();
    kernels().log_odds(count, rates[0].data(), rows);
  }

  const Bootstrap& b_;
  const System& system_ = *b_.centre_.system;
  const Index size_ = b_.size_;
  double tolerance_;
  Ensemble::Drawer drawer_{b_.ensemble_};
  Samples samples_{system_, false};
  ConjugateGradients cg_{int(size_)};
  Positions found_{Block(size_)};
  KeptPositions truths_, plain_;
};

Bootstrap::Bootstrap(const Setting& setting, const Ensemble& ensemble, const Centre& centre,
                     bool of_x)
    : setting_(setting),
      ensemble_(ensemble),
      centre_(centre),
      size_(centre.system->size()),
      first_(of_x && !setting.forcing.idle() ? 0 : size_) {
  for (const auto& response : setting.responses) {
    starts_.push_back(Index(ranges_.size()));
    for (const Range range : response->ranges()) ranges_.push_back(range);
  }
  for (Index i = 0; i < size_; ++i) x_unit_ = std::max(x_unit_, std::abs(centre.readings[i]));
}

Index Bootstrap::worker_rows(const Structure& structure, bool posterior) {
  return Index(structure.symmetric ? 5 : 12) * structure.size +
         (posterior ? 3 * structure.parameter_count + 2 * Index(structure.size) : 0);
}

std::unique_ptr<Worker> Bootstrap::worker() const {
  return std::make_unique<BootstrapWorker>(*this);
}

// A standard deviation from M samples has the relative variance (kurtosis - 1) / (4 M).
double Bootstrap::precision(const Moments& moments) const {
  double sum = 0, counted = 0;
  for (Index k = size_; k < readings(); ++k) {
    const double* m = &moments.field_means[power_row(k)];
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

// Errors are summed in units of the centre's values, so that their squares cannot overflow.
Scale Bootstrap::scale(Index reading) const {
  const double value = centre_.readings[reading];
  const double unit = reading < size_ ? x_unit_ : std::abs(value);
  // A transfer's zeros can put a sample on the very end of a range, which has no logarithm.
  return {value, maps(setting_.model) ? Range() : range(reading), unit > 0 ? unit : 1};
}

std::vector<double> Bootstrap::read_mapped(Span values, int threads) const {
  std::vector<double> coefficients = mapped(setting_.model, values);
  if (std::equal(coefficients.begin(), coefficients.end(), centre_.system->parameters().begin()))
    return centre_.readings;
  const auto system =
      centre_.system->sibling(std::move(coefficients), threads, "a sample's matrix");
  return setting_.read(*system, setting_.forcing.solve(*system, kOwnFactorAccuracy), threads);
}

std::vector<double> Bootstrap::plain_positions(const std::vector<double>& plain) const {
  if (const double step = ensemble_.step(); step < 1) {  // it must go as the samples' went
    std::vector<double> positions = BootstrapWorker(*this).positions_of(ensemble_.observed());
    for (double& position : positions) position /= step;
    return positions;
  }
  std::vector<double> positions(plain.size());
  for (Index k = first_; k < Index(plain.size()); ++k) {  // bounded, if the samples' are
    positions[k] = setting_.structure.symmetric ? scale(k).bounded_position(plain[k])
                                                : scale(k).position(plain[k]);
  }
  return positions;
}

Errors Bootstrap::errors(const Moments& moments, Index reading) const {
  const auto scatter = [&](Row which) {
    const Index at = row(reading, which);
    const double variance = moments.field_scatter[at] / double(moments.count - 1);
    require(std::isfinite(variance), "the samples' solutions overflow; scale the load down");
    return Scatter{moments.field_means[at], variance};
  };
  if (!ensemble_.posterior()) return {scatter(kPlain)};
  return {scatter(kPlain), true, scatter(kDenoised), scatter(kGap), scatter(kTruths)};
}

}  // namespace opshift::detail
