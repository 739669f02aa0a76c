#include "shift/blend_terms.hpp"

namespace opshift::detail {
namespace {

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
