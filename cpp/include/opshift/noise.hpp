// Noise laws: how an observation of the parameters scatters around the truth.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "opshift/diagnostic.hpp"
#include "opshift/matrix.hpp"

namespace opshift {

namespace detail {
class Placement;
}
namespace noise {
struct Fit;
}

// A counter-based random stream: its numbers depend on (seed, index) and on nothing else.
class Stream {
 public:
  Stream(std::uint64_t seed, std::uint64_t index);
  std::uint64_t key() const { return key_; }
  std::uint64_t bits();
  double uniform();  // in (0, 1)
  double normal();

 private:
  std::uint64_t key_;
  std::uint64_t counter_ = 0;
};

// What the estimators may assume of a law. The defaults assume nothing.
struct NoiseTraits {
  bool unbiased = false;       // E[sample] = parameters, which allows the control variate
  bool positive = false;       // a positive parameter stays positive
  bool identical = false;      // every parameter's factor has the same distribution
  bool silent = false;         // every sample equals the parameters
  bool heavy_inverse = false;  // E[1 / factor^2] is infinite
  // Bounds on the factor sample / parameter.
  double smallest_factor = 0.0;
  double largest_factor = std::numeric_limits<double>::infinity();
  Index size = 0;          // the number of parameters that the law is made for, or 0 for any
  double level_error = 0;  // the relative error of the law's own standard deviation
  bool ceiling = false;    // the noise may be anything from none up to this
  // The share by which samples drawn around an observation may misjudge its bias. It is large for a
  // law under which an observation looks very unlike its truth.
  double doubt = 0;
  // The share of the variance that moves many parameters together, and that `likelihood` leaves
  // out.
  double shared = 0;
};

// The distribution of a factor's logarithm, as atoms. For a continuous one, use a thousand or more.
struct FactorTable {
  std::vector<double> logs, chances;
};

// What the posterior must know of a law: that it is made of independent factors, or of counts.
struct Likelihood {
  std::function<FactorTable(double setting)> factors;
  std::vector<double> settings = {1};  // positive, or 0 for no noise; one, or one per parameter
  double count_unit = 0;               // positive if each parameter is this times a Poisson count
  std::vector<int> groups = {};        // of each count, if each group's total is given
  std::vector<double> keep = {};  // one, or one per parameter, if the rest are dropped at random
  // If not empty, the factors' logarithms are a Gaussian field with these lengths, in cells.
  std::vector<double> lengths = {};
  // A count of mean m has the variance setting m (1 + count_excess m).
  double count_excess = 0;
  // The errors add to the values, which may be negative. The posterior learns the errors' size and
  // correlation from what `draw` gives.
  bool additive = false;
};

// Derive from this, and override `draw`, for a law of your own. Several threads call it at once.
class Noise {
 public:
  virtual ~Noise() = default;
  virtual NoiseTraits traits() const { return {}; }

  // Writes one noisy copy of `parameters` to `sample`, taking all randomness from `stream`.
  virtual void draw(Span parameters, Stream stream, double* sample) const = 0;

  // The same for kLanes streams, into a block. A lane whose key equals lane 0's repeats lane 0.
  virtual void draw_block(Span parameters, const Stream* streams, double* block) const;

  // The default knows nothing, which rules the posterior out.
  virtual Likelihood likelihood() const { return {}; }

  // For the library's own use: this law on a model's parameters, or null if places do not matter.
  virtual std::shared_ptr<const Noise> placed(const detail::Placement&) const { return nullptr; }

  // What was learned, if this is a model's law from `noise::learn`.
  virtual const noise::Fit* fit() const { return nullptr; }

  // Signs that these are not the parameters that the law was made for.
  virtual std::vector<Warning> warnings(Span /*parameters*/) const { return {}; }
};

using NoisePtr = std::shared_ptr<const Noise>;

// Independent factors of mean 1. `std` is relative: one value, or one per parameter.
namespace noise {

class Spread {
 public:
  Spread(double value) : values(1, value) {}
  template <class Values, class = decltype(Span(std::declval<const Values&>()))>
  Spread(const Values& each) : values(Span(each).begin(), Span(each).end()) {}
  std::vector<double> values;
};

NoisePtr two_point(Spread std);  // 1 - std or 1 + std; std < 1
NoisePtr gamma(Spread std);
NoisePtr log_normal(Spread std);
NoisePtr uniform(Spread std);     // std < 1 / sqrt(3)
NoisePtr bernoulli(Spread keep);  // 1 / keep with probability keep, otherwise 0

// Log-normal with median 1: a share `level` of the factors lies between 1 / factor and factor.
NoisePtr log_normal_within(Spread factor, double level = 0.95);
// The parameter is a power of what was measured, and `law` describes the measurement: the exponent
// is -1 for a resistance, and 4 for a radius.
NoisePtr power(NoisePtr law, double exponent);

// On a Grid: log-normal factors whose logarithms, a distance r apart, have the correlation
// exp(-r^2 / (2 length^2)). `length` is one value, or one per axis.
NoisePtr correlated_log_normal(Spread std, Spread length);

// Normal errors that add. Here `std` is in the values' own units. On a Grid, a `length` correlates
// them as it does the logarithms above.
NoisePtr additive(Spread std, Spread length = 0.0);

// The law's standard deviation is itself known only to this relative error.
NoisePtr uncertain(NoisePtr law, double error);

NoisePtr poisson(double unit = 1);  // `unit` times a Poisson count
// `size` draws with replacement in proportion to the weights, each with an equal share of their
// total. 0 is as many as there are parameters.
NoisePtr resample(Index size = 0);

struct Measured {
  std::vector<double> mean;  // NaN for a parameter that was never measured
  std::vector<double> std;   // its relative standard error: one value, or one per parameter
  NoisePtr law;              // of the mean
  double unit = 0;           // of that law, if it is Poisson's
  std::vector<Warning> warnings = {};  // about the measurements
};

// `measurements` has a row for each repeat, with NaN for a gap. With `pooled`, all parameters were
// measured with one relative error. The law is gamma, or Poisson's if some repeats are zero.
Measured from_repeats(const DenseMatrix& measurements, bool pooled = false);

// The same table, or one row for one field. The law is fitted when a model is built with it, and
// `model.noise()->fit()` then has the result. `std` is left empty.
Measured learn(const DenseMatrix& measurements);
// The same for fields of this shape, in C order. Knowing which values are neighbours, it can mend
// stray pixels and shifts before it takes the mean.
Measured learn(const DenseMatrix& measurements, const std::vector<int>& shape);

// One measurement of a value m has the variance constant^2 + unit m + (std m)^2, besides any shared
// factors.
struct Fit {
  int repeats = 1;
  bool counts = false;  // it is a scaled Poisson count; otherwise m times a factor
  double unit = 0, std = 0;
  double skew = 0;  // of the factor's generalised gamma law: 0 is log-normal, and 1 gamma
  std::vector<double> lengths;  // as `correlated_log_normal` has them; empty if independent
  double shared = 0;            // the std of a factor that all counts at a node share
  std::vector<double> totals;   // of each period's counts, over their mean
  double error = 0;             // as for `uncertain`
  bool ceiling = false;         // the field is rough, so the noise may be less

  // Of a chain: the variance along its slow modes, over the multinomial law's. `unit` is that of
  // a single count.
  double dispersion = 0;

  // What was seen: (value, standard deviation) in bins; and by axis, correlations at 1, 2, ...
  // cells.
  std::vector<std::array<double, 2>> scatter;
  std::vector<std::vector<double>> correlations;

  bool additive = false;  // the errors add to the values, and `constant` is their main part
  double constant = 0;
  // Where the instrument's range ends, if values pile up there.
  double lowest = -std::numeric_limits<double>::infinity(), highest = -lowest;

  std::string sentence() const;  // for a report
};

}  // namespace noise
}  // namespace opshift
