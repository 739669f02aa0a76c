// Measures the errors that the plain solve and the denoised solve make on an ensemble's samples,
// where the truth is known.
//
// A *reading* is one number that gets an interval: an entry of x, or after those a response's.
#pragma once

#include "estimate/rule.hpp"
#include "prior/ensemble.hpp"
#include "sampling/estimator.hpp"

namespace opshift::detail {

// From this many unknowns, samples are solved more loosely, and fewer are drawn.
inline constexpr int kLargeModel = 8192;

// What the samples lie around: the denoised matrix, or without a posterior the observed one.
struct Centre {
  std::shared_ptr<const System> system;
  std::vector<double> readings;  // x lacks the drive's level
};

class Bootstrap final : public Estimator {
 public:
  // All must outlive it. Without `of_x`, it keeps no errors for the entries of x.
  Bootstrap(const Setting& setting, const Ensemble& ensemble, const Centre& centre, bool of_x);

  // The rows of all the blocks that one worker holds, besides its block of samples.
  static Index worker_rows(const Structure& structure, bool posterior);

  int width() const override { return kLoopColumns; }
  Index field_rows() const override { return power_row(readings()); }
  std::unique_ptr<Worker> worker() const override;
  double precision(const Moments& moments) const override;  // of the intervals' widths
  std::string shortfall(const Moments& moments) const override;

  // Whether the samples move this reading, and their errors are kept.
  bool covers(Index reading) const { return reading >= first_; }
  Range range(Index reading) const {
    return reading < size_ ? setting_.x_range : ranges_[reading - size_];
  }
  Scale scale(Index reading) const;
  // Every reading for these measured values, which are mapped and get a factor of their own.
  std::vector<double> read_mapped(Span values, int threads) const;
  // Where the plain solve of the real observation lies on each reading's scale, given its readings.
  // Empty if there are none.
  std::vector<double> plain_positions(const std::vector<double>& plain) const;
  Errors errors(const Moments& moments, Index reading) const;

 private:
  friend class BootstrapWorker;
  // The moments' field has these rows for each reading. Then it has four more for each number that
  // is not of x: the powers of the plain solve's error, which tell how long its tails are.
  enum Row { kPlain, kDenoised, kGap, kTruths, kRows };
  Index readings() const { return Index(centre_.readings.size()); }
  Index row(Index reading, int which) const {
    return (ensemble_.posterior() ? kRows : 1) * (reading - first_) + which;
  }
  Index power_row(Index reading) const { return row(readings(), 0) + 4 * (reading - size_); }

  const Setting& setting_;
  const Ensemble& ensemble_;
  const Centre& centre_;
  const Index size_, first_;   // of x, and the first reading that is covered
  std::vector<Range> ranges_;  // of the responses' numbers
  std::vector<Index> starts_;  // where each response's numbers begin among those
  double x_unit_ = 0;
};

}  // namespace opshift::detail
