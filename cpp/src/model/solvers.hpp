// The solvers besides the factorisations: the user's preconditioner, a transpose, and the
// pseudo-inverse.
#pragma once

#include "model/structure.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

class Preconditioner final : public OneStepSolver {
 public:
  Preconditioner(OperatorPtr inverse, int size) : inverse_(std::move(inverse)) {
    require(inverse_ && inverse_->rows() == size && inverse_->columns() == size,
            "solver must give an operator of size ", size, " x ", size);
  }
  bool exact() const override { return false; }
  Lanes begin(const Block& b, Block& work) const override {
    inverse_->apply(b.data(), work.data());
    const Lanes energy = dot(b, work), square = dot(b, b);
    for (int lane = 0; lane < kLanes; ++lane) {
      require(energy[lane] > 0 || !(square[lane] > 1e-200),
              "solver: the preconditioner is not positive definite: r^T solve(r) is ",
              energy[lane]);
    }
    return energy;
  }

 private:
  OperatorPtr inverse_;
};

class Transposed final : public OneStepSolver {
 public:
  explicit Transposed(std::unique_ptr<const Solver> solver) : solver_(std::move(solver)) {}
  bool exact() const override { return true; }
  Lanes begin(const Block& b, Block& work) const override {
    Block spare(b.rows());
    solver_->solve_transposed(b, spare, work);
    return 0;
  }

 private:
  std::unique_ptr<const Solver> solver_;
};

// Ties one unknown of each loose part to the ground. That makes the matrix definite, and changes a
// solution only by a constant on each part if the load sums to zero there.
inline void pin(const LooseParts& loose, MatrixValues& values) {
  int next = 0;  // parts are numbered by their first unknown
  for (size_t i = 0; i < loose.part.size(); ++i) {
    if (loose.part[i] != next) continue;
    ++next;
    const double weight = values.diagonal[i] > 0 ? values.diagonal[i] : 1;
    values.diagonal[i] += weight;
    if (!values.row_sums.empty()) values.row_sums[i] += weight;
  }
}

// Subtracts each loose part's mean.
inline void remove_means(const LooseParts& loose, Block& x) {
  std::vector<Lanes> sums(loose.count);
  std::vector<double> sizes(loose.count, 0.0);
  double* values = x.data();
  for (size_t i = 0; i < loose.part.size(); ++i) {
    const int part = loose.part[i];
    if (part < 0) continue;
    ++sizes[part];
    for (int lane = 0; lane < kLanes; ++lane) sums[part][lane] += values[i * kLanes + lane];
  }
  for (int part = 0; part < loose.count; ++part) sums[part] = ratio(sums[part], sizes[part]);
  for (size_t i = 0; i < loose.part.size(); ++i) {
    const int part = loose.part[i];
    for (int lane = 0; part >= 0 && lane < kLanes; ++lane)
      values[i * kLanes + lane] -= sums[part][lane];
  }
}

inline void remove_means(const LooseParts& loose, std::vector<double>& x) {
  std::vector<double> sums(loose.count, 0.0);
  std::vector<int> sizes(loose.count, 0);
  for (size_t i = 0; i < loose.part.size(); ++i) {
    if (const int part = loose.part[i]; part >= 0) sums[part] += x[i], ++sizes[part];
  }
  for (size_t i = 0; i < loose.part.size(); ++i) {
    if (const int part = loose.part[i]; part >= 0) x[i] -= sums[part] / sizes[part];
  }
}

// From a solver for the pinned matrix. `loose` must outlive it.
class PseudoInverse final : public OneStepSolver {
 public:
  PseudoInverse(std::unique_ptr<const Solver> pinned, const LooseParts& loose)
      : pinned_(std::move(pinned)), loose_(loose) {}
  bool exact() const override { return pinned_->exact(); }
  Lanes begin(const Block& b, Block& work) const override {
    Block balanced(b.rows());
    scale(1, b, work);
    remove_means(loose_, work);
    const Lanes energy = pinned_->solve(work, balanced, work);
    remove_means(loose_, work);
    return energy;
  }
  bool solve_vector(double* x, double accuracy) const override {  // up to the means
    return pinned_->solve_vector(x, accuracy);
  }
  bool solve_from(Span guess, double* x, double accuracy) const override {
    return pinned_->solve_from(guess, x, accuracy);
  }
  const Solver& unprojected() const override { return *pinned_; }
  void whiten(Block& entries, Block& x) const override { pinned_->whiten(entries, x); }

 private:
  std::unique_ptr<const Solver> pinned_;
  const LooseParts& loose_;
};

}  // namespace opshift::detail
