// The linear maps that `shift` returns.
#pragma once

#include <functional>
#include <optional>

#include "model/forcing.hpp"

namespace opshift::detail {

struct InverseWork {
  explicit InverseWork(int size) : cg(size), first(size), second(size) {}
  ConjugateGradients cg;
  Block first, second;
  bool transposed = false;  // whether A^T stands for A
};

// On its own, the plain solve.
class Inverse {
 public:
  explicit Inverse(std::shared_ptr<const System> observed) : system_(std::move(observed)) {}
  virtual ~Inverse() = default;
  const std::shared_ptr<const System>& system() const { return system_; }

  // Replaces right-hand sides with solutions.
  virtual void apply(Block& b, InverseWork& work) const { invert(b, work, b); }
  // Whether it gives its own transpose when A^T stands for A.
  virtual bool transposes() const { return true; }
  // The factor on A^-1, if that is all it is.
  virtual std::optional<double> multiple() const { return 1; }

  // The system that solves for the part that boundary values drive.
  virtual const System& boundary_system() const { return *system_; }
  // That part.
  std::vector<double> driven(const std::vector<Fixed>& boundary) const;

  // For `columns` right-hand sides. Entry i of column c is at i * row_step + c * column_step.
  void solve(const double* b, Index columns, Index row_step, Index column_step, int threads,
             bool transposed, double* x) const;

 protected:
  void invert(const Block& b, InverseWork& work, Block& x) const;

  std::shared_ptr<const System> system_;

 private:
  void apply_keeping_constants(Block& b, InverseWork& work) const;
};

// A^-1 - beta left A^-1 right. A null matrix is the identity.
std::shared_ptr<const Inverse> scalar_shifted(std::shared_ptr<const System> observed, double beta,
                                              OperatorPtr left, OperatorPtr right);

// The terms K_j of the blend.
enum class Term {
  kInverse,   // M^-1
  kDiagonal,  // diag(M)^-1
  kKnown,     // M^-1 F M^-1
  kDenoised,  // M(denoised parameters)^-1
};

const char* term_name(Term term);

// out = b / diagonal, kept within the range of the system's matrix. `out` may be b.
void divide_by_diagonal(const System& system, const Block& b, Weights diagonal, Block& out);

// The terms' sum. `denoised` is null unless kDenoised is a term. It also solves for the boundary
// values.
std::shared_ptr<const Inverse> blended(std::shared_ptr<const System> observed,
                                       std::shared_ptr<const System> denoised,
                                       const std::vector<Term>& terms,
                                       const std::vector<double>& coefficients);

}  // namespace opshift::detail
