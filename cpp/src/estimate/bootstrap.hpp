// Measures the errors that the plain answer and the denoised answer make on an ensemble's samples,
// where the truth is known.
#pragma once

#include "estimate/rule.hpp"
#include "estimate/subject.hpp"
#include "prior/ensemble.hpp"
#include "sampling/estimator.hpp"

namespace opshift::detail {

class Bootstrap final : public Estimator {
 public:
  // Both must outlive it.
  Bootstrap(const Subject& its_subject, const Ensemble& its_ensemble)
      : subject(its_subject), ensemble(its_ensemble) {}

  int width() const override { return kLoopColumns; }
  Index field_rows() const override { return power_row(subject.readings()); }
  int samples_at_once() const override { return subject.one_by_one ? 1 : kLanes; }
  std::unique_ptr<Worker> worker() const override;
  double precision(const Moments& moments) const override;  // of the intervals' widths
  std::string shortfall(const Moments& moments) const override;

  // Where the plain answer for the real observation lies on each sampled reading's scale, given its
  // readings. Empty if there are none.
  std::vector<double> plain_positions(Span plain, int threads) const;
  Errors errors(const Moments& moments, Index reading) const;

  const Subject& subject;
  const Ensemble& ensemble;
  int threads_in_sample = 1;  // if they are read one by one

 private:
  friend class BlockWorker;
  friend class SampleWorker;
  // Calls set(row, value) for each row of a reading, given its three positions. T is a number or
  // Lanes. Without a posterior there is only `denoised`, which is then the observation's.
  template <class T, class Set>
  void write_rows(Index reading, const T& truth, const T& plain, const T& denoised,
                  const Set& set) const;
  std::vector<double> positions_of(Span values, int threads) const;

  // The moments' field has these rows for each reading. Then it has four more for each number that
  // is not of x: the powers of the plain answer's error, which tell how long its tails are.
  enum Row { kPlain, kDenoised, kGap, kTruths, kRows };
  Index row(Index reading, int which) const {
    return (ensemble.posterior() ? kRows : 1) * (reading - subject.first) + which;
  }
  Index power_row(Index reading) const {
    return row(subject.readings(), 0) + 4 * (reading - subject.entries);
  }
};

}  // namespace opshift::detail
