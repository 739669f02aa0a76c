#include "model/system.hpp"

#include <cmath>

#include "linalg/approximate_cholesky.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/lu.hpp"
#include "linalg/multigrid/multigrid.hpp"
#include "model/contrast.hpp"
#include "model/elements.hpp"
#include "model/solvers.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

constexpr int kMostIterativeSteps = 2000;
constexpr double kStiffSteps = 1e9;  // a walk's mean length; rounding grows by this factor

// In three dimensions multigrid is faster than a factor from this many unknowns on, by use. In two,
// a factor stays faster for far more.
constexpr double kMultigridFrom[] = {5e3, 5e3, 3e4, 4e4, 1e300}, kFlatter = 400;
constexpr double kGridBytes = 140,
                 kSolidBytes = 250;  // of multigrid and its vectors, for each unknown

// Whether many weights would be lost in the rounding of others, or all are near the ends of a
// double's range. The approximate factor never subtracts, and so copes with those.
static bool extreme(Span weights) {
  const double most = *std::max_element(weights.begin(), weights.end()), least = 1e-9 * most;
  if (most > 1e290 || (most > 0 && most < 1e-290)) return true;
  Index positive = 0, lost = 0;
  for (const double weight : weights) positive += weight > 0, lost += weight > 0 && weight < least;
  return 100 * lost > positive;
}

// The error, with another solver as a way out if the model has one that it did not try.
static MemoryLimitError with_other_solver(const MemoryLimitError& error, const Structure& structure,
                                          const SolverOptions& options) {
  if (!structure.symmetric || options.preconditioner || options.kind == SolverKind::kIterative)
    return error;
  const bool iterates = structure.has_edges || structure.dimension > 0;
  const bool chosen = options.kind == SolverKind::kAuto && options.ordering == Ordering::kAuto;
  if (chosen && (structure.has_edges || structure.dimension > 1)) return error;
  const mention::Remedy other{"solver", iterates ? "the solver iterative" : "the solver amg"};
  return MemoryLimitError(diagnose(error.diagnostic(), ". It may fit with ", other));
}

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
      options_(options),
      use_(reserve.use) {
  if (structure_->singular) throw InputError(structure_->singular);
  if (const auto* mesh = dynamic_cast<const ElementStructure*>(structure_.get()))
    mesh->require_supports(*parameters_);
  if (structure_->floating) loose_ = structure_->loose_parts(*parameters_);
  if (!structure_->boundary.rows.empty())
    boundary_weights_ = structure_->boundary_weights(*parameters_, this->dispersion());
  try {
    wants_multigrid() ? prepare_multigrid(threads, reserve)
                      : prepare_factor(threads, reserve, name);
  } catch (const MemoryLimitError& error) {
    if (by_multigrid_ || !may_choose_multigrid())
      throw with_other_solver(error, *structure_, options_);
    prepare_multigrid(threads, reserve);
  }
  if (loose_.count > 0) solver_ = std::make_unique<PseudoInverse>(std::move(solver_), loose_);
  if (structure_->distribution) solver_ = std::make_unique<Transposed>(std::move(solver_));
}

// A grid's samples go eight at a time, for which the approximate factor is the better
// preconditioner. It also copes with faint ties, which multigrid loses.
bool System::may_choose_multigrid() const {
  return structure_->dimension > 1 && !options_.preconditioner &&
         options_.kind != SolverKind::kDirect && options_.ordering == Ordering::kAuto &&
         (!structure_->has_edges ||
          (use_ == Use::kAlone && !has_faint_tie(*structure_, *parameters_, dispersion(), loose_)));
}

bool System::wants_multigrid() const {
  if (options_.kind == SolverKind::kIterative && !structure_->has_edges)
    return structure_->dimension > 0 && !options_.preconditioner;
  const double from = kMultigridFrom[int(use_)] * (structure_->dimension == 2 ? kFlatter : 1);
  if (!structure_->has_edges) return may_choose_multigrid() && size() - loose_.count >= from;
  return size() >= from && !extreme(*parameters_) && may_choose_multigrid();
}

void System::prepare_multigrid(int threads, Reserve reserve) {
  by_multigrid_ = true, analysis_ = nullptr;
  require_memory("multigrid and the sampling buffers",
                 (1 + reserve.factors) * (structure_->has_edges ? kGridBytes : kSolidBytes) *
                         (size() - loose_.count) +
                     24.0 * size() + reserve.bytes,
                 options_.max_memory);
  Stopwatch watch;
  auto [level, apart] = structure_->finest_level(*parameters_, dispersion(), loose_);
  auto multigrid = std::make_unique<Multigrid>(std::move(level), size(), apart, threads);
  solver_name = "iterative", factor_bytes = multigrid->bytes(), factor_seconds = watch.lap();
  solver_ = std::move(multigrid);
}

void System::prepare_factor(int threads, Reserve reserve, const std::string& name) {
  const SolverOptions& options = options_;
  Stopwatch watch;
  Assembly assembly = structure_->assemble(*parameters_, this->dispersion());
  product_ = std::move(assembly.product);
  for (const double entry : assembly.values.diagonal) {
    require(std::isfinite(entry), name, " overflows; scale the ", structure_->parameter_name,
            " down");
  }
  pin(loose_, assembly.values);
  require(
      structure_->symmetric || (!options.preconditioner && options.kind != SolverKind::kIterative),
      "this solver needs a symmetric matrix; for this model use the default");
  if (options.preconditioner) {
    require_room(nullptr, reserve, options.max_memory, false);
    const SparseMatrix matrix = to_sparse(*assembly.pattern, std::exchange(assembly.values, {}));
    solver_ = std::make_unique<Preconditioner>(options.preconditioner(matrix), size());
  } else {
    plan(assembly, threads, reserve);
    analysis_seconds = watch.lap();
    const auto* mesh = dynamic_cast<const ElementStructure*>(structure_.get());
    try {
      factorise(assembly, threads);
      if (mesh)
        mesh->require_regular(*solver_, product(), {assembly.values.diagonal.data(), size()});
    } catch (const NotPositiveDefiniteError& error) {
      throw NotPositiveDefiniteError(diagnose(
          name, structure_->symmetric ? " is not positive definite: " : " has no inverse: ",
          error.diagnostic(), mesh ? ElementStructure::kAdvice : ""));
    }
  }
  factor_seconds = watch.lap();
}

void System::plan(const Assembly& assembly, int threads, Reserve reserve) {
  if (!structure_->symmetric) {
    if (assembly.values.row_sums.empty()) return;  // pivoting will decide the order
    analysis_ = structure_->analysis(assembly.pattern, options_, threads, Use::kNoAlternative);
    reserve.factors = 2 * reserve.factors + 1;  // L and U
    return require_room(analysis(), reserve, options_.max_memory, false);
  }
  const bool applies = !assembly.values.row_sums.empty();
  const double bytes =
      (1 + reserve.factors) * ApproximateCholesky::predicted_bytes(*assembly.pattern) +
      reserve.bytes;
  if (options_.kind != SolverKind::kIterative) {
    const bool free =
        applies && options_.kind == SolverKind::kAuto && options_.ordering == Ordering::kAuto;
    try {
      analysis_ = structure_->analysis(assembly.pattern, options_, threads,
                                       free ? use_ : Use::kNoAlternative);
      require_room(analysis(), reserve, options_.max_memory, false);
      if (analysis_) return;
    } catch (const MemoryLimitError&) {
      if (!free || (options_.max_memory > 0 && bytes > options_.max_memory)) throw;
    }
  }
  require(
      applies,
      "the solver iterative needs a graph or a grid with no negative row sum, a solid, or elements "
      "whose points show them to be of a potential or of displacements; use cholesky or amg");
  require_memory("the approximate factor and the sampling buffers", bytes, options_.max_memory);
  analysis_ = nullptr;
  options_.kind = SolverKind::kIterative;  // for siblings too
}

void System::factorise(Assembly& assembly, int threads) {
  if (!structure_->symmetric) {
    solver_ = analysis_ ? dominant_lu(analysis_, *assembly.pattern, assembly.values)
                        : pivoted_lu(to_sparse(*assembly.pattern, assembly.values));
    solver_name = "lu", factor_bytes = analysis_ ? 2 * analysis_->factor_bytes() : 0;
    if (!analysis_) return;
    Block steps(size()), work(size());
    steps.fill(std::vector<double>(size(), 1.0).data());
    solver_->solve(steps, work, steps);
    const std::vector<double> lengths = steps.lane(0);
    stiff_ = *std::max_element(lengths.begin(), lengths.end()) > kStiffSteps;
    return;
  }
  if (analysis_) {
    solver_ = std::make_unique<Cholesky>(analysis_, *assembly.pattern, assembly.values, threads);
    solver_name = "cholesky", factor_bytes = analysis_->factor_bytes();
    return;
  }
  auto factor =
      std::make_unique<ApproximateCholesky>(*assembly.pattern, std::move(assembly.values), threads);
  solver_name = "iterative", factor_bytes = factor->bytes();
  solver_ = std::move(factor);
}

// A block costs as much as three or four vectors, and often holds just one.
bool System::solve_singly(const Block& b, Block& x, double accuracy) const {
  if (options_.preconditioner) return false;
  std::array<bool, kLanes> own = {true}, used = {};
  for (Index k = 0; k < b.rows() * kLanes; k += kLanes) {
    for (int lane = 0; lane < kLanes; ++lane) {
      used[lane] |= b.data()[k + lane] != 0;
      own[lane] |= b.data()[k + lane] != b.data()[k];
    }
  }
  int count = 0;
  for (int lane = 0; lane < kLanes; ++lane) count += own[lane] && used[lane];
  if (count > 3 && !by_multigrid_) return false;
  scale(1, b, x);
  project(x);
  std::vector<double> first;
  for (int lane = 0; lane < kLanes; ++lane) {
    if (!used[lane]) continue;
    std::vector<double> vector = own[lane] ? x.lane(lane) : first;
    if (own[lane]) solver_->solve_vector(vector.data(), accuracy);
    x.set_lane(lane, vector.data());
    if (lane == 0) first = std::move(vector);
  }
  project(x);
  return true;
}

void System::project(Block& x) const { remove_means(loose_, x); }

void System::iterate(Span guess, std::vector<double>& x, double accuracy) const {
  remove_means(loose_, x);
  solver_->solve_from(guess, x.data(), accuracy);
  remove_means(loose_, x);
}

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
  if (solve_singly(b, x, accuracy)) return;
  const Block load = iterates() && accuracy <= kAccuracy ? b : Block(0);
  const bool solved =
      work.solve(product(), *solver_, b, accuracy * accuracy, kMostIterativeSteps, x);
  require(solved, "solver: conjugate gradients on the observed matrix failed after ", work.steps,
          " steps; the matrix and the preconditioner must both be symmetric positive definite");
  if (load.rows() > 0) settle_entries(load, work, x);
}

// As `solve_vector` does. Few lanes fail this, and those are solved again on their own.
void System::settle_entries(const Block& b, ConjugateGradients& work, Block& x) const {
  Block& error = work.right_hand_side();
  product().apply(x, error);
  combine(1, b, -1, error, error);
  solver_->solve(error, work.work(), error);
  Lanes largest_error, largest;
  for (Index k = 0; k < x.rows() * kLanes; ++k) {
    largest_error[k % kLanes] = std::max(largest_error[k % kLanes], std::abs(error.data()[k]));
    largest[k % kLanes] = std::max(largest[k % kLanes], std::abs(x.data()[k]));
  }
  scale(1, b, error);
  project(error);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (largest_error[lane] <= ApproximateCholesky::kEntrySlack * kAccuracy * largest[lane])
      continue;
    std::vector<double> vector = error.lane(lane);
    solver_->solve_vector(vector.data(), kAccuracy);
    x.set_lane(lane, vector.data());
  }
  project(x);
}

std::unique_ptr<System> System::sibling(std::vector<double> parameters, int threads,
                                        const std::string& name) const {
  return std::make_unique<System>(
      structure_, std::make_shared<const std::vector<double>>(std::move(parameters)), options_,
      threads, Reserve{0, 0, use_}, name);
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
    const Lanes energy = product().apply(block, image);
    for (const double value : structure_->symmetric ? energy : dot(image, image)) sum += value;
  }
  return sum;
}

std::shared_ptr<const System> observed_system(const Model& model, const SolverOptions& options,
                                              int threads, Reserve reserve, bool& fresh) {
  ModelState& state = model.state();
  OrderingKey key = ordering_key(options, reserve.use);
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
    require_connected(*state.structure, *state.coefficients);
  system = std::make_shared<const System>(state.structure, state.coefficients, options, threads,
                                          reserve, "the observed matrix");
  if (shareable) {
    const std::lock_guard lock(state.mutex);
    state.system = system;
    state.system_key = std::move(key);
  }
  return system;
}

}  // namespace opshift::detail
