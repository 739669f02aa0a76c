#include "estimate/bootstrap.hpp"

#include "response/own.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// A copy of positions. Single precision halves the memory for x, and is ample for a scatter.
struct KeptPositions {
  Buffer<float> x;
  std::vector<Lanes> numbers;

  void keep(const Positions& found, const Subject& subject) {
    numbers = found.numbers;
    x.resize((subject.entries - subject.first) * kLanes);
    auto next = x.begin();
    for (const Block* load = found.x.data(); next != x.end(); ++load)
      next = std::copy_n(load->data(), load->rows() * kLanes, next);
  }
  Lanes at(Index k, Index entries) const {
    if (k >= entries) return numbers[k - entries];
    Lanes lanes;
    std::copy_n(&x[k * kLanes], kLanes, lanes.begin());
    return lanes;
  }
};

Lanes position_at(const Positions& found, Index k, Index entries) {
  if (k >= entries) return found.numbers[k - entries];
  const Index size = found.x[0].rows();
  return k < size ? row_of({found.x[0].data(), true}, k)
                  : row_of({found.x[k / size].data(), true}, k % size);
}

// So that no one sample decides. A bounded function would flatten errors that are all large.
double tamed(double error) { return std::asinh(error / 2); }
Lanes tamed(Lanes errors) {
  for (double& error : errors) error = tamed(error);
  return errors;
}

}  // namespace

template <class T, class Set>
void Bootstrap::write_rows(Index k, const T& truth, const T& plain, const T& denoised,
                           const Set& set) const {
  T error = denoised;  // without a posterior, the truth is at 0
  if (ensemble.posterior()) {
    const T gap = (1 / ensemble.step()) * (plain - denoised);
    set(row(k, kTruths), truth), set(row(k, kGap), gap), set(row(k, kDenoised), denoised - truth);
    error = denoised - truth + gap;
  }
  set(row(k, kPlain), error);
  if (k < subject.entries) return;
  T power = 1;
  error = tamed(error);
  for (int p = 0; p < 4; ++p) set(power_row(k) + p, power = power * error);
}

// For the readings that are sampled.
std::vector<double> Bootstrap::positions_of(Span values, int threads) const {
  const std::vector<double> readings = subject.read(values, threads);
  std::vector<double> positions(readings.begin() + subject.first, readings.end());
  for (Index k = subject.first; k < subject.readings(); ++k)
    positions[k - subject.first] = subject.position(k, readings[k]);
  return positions;
}

class SampleWorker final : public Worker {
 public:
  explicit SampleWorker(const Bootstrap& shared) : b_(shared) {}

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    const auto visit = [&](Ensemble::Member member, Span values) {
      if (!b_.ensemble.posterior()) member = Ensemble::kDenoised;
      if (member == Ensemble::kTruth && b_.ensemble.posterior()->one_truth()) return;  // it is at 0
      in_sample(range.first,
                [&] { positions_[member] = b_.positions_of(values, b_.threads_in_sample); });
    };
    columns[kMended] = drawer_.draw_one(range.first, b_.threads_in_sample, visit);
  }

  void write_field(Moments& moments) override {
    moments.field_means.resize(b_.field_rows()), moments.field_scatter.resize(b_.field_rows());
    const auto& [truth, plain, denoised] = positions_;
    for (size_t k = 0; k < denoised.size(); ++k) {
      b_.write_rows(b_.subject.first + Index(k), truth.empty() ? 0 : truth[k],
                    plain.empty() ? 0 : plain[k], denoised[k],
                    [&](Index row, double value) { moments.field_means[row] = value; });
    }
    positions_ = {};
  }

 private:
  const Bootstrap& b_;
  Ensemble::Drawer drawer_{b_.ensemble};
  std::array<std::vector<double>, 3> positions_;  // of each member
};

class BlockWorker final : public Worker {
 public:
  explicit BlockWorker(const Bootstrap& shared) : b_(shared) {}

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    const auto visit = [&](Ensemble::Member member, const double* dispersion) {
      reader_->read(range, dispersion);
      columns[kSteps] = columns[kSteps] + reader_->steps;
      columns[kFactorised] = reader_->factorised;
      if (member == Ensemble::kDenoised || !b_.ensemble.posterior()) return;
      (member == Ensemble::kTruth ? truths_ : plain_).keep(reader_->found, b_.subject);
    };
    columns[kMended] = drawer_.draw(range, reader_->parameters(), reader_->spare(), visit);
  }

  void write_field(Moments& moments) override {
    reader_->release();  // to make room for the moments
    moments.field_means.resize(b_.field_rows()), moments.field_scatter.resize(b_.field_rows());
    Lanes used;
    std::fill_n(used.begin(), moments.count, 1.0);
    const Index entries = b_.subject.entries;
    for (Index k = b_.subject.first; k < b_.subject.readings(); ++k) {
      const bool all = b_.ensemble.posterior();
      b_.write_rows(k, all ? truths_.at(k, entries) : 0, all ? plain_.at(k, entries) : 0,
                    position_at(reader_->found, k, entries),
                    [&](Index row, const Lanes& values) { moments.set_field(row, values, used); });
    }
  }

 private:
  const Bootstrap& b_;
  Ensemble::Drawer drawer_{b_.ensemble};
  std::unique_ptr<Subject::Reader> reader_ = b_.subject.reader();
  KeptPositions truths_, plain_;
};

std::unique_ptr<Worker> Bootstrap::worker() const {
  if (subject.one_by_one) return std::make_unique<SampleWorker>(*this);
  return std::make_unique<BlockWorker>(*this);
}

// A standard deviation from M samples has the relative variance (kurtosis - 1) / (4 M).
double Bootstrap::precision(const Moments& moments) const {
  double sum = 0, counted = 0;
  for (Index k = subject.entries; k < subject.readings(); ++k) {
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

std::vector<double> Bootstrap::plain_positions(Span plain, int threads) const {
  const double step = ensemble.step();
  std::vector<double> positions;
  if (step == 1) {
    for (Index k = subject.first; k < plain.size(); ++k)
      positions.push_back(subject.position(k, plain[k]));
  } else if (subject.one_by_one) {  // it must go as the samples' went
    positions = positions_of(ensemble.observed(), threads);
  } else {
    const auto reader = subject.reader();
    reader->parameters().fill(ensemble.observed().data());
    reader->read({0, 1}, nullptr);
    for (Index k = subject.first; k < subject.readings(); ++k)
      positions.push_back(position_at(reader->found, k, subject.entries)[0]);
  }
  for (double& position : positions) position /= step;
  return positions;
}

Errors Bootstrap::errors(const Moments& moments, Index reading) const {
  const auto scatter = [&](Row which) {
    const Index at = row(reading, which);
    const double variance = moments.field_scatter[at] / double(moments.count - 1);
    require(std::isfinite(variance), "the samples' solutions overflow; scale the load down");
    return Scatter{moments.field_means[at], variance};
  };
  if (!ensemble.posterior()) return {scatter(kPlain)};
  return {scatter(kPlain), true, scatter(kDenoised), scatter(kGap), scatter(kTruths)};
}

}  // namespace opshift::detail
