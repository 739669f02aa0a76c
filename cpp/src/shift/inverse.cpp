#include "shift/inverse.hpp"

#include <cmath>

#include "model/acting.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

bool is_finite(double value) { return std::isfinite(value); }

class ScalarShifted final : public Inverse {
 public:
  ScalarShifted(std::shared_ptr<const System> observed, double beta, OperatorPtr left,
                OperatorPtr right)
      : Inverse(std::move(observed)),
        beta_(beta),
        left_(std::move(left)),
        right_(std::move(right)) {}

  bool transposes() const override { return multiple().has_value(); }
  std::optional<double> multiple() const override {
    return left_ || right_ ? std::nullopt : std::optional(1 - beta_);
  }

  void apply(Block& b, InverseWork& work) const override {
    system_->project(b);
    const Block& shifted = apply_or_keep(right_, b, work.first);
    if (!left_) {
      combine(1, b, -beta_, shifted, b);
      invert(b, work, b);
      return;
    }
    if (right_) invert(shifted, work, work.first);
    invert(b, work, b);
    combine(1, b, -beta_, apply_or_keep(left_, shifted, work.second), b);
    system_->project(b);
  }

 private:
  double beta_;
  OperatorPtr left_, right_;
};

class Blended final : public Inverse {
 public:
  Blended(std::shared_ptr<const System> observed, std::shared_ptr<const System> denoised,
          const std::vector<Term>& terms, const std::vector<double>& coefficients)
      : Inverse(std::move(observed)),
        denoised_(std::move(denoised)),
        diagonal_(system_->structure().assemble(system_->parameters(), nullptr).values.diagonal) {
    for (size_t j = 0; j < terms.size(); ++j) weights_[int(terms[j])] = coefficients.at(j);
  }

  std::optional<double> multiple() const override { return std::nullopt; }

  void apply(Block& b, InverseWork& work) const override {
    Block &sum = work.first, &term = work.second;
    system_->solve(b, work.cg, sum);
    if (weight(Term::kKnown) != 0) {
      multiply(system_->structure().known, sum, term);
      system_->solve(term, work.cg, term);
      combine(weight(Term::kInverse), sum, weight(Term::kKnown), term, sum);
    } else {
      scale(weight(Term::kInverse), sum, sum);
    }
    if (weight(Term::kDenoised) != 0) {
      denoised_->solve(b, work.cg, term);
      combine(1, sum, weight(Term::kDenoised), term, sum);
    }
    divide_by_diagonal(*system_, b, {diagonal_.data(), false}, b);
    combine(1, sum, weight(Term::kDiagonal), b, b);
  }

  const System& boundary_system() const override { return denoised_ ? *denoised_ : *system_; }

 private:
  double weight(Term term) const { return weights_[int(term)]; }

  std::shared_ptr<const System> denoised_;
  Buffer<double> diagonal_;
  std::array<double, 4> weights_ = {};
};

}  // namespace

void Inverse::invert(const Block& b, InverseWork& work, Block& x) const {
  if (!work.transposed || system_->structure().symmetric) return system_->solve(b, work.cg, x);
  system_->solver().solve_transposed(b, work.cg.work(), x);
}

// Where every matrix solves a constant load exactly, a shift could only spoil that part.
void Inverse::apply_keeping_constants(Block& b, InverseWork& work) const {
  const double rate = system_->structure().constant_rate;
  if (rate == 0) return apply(b, work);
  const Lanes level = mean(b);
  if (!work.transposed) add_constant(0 - level, b);
  apply(b, work);
  add_constant(ratio(level, rate) - (work.transposed ? mean(b) : 0), b);
}

void Inverse::solve(const double* b, Index columns, Index row_step, Index column_step, int threads,
                    bool transposed, double* x) const {
  const int n = system_->size();
  const Structure& structure = system_->structure();
  const auto mass = [&](Index i, bool applies) {
    if (applies && !takes_sources(structure, i)) return 0.0;
    return applies && !structure.masses.empty() ? structure.masses[i] : 1;
  };
  if (columns == 1 && multiple() && std::all_of(b, b + n, is_finite)) {
    const double factor = *multiple();
    for (int i = 0; i < n; ++i) x[i] = factor * mass(i, !transposed) * b[i];
    if (system_->solve_vector(x)) {
      for (int i = 0; i < n; ++i) x[i] *= mass(i, transposed);
      return require(std::all_of(x, x + n, is_finite), "the solution overflows; scale b down");
    }
  }
  struct Buffers {
    Block block;
    InverseWork work;
  };
  std::vector<std::unique_ptr<Buffers>> buffers(threads);
  parallel_for((columns + kLanes - 1) / kLanes, threads, [&](Index task, int thread) {
    if (!buffers[thread]) buffers[thread].reset(new Buffers{Block(n), InverseWork(n)});
    const Index first = task * kLanes, count = std::min<Index>(kLanes, columns - first);
    double* block = buffers[thread]->block.data();
    for (Index i = 0; i < n; ++i) {
      std::fill_n(block + i * kLanes, kLanes, 0.0);
      for (Index lane = 0; lane < count; ++lane) {
        const double value = b[i * row_step + (first + lane) * column_step];
        if (!std::isfinite(value)) {
          throw InputError(text("b[", i, columns > 1 ? text(", ", first + lane) : "", "] is ",
                                value, "; it must be finite"));
        }
        block[i * kLanes + lane] = mass(i, !transposed) * value;
      }
    }
    buffers[thread]->work.transposed = transposed;
    apply_keeping_constants(buffers[thread]->block, buffers[thread]->work);
    for (Index i = 0; i < n; ++i) {
      for (Index lane = 0; lane < count; ++lane) {
        const double value = mass(i, transposed) * block[i * kLanes + lane];
        if (!std::isfinite(value)) throw InputError("the solution overflows; scale b down");
        x[i * row_step + (first + lane) * column_step] = value;
      }
    }
  });
}

std::vector<double> Inverse::driven(const std::vector<Fixed>& boundary) const {
  const Forcing forcing{{}, system_->structure().drive(boundary)};
  std::vector<double> x = forcing.solve(boundary_system());
  for (double& value : x) value += forcing.drive.level;
  return x;
}

std::shared_ptr<const Inverse> scalar_shifted(std::shared_ptr<const System> observed, double beta,
                                              OperatorPtr left, OperatorPtr right) {
  if (beta == 0) return std::make_shared<Inverse>(std::move(observed));
  return std::make_shared<ScalarShifted>(std::move(observed), beta, std::move(left),
                                         std::move(right));
}

const char* term_name(Term term) {
  const char* const names[] = {"inverse", "diagonal", "known", "denoised"};
  return names[int(term)];
}

void divide_by_diagonal(const System& system, const Block& b, Weights diagonal, Block& out) {
  if (&b != &out) scale(1, b, out);
  system.project(out);
  double* values = out.data();
  for (Index k = 0; k < out.rows() * kLanes; ++k) {
    const double divisor = diagonal.values[diagonal.per_lane ? k : k / kLanes];
    values[k] = divisor > 0 ? values[k] / divisor : 0;
  }
  system.project(out);
}

std::shared_ptr<const Inverse> blended(std::shared_ptr<const System> observed,
                                       std::shared_ptr<const System> denoised,
                                       const std::vector<Term>& terms,
                                       const std::vector<double>& coefficients) {
  return std::make_shared<Blended>(std::move(observed), std::move(denoised), terms, coefficients);
}

}  // namespace opshift::detail
