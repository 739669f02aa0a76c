// A structure maps parameters to a matrix.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>
#include <vector>

#include "linalg/analysis.hpp"
#include "linalg/multigrid/edge_level.hpp"
#include "linalg/solver.hpp"
#include "model/boundary.hpp"
#include "noise/placement.hpp"
#include "opshift/error.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

// Uncertain parameters come with their *dispersion*, the variance of the logarithm. The matrix is
// then the mean matrix, which differs from that of the means where a weight is a harmonic mean.
// Null stands for none.

// Eight matrices, one for each lane of a block of parameters; or one matrix in every lane.
class LaneProduct : public Product {
 public:
  // Both must stay as they are until the next call.
  virtual void load(const Block& parameters, const double* dispersion, int lanes_in_use) = 0;
  virtual void diagonal(Block& /*out*/) const {}  // of a symmetric one
  // Those of the rows of B, for a structure that has a boundary.
  virtual Weights weights() const { return {nullptr, false}; }
};

struct Assembly {
  std::shared_ptr<const Pattern> pattern;
  MatrixValues values;
  std::unique_ptr<LaneProduct> product = nullptr;  // where it comes free with the values
};

// The connected parts of a graph that have neither ground nor decay.
struct LooseParts {
  int count = 0;
  std::vector<int> part;  // of each unknown, or -1; empty if there are none
};

// A matrix, as Multigrid takes it.
struct Finest {
  std::unique_ptr<Level> level;
  double apart = 1;
};

// What decides an analysis, besides the pattern.
using OrderingKey = std::tuple<Ordering, std::vector<int>, bool, SolverKind, Use>;
inline OrderingKey ordering_key(const SolverOptions& options, Use use) {
  return {options.ordering, options.permutation, bool(options.partitioner), options.kind, use};
}

class Structure : public Placement {
 public:
  // `parameters` must outlive the product.
  virtual std::unique_ptr<LaneProduct> product(Span parameters, const double* dispersion) const = 0;
  virtual std::unique_ptr<LaneProduct> lane_product() const = 0;
  virtual Assembly assemble(Span parameters, const double* dispersion) const = 0;
  virtual LooseParts loose_parts(Span /*parameters*/) const { return {}; }
  // Of each of the boundary's rows.
  virtual std::vector<double> boundary_weights(Span parameters, const double* dispersion) const;
  // These two are for a structure that `has_edges`. The second needs no list of them.
  virtual const Pattern* edges() const { return nullptr; }
  virtual void each_edge(Span /*parameters*/, const double* /*dispersion*/,
                         const EdgeVisitor&) const {}

  // For a structure with a `dimension`. Here it is the assembled matrix, on `nodes`.
  virtual Finest finest_level(Span parameters, const double* dispersion,
                              const LooseParts& loose) const;

  // The coefficients that take effect, and what the user should know of the others.
  virtual std::vector<double> bearing(Span parameters) const {
    return {parameters.begin(), parameters.end()};
  }
  virtual std::vector<Warning> remarks(Span /*parameters*/) const { return {}; }
  // What else a solution gives, by name; see Solution::fields.
  virtual std::map<std::string, std::vector<double>> fields(Span /*x*/, Span /*parameters*/) const {
    return {};
  }

  // Throws if these, though finite and of the right sign, give no matrix.
  virtual void check(Span /*parameters*/) const {}
  // May move samples that would be singular back towards their centre. 1 in the lanes that it did.
  virtual Lanes mend(Block& /*samples*/, Span /*centre*/) const { return 0; }

  // Of a chain: the structure whose solution for `sources`, which it may set, is its distribution.
  virtual std::shared_ptr<const Structure> stationary(Span /*parameters*/,
                                                      std::vector<double>& /*sources*/,
                                                      const SolverOptions&) const {
    throw InputError("a stationary distribution needs a Markov chain");
  }

  // What a grid was built from, for quantities that need it with other sides or regions.
  virtual const Grid* description() const { return nullptr; }

  // The right-hand sides for these sources, which follow one another.
  std::vector<double> weighed(std::vector<double> sources) const {
    for (size_t k = 0; !masses.empty() && k < sources.size(); ++k) sources[k] *= masses[k % size];
    return sources;
  }

  // Whether the solution lies between the boundary values, but for what sources and decay do.
  bool averages() const { return boundary.differences && (monotone || !symmetric) && !floating; }

  // Throws InputError if the values name a place that is not held fixed.
  Drive drive(const std::vector<Fixed>& values) const;

  // Remembers the last analysis, for every model of this structure. As `analyse`.
  std::shared_ptr<const Analysis> analysis(const std::shared_ptr<const Pattern>& pattern,
                                           const SolverOptions& options, int threads,
                                           Use use) const;

  int size = 0;
  Index lane_rows = 0;  // the block rows that a LaneProduct holds
  const char* parameter_name = "parameters";
  bool signed_parameters = false;
  bool cells = false;   // the values that are given for unmeasured or absent parameters are ignored
  bool linear = false;  // the matrix is affine in the parameters
  // Factors in [a, b] on the parameters, with a <= 1 <= b, keep the matrix between a M and b M.
  bool monotone = false;
  bool has_edges = false;  // the rows of B are edges, along which currents flow
  bool floating = false;
  bool symmetric = true;
  // The matrix is the transpose of what is assembled, and solutions are divided by their sum.
  bool distribution = false;
  const char* singular = nullptr;  // why it cannot be solved, whatever the parameters are
  bool exact_entries = false;      // of the solution: no noise moves them, and no shift may
  double constant_rate = 0;        // if not 0, M 1 is this times 1, whatever the parameters are
  bool conserves = false;          // boundary values that are all equal give that constant
  SparseMatrix known;              // F, such as decay; sorted, and with no entries if it is zero
  std::vector<double> masses;      // each unknown's volume, over the boundary's; empty for 1
  GridShape grid;
  int dimension = 0;  // of the space that the unknowns lie in, if multigrid can solve for them
  std::optional<Nodes> nodes;
  Boundary boundary;

 private:
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const Pattern> analysed_pattern_;
  mutable OrderingKey analysed_key_;
  mutable std::shared_ptr<const Analysis> analysis_;
};

// Throws InputError unless these suit the structure. `what` is the name to use for them.
// With `any_sign`, they need only be finite and as many as it has.
void check_parameters(const Structure& structure, Span parameters, const char* what,
                      bool any_sign = false);

// Throws DisconnectedError if these leave a loose part, unless the structure floats.
void require_connected(const Structure& structure, Span parameters);

}  // namespace opshift::detail
