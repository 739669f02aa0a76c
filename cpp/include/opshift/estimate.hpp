// The best solution that the data allow, and numbers derived from it, with intervals.
#pragma once

#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "opshift/shift.hpp"

namespace opshift {

// A node is one of a Graph or of Elements, grounded or not; for other models, an unknown. A grid's
// region is also named by its label, negated.
namespace quantities {

// What leaves through these places. On a grid it counts the cells' size.
struct Flow {
  std::vector<Place> where;
};

// The drop between two nodes under a unit current, with no other load. The ground is one conductor.
struct Resistance {
  int a = 0, b = 0;
};

struct Value {
  int node = 0;
};

// A grid's effective coefficient along an axis. It ignores the load, the ground and the decay: the
// two sides of the axis are held at 1 and 0, and the others are closed.
struct Conductivity {
  int axis = 0;
};

// coefficients^T x
struct Linear {
  std::vector<double> coefficients;
};

// Of the solution. Several threads may call it at once.
using Function = std::function<double(Span)>;

}  // namespace quantities

namespace detail {
struct Definition;
}

// One of the structs above, or what one of the functions below returns.
using Quantity = std::variant<quantities::Flow, quantities::Resistance, quantities::Value,
                              quantities::Linear, quantities::Function, quantities::Conductivity,
                              std::shared_ptr<const detail::Definition>>;

namespace quantities {

// The resistance between two sites of a grid, each a list of cells numbered in C order. For this
// pair alone, each site is one node, together with any regions that it overlaps. Inactive cells are
// ignored, and a site that has no others is infinitely far away.
Quantity site_resistance(std::vector<int> a, std::vector<int> b);

// A grid's mean coefficient over its Conductivity along an axis. Inactive cells count as zero.
Quantity tortuosity(int axis);

// A solid's effective Young's modulus along an axis. It ignores the load and the ground: the low
// side is clamped, and the high side is pushed in by 1% of the length and is free to slide. It is
// the force, over the whole side's area, over that strain.
Quantity modulus(int axis);

// Any numbers, such as stresses, from the solution and the coefficients that gave it. Those are
// each sample's own, after any transfer. With several loads, `x` has their solutions one after
// another. Several threads may call it at once. `name` is what errors call it.
using Numbers = std::function<std::vector<double>(Span x, Span coefficients)>;
Quantity of(Numbers function, std::string name = "a quantity's function");

}  // namespace quantities

struct Request {
  Load load = {};  // several right-hand sides share the posterior and the samples
  std::vector<Quantity> quantities = {};
  std::optional<Method> method = {};  // the default: the posterior, or else the blend or gs
  double level = 0.9;                 // the share of intervals that should hold the truth
  bool intervals = true;
  // The relative error to reach in the intervals' widths, unless Options::samples is set. 0 is
  // 0.15, or 0.2 from 8192 unknowns on.
  double rtol = 0;
  bool quantities_only = false;  // x gets no intervals and no correction, which saves their cost
};

// Without intervals, `low`, `high` and `deviation` are NaN. `plain` is what the plain solve gives;
// it is NaN if the observed matrix is singular.
struct Interval {
  double value, low, high, deviation, plain;
  double sensitivity = 0;  // how far the value would move if the noise were 10% larger
  // Of a model with a transfer: the part of `deviation` that the transfer's error causes. The rest,
  // in squares, is the noise's.
  double transfer_deviation = 0;
  // On such a grid of cells: what the plain solve gives if each block of two cells along every axis
  // is measured as one. No interval covers that change. Otherwise it is NaN.
  double coarse = std::numeric_limits<double>::quiet_NaN();
  double level = 0.9;  // the share of such intervals that should hold the truth
  Index samples = 0;   // that its width was estimated from
  // What the number can be at least and at most, whatever the coefficients are.
  double least = -std::numeric_limits<double>::infinity();
  double most = std::numeric_limits<double>::infinity();
  // Its errors add to this power of it, 1 or -1; or for 0, to the logarithm of its distance from
  // those two.
  int power = 1;

  // The confidence that the truth is below `limit`. For a level of 0.9 it is 0.05 at `low`, and
  // 0.95 at `high`. NaN without intervals.
  double cdf(double limit) const;
};

// Half of all that enters and leaves each unknown, and each grounded node in ascending order.
struct Currents {
  std::vector<double> unknowns, ground;
};

struct Solution {
  // By unknown, and load after load. Those that would be NaN in an Interval are empty.
  std::vector<double> x, low, high, deviation, plain;
  std::vector<double> parameters;  // denoised, if the method denoises; before any transfer
  std::vector<Interval> quantities;
  Report report;  // the method's; `samples` and `converged` are those of the intervals
  // Of a Graph or a Grid with the denoised weights: half of all that enters and leaves each
  // unknown, and each grounded node in ascending order. Without a load, it is the sum over the
  // resistances.
  std::vector<double> currents = {}, ground_currents = {};
  int summed = 0;  // how many resistances those are the sum over; 0 if they are the load's
  // Each resistance's own currents, by its place among the quantities. To bound the memory, they
  // are kept only if the request has at most 32 resistances.
  std::map<int, Currents> pair_currents = {};
  bool own_load = false;  // x is a conductivity's solution
  // All numbers of each quantity that can have several, by its place among the quantities: one for
  // each of several loads, or what the function of `of` gives. `quantities` has only their first.
  std::map<int, std::vector<Interval>> arrays = {};
  // Of a solid, by cell and load after load, for the denoised moduli and without intervals. The
  // "displacement" has an entry for each axis, and is NaN where a cell bears nothing. The "stress"
  // is von Mises's, at the cell's centre. The "moduli" are those that bear load, and otherwise
  // zero.
  std::map<std::string, std::vector<double>> fields = {};
};

// If the request has no load but has a conductivity or a modulus, the first one's load takes its
// place, for x and for the quantities that are read from x. That needs a grid without grounded
// regions.
Solution estimate(const Model& model, const Request& request, const Options& options = {});

// The stationary distribution of a chain without ground, as x. Under a discount it is PageRank, and
// the load's sources, if any, weigh where it restarts. The method is the posterior, or naive.
Solution stationary(const Model& chain, Request request = {}, const Options& options = {});

// The user's own computation from the coefficients, after any transfer. It must always give as many
// numbers. Several threads may call it at once, unless Options::threads is 1.
using Computation = std::function<std::vector<double>(Span coefficients)>;

struct Propagated {
  std::vector<Interval> numbers;
  Report report;
};

// Each number of the computation, with its bias corrected and with an interval. Each sample calls
// it up to three times, and 16 samples are usual. What it throws comes nested in an InputError that
// names the sample.
Propagated propagate(const Model& model, Computation function, double level = 0.9,
                     const Options& options = {});

}  // namespace opshift
