// A response turns coefficients and solutions into numbers. Every quantity is computed by one.
//
// To add a quantity, write one file in this folder, with a Response and a
// function that returns `define(...)` with a Query for it. A response knows nothing of noise laws
// or priors. The inference calls it on the measured, the denoised and the sampled coefficients, and
// finds its bias and its interval from those.
#pragma once

#include <limits>

#include "model/currents.hpp"
#include "model/forcing.hpp"
#include "opshift/estimate.hpp"

namespace opshift::detail {

inline constexpr double kUnbounded = std::numeric_limits<double>::infinity();

struct Range {
  double low = -kUnbounded, high = kUnbounded;
};

// Eight sets of coefficients, one in each lane, and their solutions. `Lanes` holds a number for
// each set, and has the arithmetic of one number. flow.cpp shows how to walk the edges. Either they
// are samples around `system`, or `samples` is null and every lane holds `system` itself.
struct Solved {
  const System& system;
  Span base;  // the solution of `system`
  int threads = 1;

  Samples* samples = nullptr;
  int lanes = 1;                     // in use; the others need no numbers
  Block* change = nullptr;           // from `base` to each sample's solution
  ConjugateGradients* cg = nullptr;  // its right-hand side is the samples' residual
  double tolerance = 0;              // of the solves, if they are loose
  const Solved* previous = nullptr;  // under the load before this one, if there are several

  // Entry i of the solutions. Every x here lacks the constant `drive.level`; see Drive.
  Lanes x(Index i) const { return change ? base[i] + row_of({change->data(), true}, i) : base[i]; }
  Lanes coefficient(Index i) const {
    return samples ? row_of({samples->parameters().data(), true}, i) : system.parameters()[i];
  }
  // Of the edges or elements that the coefficients give.
  Weights weights() const { return (samples ? samples->product() : system.product()).weights(); }
  // The same for one of the boundary's rows. It spares a large grid the list of all its faces.
  Lanes boundary_weight(int r) const {
    return samples ? row_of(weights(), system.structure().boundary.rows[r])
                   : system.boundary_weights()[r];
  }
};

// If a response's numbers have unit currents of their own, which of those are wanted.
struct Wanted {
  bool sum = false, each = false;
};

// What the inference found for one response.
struct Outcome {
  Wanted wanted;
  std::vector<Interval> numbers = {};
  std::vector<Warning> warnings = {};
  Currents summed = {};  // by the nodes of the request's model, as are those of `each` number
  std::vector<Currents> each = {};
};

// How a number depends on x and on the coefficients. Its weights on x are the right-hand side that
// `forcing` writes, for one matrix or for each lane's. The *adjoint* y solves A^T y = that.
//
// Unless `own_load` or `direct` is set, the number is linear in x and `forcing` suits any sample
// and any load. Sources b then add y^T b to the number, so one solve serves many loads.
struct Adjoint {
  Forcing forcing;
  bool own_load = false;  // the number is read from y itself, and not from the setting's x
  std::vector<double> direct = {};  // what else its derivative by each coefficient has, if anything
};

class Response {
 public:
  // What the numbers depend on, which decides when samples are read. Without a load x is zero in
  // every sample, and only kMatrix and kEverything are read.
  enum class Reads {
    kMatrix,      // Before the solve. It may solve loads of its own, in `change` and with `cg`.
    kBoth,        // After a loose solve, whose residual it may use to make up for the looseness.
    kSolution,    // After the solve is finished. It works on any x, such as a shifted one.
    kEverything,  // After all loads are solved accurately. It may read x, `previous` and the
                  // matrix.
  };

  virtual ~Response() = default;
  virtual Reads reads() const = 0;
  // Whether each number is the flow through all that drives x. An iteration's error then enters it
  // only as its square, so samples may be solved more loosely.
  virtual bool is_energy() const { return false; }
  // Whether each number is linear in x, with an `adjoint` that suits any sample and any load. Many
  // loads are then read with the centre's x in every sample, and the adjoints supply the rest.
  virtual bool is_linear() const { return false; }
  // One for each number: what it can be, whatever the coefficients are. No interval leaves it,
  // and a number that lies on or beyond an end gets an interval of no width.
  virtual std::vector<Range> ranges() const = 0;
  // Called once before `read`, with the system that any samples will lie around.
  virtual void prepare(const Solved& /*centre*/, const Options&, bool /*sampled*/) {}
  // Assigns the numbers, which hold other values until then. Several threads call it at once.
  virtual void read(const Solved& solved, Lanes* numbers) const = 0;
  // Of one number, as `finish` leaves it. Call it after `prepare`. Throws InputError if it has
  // none.
  virtual Adjoint adjoint(const Solved& /*centre*/, size_t /*number*/) const {
    throw InputError("the derivatives of your own function are unknown; use a built-in quantity");
  }
  // Each interval is found on its own. Here a response restores what must hold between them, and
  // adds what else it knows. `x` has the intervals of the solution, if those were asked for.
  virtual void finish(const Solved& /*centre*/, const std::vector<Interval>& /*x*/,
                      Outcome&) const {}
};

// Where a quantity's value is: which response, and which of its numbers.
struct Slot {
  size_t response, number;
};

// A model under one right-hand side, and the responses that are read from it.
class Setting {
 public:
  Setting(Model model, Load load);

  // Adds a response, and returns where its first number is.
  Slot add(std::unique_ptr<Response> response);
  // For quantities that are cheaper together. All share one R, whose `add` returns their number.
  template <class R, class... Arguments>
  Slot join(const Arguments&... arguments) {
    size_t k = 0;
    while (k < responses.size() && !dynamic_cast<R*>(responses[k].get())) ++k;
    if (k == responses.size()) add(std::make_unique<R>(*this));
    return {k, static_cast<R&>(*responses[k]).add(arguments...)};
  }

  // The unknown of a node that a quantity names; negative if it is held fixed.
  int slot(int node) const { return structure.boundary.slot_of(node, structure.size); }

  const Model model;
  const Structure& structure;
  const Load load;
  Forcing forcing;
  const Range x_range;    // of every entry of x
  bool own_load = false;  // the load is a quantity's, and not the request's
  std::vector<std::unique_ptr<Response>> responses;
};

struct TwoSites;

// How a quantity is asked of a model.
struct Query {
  // Adds it to a setting. Throws InputError if the model has no such quantity.
  std::function<Slot(Setting&)> ask;
  // Whether it is read under the request's load; clear it if only the matrix is read. If not, it
  // may bring a setting of its own.
  bool reads_load = true;
  std::function<std::unique_ptr<Setting>()> own_setting = nullptr;
  // If that setting has a load. Quantities that give the same name share the setting.
  std::string load_name = {};
  bool has_currents = false;  // of its own; see Outcome
  // It is all the numbers of its response. It is asked only of the last load, and sees the others.
  bool whole = false;
  std::shared_ptr<const TwoSites> sites = nullptr;  // that its own setting merges
};

struct Definition {
  std::function<Query(const Model&)> query;
};
inline Quantity define(std::function<Query(const Model&)> query) {
  return std::make_shared<const Definition>(Definition{std::move(query)});
}

// The quantities that are structs in the public header.
Query query_of(const quantities::Conductivity& conductivity, const Model& model);
Query query_of(const quantities::Flow& flow, const Model& model);
Query query_of(const quantities::Function& function, const Model& model);
Query query_of(const quantities::Linear& linear, const Model& model);
Query query_of(const quantities::Resistance& pair, const Model& model);
Query query_of(const quantities::Value& value, const Model& model);
Query query_of(const Quantity& quantity, const Model& model);

}  // namespace opshift::detail
