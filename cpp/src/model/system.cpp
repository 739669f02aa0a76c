#include "model/system.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "model/solvers.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostIterativeSteps = 2000;

}  // namespace

void require_room(const Analysis* analysis, Reserve reserve, double limit, bool factorised) {
  const double bytes = analysis ? analysis->bytes() : 0;
  const double missing = analysis && !factorised ? analysis->factor_bytes() : 0;
  require_memory(analysis ? "the Cholesky factor and the sampling buffers" : "the sampling buffers",
                 bytes + reserve.total(analysis), limit, bytes - missing);
}

System::System(std::shared_ptr<const Structure> structure, Parameters parameters,
               const SolverOptions& options, int threads, Reserve reserve, const std::string& name,
               Parameters dispersion)
    : structure_(std::move(structure)),
      parameters_(std::move(parameters)),
      dispersion_(std::move(dispersion)),
      options_(options) {
  Stopwatch watch;
  Assembly assembly = structure_->assemble(*parameters_, this->dispersion());
  product_ = std::move(assembly.product);
  for (const double entry : assembly.values.diagonal) {
    require(std::isfinite(entry), name, " overflows; scale the ", structure_->parameter_name,
            " down");
  }
  if (structure_->floating) loose_ = structure_->loose_parts(*parameters_);
  pin(loose_, assembly.values);
  if (!options.preconditioner) analysis_ = structure_->analysis(assembly.pattern, options, threads);
  require_room(analysis(), reserve, options.max_memory, false);
  analysis_seconds = watch.lap();
  if (options.preconditioner) {
    const SparseMatrix matrix = to_sparse(*assembly.pattern, std::exchange(assembly.values, {}));
    solver_ = as_preconditioner(options.preconditioner(matrix), size());
  } else {
    try {
      solver_ = std::make_unique<Cholesky>(analysis_, *assembly.pattern, assembly.values, threads);
    } catch (const NotPositiveDefiniteError& error) {
      throw NotPositiveDefiniteError(text(name, " is not positive definite: ", error.what()));
    }
  }
  if (loose_.count > 0) solver_ = as_pseudo_inverse(std::move(solver_), loose_);
  factor_seconds = watch.lap();
}

void System::project(Block& x) const { remove_means(loose_, x); }

const LaneProduct& System::product() const {
  const std::lock_guard lock(product_mutex_);
  if (!product_) product_ = structure_->product(*parameters_, dispersion());
  return *product_;
}

void System::solve(const Block& b, ConjugateGradients& work, Block& x, double accuracy) const {
  if (solver_->exact()) {
    solver_->solve(b, work.work(), x);
    return;
  }
  const bool solved =
      work.solve(product(), *solver_, b, accuracy * accuracy, kMostIterativeSteps, x);
  require(solved, "solver: conjugate gradients on the observed matrix failed after ", work.steps,
          " steps; the matrix and the preconditioner must both be symmetric positive definite");
}

std::unique_ptr<System> System::sibling(std::vector<double> parameters, int threads,
                                        const std::string& name) const {
  return std::make_unique<System>(
      structure_, std::make_shared<const std::vector<double>>(std::move(parameters)), options_,
      threads, Reserve(), name);
}

double System::energy(const double* x, Index columns) const {
  Block block(size()), image(size());
  double sum = 0;
  for (Index first = 0; first < columns; first += kLanes) {
    block.clear();
    for (Index i = 0; i < size(); ++i) {
      std::copy_n(x + i * columns + first, std::min<Index>(kLanes, columns - first),
                  block.data() + i * kLanes);
    }
    for (const double value : product().apply(block, image)) sum += value;
  }
  return sum;
}

std::shared_ptr<const System> observed_system(const Model& model, const SolverOptions& options,
                                              int threads, Reserve reserve, bool& fresh) {
  ModelState& state = model.state();
  OrderingKey key(options);
  const bool shareable = !options.preconditioner;
  std::shared_ptr<const System> system;
  if (shareable) {
    const std::lock_guard lock(state.mutex);
    if (key == state.system_key) system = state.system.lock();
  }
  fresh = !system;
  if (system) {
    require_room(system->analysis(), reserve, options.max_memory, true);
    return system;
  }
  if (state.noise->likelihood().count_unit > 0)
    require_connected(*state.structure, *state.parameters);
  system = std::make_shared<const System>(state.structure, state.parameters, options, threads,
                                          reserve, "the observed matrix");
  if (shareable) {
    const std::lock_guard lock(state.mutex);
    state.system = system;
    state.system_key = std::move(key);
  }
  return system;
}

}  // namespace opshift::detail
