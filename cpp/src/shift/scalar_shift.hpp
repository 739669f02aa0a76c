// What "es", "gs" and "rs" share. All fit A^-1 - beta left A^-1 right, and differ in the norm.
//
// With x = S^-1 q, y = A^-1 q and k = left S^-1 right q, the bootstrap's squared error in any norm
// is |x - y|^2 - 2 beta <k, x - y> + beta^2 |k|^2. Each sample yields these three in each norm.
// The error of the part that boundary values drive counts in x - y, though it is not in k.
#pragma once

#include "shift/correction.hpp"
#include "shift/probes.hpp"

namespace opshift::detail {

// What solves that were cut short may have left out of the denominator. It joins beta's error.
inline constexpr int kTruncation = kFirstOwnColumn;
// A norm's first column. The three are the plain error, the numerator and the denominator.
enum Norm { kEnergyNorm = kTruncation + 1, kL2Norm = kEnergyNorm + 3, kGivenNorm = kL2Norm + 3 };

struct ScalarShift {
  Norm norm;
  OperatorPtr given_norm, left, right;
  bool factorise;
  bool residual = false;  // |A x|^2 takes the place of the energy, as it must without symmetry
};

class ScalarWorker : public Worker {
 public:
  ScalarWorker(const Problem& problem, const ScalarShift& shift);
  void run(SampleRange range, std::vector<Lanes>& columns) final;

 protected:
  // Solves for x and k, whatever the matrices and the solver are.
  virtual void add_probe(SampleRange range, int probe, std::vector<Lanes>& columns);
  static void add(std::vector<Lanes>& columns, Norm norm, const Lanes& error,
                  const Lanes& numerator, const Lanes& denominator);

  const Problem& problem_;
  const ScalarShift& shift_;
  Samples samples_{*problem_.observed, shift_.factorise};
  Probes probes_{problem_};
  ConjugateGradients cg_{problem_.observed->size()};
  Block x_{problem_.observed->size()}, y_ = x_, q_ = x_;

 private:
  Block shifted_ = x_, k_ = x_;
  std::vector<double> driven_;  // what the boundary values drive in A
};

class ScalarEstimator : public Correction, public ShiftEstimator {
 public:
  ScalarEstimator(const Problem& problem, ScalarShift shift)
      : problem_(problem), shift_(std::move(shift)) {
    shift_.residual |= !problem.observed->structure().symmetric;
  }
  int width() const final { return std::max(shift_.norm, kL2Norm) + 3; }
  std::unique_ptr<Worker> worker() const override {
    return std::make_unique<ScalarWorker>(problem_, shift_);
  }
  Estimate beta(const Moments& moments) const final;
  double precision(const Moments& moments) const final;

  Findings fit(const Sample& sample, Report& report) final;
  const Estimator& estimator(int) final { return *this; }
  std::shared_ptr<const Inverse> inverse(const Findings& findings) final {
    return scalar_shifted(problem_.observed, findings.at(0), shift_.left, shift_.right);
  }

 protected:
  const Problem& problem_;
  ScalarShift shift_;
};

}  // namespace opshift::detail
