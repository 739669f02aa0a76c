#include "model/mass.hpp"

#include <numeric>

#include "model/solid.hpp"
#include "noise/streams.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr mention::Argument kMass{"mass"};
// Under a transfer, a cell with less than this share of the typical modulus is partly empty.
constexpr double kFullCell = 0.1;
constexpr int kMostMassSteps = 1000;

std::vector<double> diagonal_of(const SparseMatrix& matrix) {
  std::vector<double> diagonal(matrix.rows, 0.0);
  for (int i = 0; i < matrix.rows; ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
      diagonal[i] += matrix.indices[k] == i ? matrix.values[k] : 0;
  }
  return diagonal;
}

// Conjugate gradients with the diagonal, to which a mass matrix is close.
class MassSolver final : Product, OneStepSolver {
 public:
  explicit MassSolver(SparseMatrix matrix)
      : matrix_(std::move(matrix)), diagonal_(diagonal_of(matrix_)) {}

  // False if the matrix proves not to be positive definite.
  bool invert(const Block& b, Block& x) const {
    ConjugateGradients cg(matrix_.rows);
    x.clear();
    cg.solve(*this, *this, b, 1e-26, kMostMassSteps, x);
    return std::count(cg.broken.begin(), cg.broken.end(), true) == 0;
  }

 private:
  Lanes apply(const Block& x, Block& y) const override {
    multiply(matrix_, x, y);
    return dot(x, y);
  }
  bool exact() const override { return false; }
  Lanes begin(const Block& b, Block& work) const override {
    double* out = work.data();
    for (Index k = 0; k < b.rows() * kLanes; ++k) out[k] = b.data()[k] / diagonal_[k / kLanes];
    return dot(b, work);
  }

  SparseMatrix matrix_;
  std::vector<double> diagonal_;
};

// Row i has a 1 in the column `groups[i]`, unless that is negative.
SparseMatrix membership(const std::vector<int>& groups, int count) {
  SparseMatrix matrix{int(groups.size()), count, {0}, {}, {}};
  for (const int group : groups) {
    if (group >= 0) matrix.indices.push_back(group), matrix.values.push_back(1);
    matrix.starts.push_back(Index(matrix.indices.size()));
  }
  return matrix;
}

// x -= Z (Z^T M Z)^-1 Z^T M x, where the columns of Z are the parts' constants.
std::function<void(Block&)> deflation(const SparseMatrix& mass, const LooseParts& loose) {
  const SparseMatrix constants = membership(loose.part, loose.count),
                     weights = multiply(transpose(constants), mass);
  return [=, solver = MassSolver(multiply(weights, constants))](Block& x) {
    Block sums(weights.rows), means(weights.rows), spread(x.rows());
    multiply(weights, x, sums);
    solver.invert(sums, means);
    multiply(constants, means, spread);
    combine(1, x, -1, spread, x);
  };
}

SparseMatrix over_unknowns(const Structure& structure, const GivenMass& given) {
  const auto* values = std::get_if<std::vector<double>>(&given);
  SparseMatrix matrix = !values ? std::get<SparseMatrix>(given)
                        : values->size() == 1
                            ? diagonal_matrix(std::vector(structure.size, (*values)[0]))
                            : diagonal_matrix(*values);
  check(matrix, "mass");
  const std::vector<int>& slots = structure.boundary.slots;
  const int nodes = structure.description() || slots.empty() ? structure.size : int(slots.size());
  require(matrix.rows == structure.size || matrix.rows == nodes, kMass, " has ", matrix.rows,
          values ? " values" : " rows", "; the model has ", structure.size, " unknowns",
          nodes == structure.size ? "" : text(", or ", nodes, " with those that are held fixed"));
  matrix = checked_symmetric(matrix, matrix.rows, "mass");
  if (matrix.rows == structure.size) return matrix;
  const SparseMatrix free = membership(slots, structure.size);
  return multiply(transpose(free), multiply(matrix, free));
}

void require_definite(const SparseMatrix& matrix) {
  const std::vector<double> diagonal = diagonal_of(matrix);
  for (int i = 0; i < matrix.rows; ++i) {
    require(diagonal[i] > 0, kMass, " is ", diagonal[i], " at ", mention::Unknown{i},
            "; it must be positive");
  }
  if (Index(matrix.values.size()) == matrix.rows) return;
  Block probe(matrix.rows), x(matrix.rows);
  draw_uniform(matrix.rows, SampleRange().streams(0, kPowerMethod).data(), probe.data());
  require(MassSolver(matrix).invert(probe, x), kMass, " is not positive definite");
}

// A grid's rows are per unit of volume. Times the volumes they are symmetric, and so must M be.
void weigh_rows(const std::vector<double>& volumes, SparseMatrix& matrix) {
  for (size_t i = 0; i < volumes.size(); ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) {
      require(
          matrix.values[k] == 0 || std::abs(volumes[matrix.indices[k]] / volumes[i] - 1) < 1e-12,
          kMass,
          " joins cells that differ in volume; for such a grid give one value for each cell");
      matrix.values[k] *= volumes[i];
    }
  }
}

std::vector<double> densities_of(const SolidStructure& solid, const GivenMass& given) {
  const auto* values = std::get_if<std::vector<double>>(&given);
  require(values && (values->size() == 1 || Index(values->size()) == solid.parameter_count), kMass,
          " of a solid is a density; give one value, or one for each of the ",
          solid.parameter_count, " cells");
  std::vector<double> densities(solid.parameter_count, 0.0);
  for (Index cell = 0; cell < solid.parameter_count; ++cell) {
    if (solid.enters(cell)) densities[cell] = (*values)[cell % values->size()];
    require(densities[cell] >= 0 && std::isfinite(densities[cell]), kMass, " holds ",
            densities[cell], "; a density must be finite and not negative");
  }
  require(*std::max_element(densities.begin(), densities.end()) > 0, kMass,
          " is zero in every cell; a density must be positive somewhere");
  return densities;
}

// The mean modulus, with each cell weighted by its own. Empty cells do not change it.
double typical(const std::vector<double>& moduli) {
  const double sum = std::accumulate(moduli.begin(), moduli.end(), 0.0);
  double mean = 0;
  for (const double modulus : moduli) mean += modulus > 0 ? modulus / sum * modulus : 0;
  return mean;
}

}  // namespace

Mass::Mass(const Model& model, const GivenMass& given)
    : solid_(dynamic_cast<const SolidStructure*>(model.state().structure.get())),
      maps_(maps(model)) {
  if (solid_) {
    densities_ = densities_of(*solid_, given);
    return;
  }
  SparseMatrix matrix = over_unknowns(*model.state().structure, given);
  require_definite(matrix);
  weigh_rows(model.state().structure->masses, matrix);
  matrix_ = std::make_shared<const SparseMatrix>(std::move(matrix));
}

Inertia Mass::of(const System& system) const {
  if (solid_) return of_solid(system);
  Inertia inertia{matrix_, std::vector<int>(system.size())};
  std::iota(inertia.moving.begin(), inertia.moving.end(), 0);
  if (system.loose_parts() > 0) inertia.deflate = deflation(*matrix_, system.loose());
  inertia.freedom = system.size() - system.loose_parts();
  return inertia;
}

Inertia Mass::of_solid(const System& system) const {
  const std::vector<double> moduli = solid_->bearing(system.parameters());
  const double full = maps_ ? kFullCell * typical(moduli) : 0;
  const double corner = std::accumulate(solid_->sides.begin(), solid_->sides.end(),
                                        1.0 / solid_->brick.corners, std::multiplies<>());
  std::vector<double> masses(system.size(), 0.0);
  double all = 0, lost = 0;
  solid_->each_cell(moduli, [&](Index cell, int node) {
    const double fill = moduli[cell] < full ? moduli[cell] / full : 1;
    all += densities_[cell], lost += (1 - fill) * densities_[cell];
    for (int e = 0; e < solid_->brick.width; ++e)
      masses[solid_->unknown(node, e)] += corner * fill * densities_[cell];
  });
  Inertia inertia;
  for (int i = 0; i < system.size(); ++i) {
    if (solid_->held(i) || (system.loose_parts() > 0 && system.loose().part[i] >= 0)) continue;
    inertia.moving.push_back(i), inertia.freedom += masses[i] > 0;
  }
  inertia.matrix = std::make_shared<const SparseMatrix>(diagonal_matrix(std::move(masses)));
  inertia.lightened = lost > 0 ? lost / all : 0;
  return inertia;
}

}  // namespace opshift::detail
