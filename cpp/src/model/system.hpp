// One matrix of a structure, ready to multiply and to solve with.
#pragma once

#include "linalg/krylov.hpp"
#include "model/gaps.hpp"
#include "model/structure.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

using Parameters = std::shared_ptr<const std::vector<double>>;

// What a system is for, and the memory that must still fit once it is factorised.
struct Reserve {
  double bytes = 0;
  int factors = 0;  // more of the same size
  Use use = Use::kManyLoads;
  double total(const Analysis* analysis) const {
    return bytes + (analysis ? factors * analysis->factor_bytes() : 0);
  }
};

class System {
 public:
  static constexpr double kAccuracy = 1e-10;

  // `name` is for error messages.
  System(std::shared_ptr<const Structure> structure, Parameters parameters,
         const SolverOptions& options, int threads, Reserve reserve, const std::string& name,
         Parameters dispersion = nullptr);

  const Structure& structure() const { return *structure_; }
  int size() const { return structure_->size; }
  Span parameters() const { return *parameters_; }
  const double* dispersion() const { return dispersion_ ? dispersion_->data() : nullptr; }
  Span boundary_weights() const { return boundary_weights_; }
  const Solver& solver() const { return *solver_; }
  const LaneProduct& product() const;
  // By the approximate factor or by multigrid, which are close to the inverse in every direction.
  bool iterates() const { return !solver_->exact() && !options_.preconditioner; }
  bool by_multigrid() const { return by_multigrid_; }
  // Of a chain whose walks last so long that a residual's rounding would swamp their rare steps.
  // Its samples cannot be iterated on, and are factorised.
  bool stiff() const { return stiff_; }
  int loose_parts() const { return loose_.count; }
  const LooseParts& loose() const { return loose_; }
  // Onto the range of the matrix, which is everything unless it floats.
  void project(Block& x) const;
  // Null if it is solved by iterating.
  const Analysis* analysis() const { return analysis_.get(); }

  // x = A^-1 b, where x may be b. An iterative solve stops at the relative energy error `accuracy`.
  void solve(const Block& b, ConjugateGradients& work, Block& x, double accuracy = kAccuracy) const;
  // The same for one vector, in place and faster. False, with x as it was, if there is no such way.
  bool solve_vector(double* x) const {
    return loose_.count == 0 && solver_->solve_vector(x, kAccuracy);
  }
  // The same if it iterates, from a guess as Solver::solve_from takes it.
  void iterate(Span guess, std::vector<double>& x, double accuracy) const;

  // The sum of x^T M x over the columns of a row-major x. Unlike a product with the assembled
  // matrix, it does not cancel at high contrast. Without symmetry it is that of |M x|^2.
  double energy(const double* x, Index columns) const;

  // A system of the same structure, solved in the same way.
  std::unique_ptr<System> sibling(std::vector<double> parameters, int threads,
                                  const std::string& name) const;

  double analysis_seconds = 0, factor_seconds = 0, factor_bytes = 0;
  const char* solver_name = "preconditioner";

 private:
  bool may_choose_multigrid() const;
  bool wants_multigrid() const;
  void prepare_multigrid(int threads, Reserve reserve);
  void prepare_factor(int threads, Reserve reserve, const std::string& name);
  // Leaves `analysis_` null to iterate.
  void plan(const Assembly& assembly, int threads, Reserve reserve);
  void factorise(Assembly& assembly, int threads);
  bool solve_singly(const Block& b, Block& x, double accuracy) const;
  void settle_entries(const Block& b, ConjugateGradients& work, Block& x) const;

  std::shared_ptr<const Structure> structure_;
  Parameters parameters_, dispersion_;
  SolverOptions options_;
  Use use_;
  std::shared_ptr<const Analysis> analysis_;
  LooseParts loose_;
  std::vector<double> boundary_weights_;
  bool stiff_ = false, by_multigrid_ = false;
  std::unique_ptr<const Solver> solver_;
  mutable std::mutex product_mutex_;
  mutable std::unique_ptr<LaneProduct> product_;
};

class Prior;

// Where a model keeps its posterior once that is fitted; see `posterior_of`.
struct PosteriorCache {
  std::mutex mutex;
  std::shared_ptr<const Structure> structure;  // which the prior refers to
  std::shared_ptr<const Prior> prior;
};

struct ModelState {
  std::shared_ptr<const Structure> structure;
  Parameters parameters, coefficients;  // one and the same unless there is a transfer
  NoisePtr noise;
  Transfer transfer;
  std::shared_ptr<const Gaps> gaps = nullptr;  // if any parameter is unmeasured
  std::shared_ptr<PosteriorCache> posterior = std::make_shared<PosteriorCache>();

  std::mutex mutex;
  std::weak_ptr<const System> system;  // shared while some inverse keeps it alive
  OrderingKey system_key;
};

struct ModelAccess {
  static Model holding(Model any, std::shared_ptr<ModelState> state) {
    return any.state_ = std::move(state), any;
  }
};

// Whether the model has a transfer. Its zeros then differ from sample to sample, so that no sample
// can be solved with another's factor.
inline bool maps(const Model& model) { return bool(model.state().transfer.map); }
// The coefficients for these measured values. Throws InputError if the transfer gives a bad one.
std::vector<double> mapped(const Model& model, Span values);
// A grid's parameters, with each block of two cells along every axis set to its mean. Empty unless
// the model is a grid of cells.
std::vector<double> at_half_resolution(const Model& model);
// The same matrix as a model without a transfer, whose noise is that of the coefficients.
Model of_coefficients(const Model& model);

// The model's observation, in another structure with the same parameters. The two share one
// posterior, unless the structures differ in which parameters they use.
Model restructured(const Model& model, std::shared_ptr<const Structure> structure);

// The coefficients as far as they can be positive: a count of zero does not say that an edge is
// absent, and the posterior gives it a weight.
std::vector<double> possible_parameters(const Model& model);

// Throws MemoryLimitError unless a system, `factorised` already or not, and the reserve fit.
void require_room(const Analysis* analysis, Reserve reserve, double limit, bool factorised);

// The model's own matrix, factorised. `fresh` tells whether this call did the work.
std::shared_ptr<const System> observed_system(const Model& model, const SolverOptions& options,
                                              int threads, Reserve reserve, bool& fresh);

}  // namespace opshift::detail
