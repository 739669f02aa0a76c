// Many models, or many observations of one, side by side.
//
// These functions read `Options` in the same way. Each member of the batch (a model, or a trial)
// gets a seed of its own, made from `seed` and its index, so the result does not depend on
// `threads`. `progress` is told the number of finished members, as its `samples`. If members fail,
// `shift_batch` and `evaluate` throw the error of the first, and its message says which that is.
#pragma once

#include <exception>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "opshift/estimate.hpp"
#include "opshift/shift.hpp"

namespace opshift {

// `shift` for each of these models, which have one size.
// A report's `seed` repeats that member's result in `shift`.
std::vector<ShiftedInverse> shift_batch(const std::vector<Model>& models,
                                        const Method& method = Automatic(),
                                        const Options& options = {});

// One model's solution, or the error that took its place.
class Estimated {
 public:
  explicit Estimated(Solution solution) : solution_(std::move(solution)) {}
  Estimated(std::exception_ptr failure, std::string message)
      : failure_(std::move(failure)), message_(std::move(message)) {}

  bool failed() const { return bool(failure_); }
  // Such as "in models[3], the matrix is singular ...". It is empty unless the model failed.
  const std::string& message() const { return message_; }
  // Throws the model's Error if it failed.
  const Solution& solution() const {
    if (failure_) std::rethrow_exception(failure_);
    return solution_;
  }

 private:
  Solution solution_;
  std::exception_ptr failure_;
  std::string message_;
};

// `estimate` for each of these models, in their order. A report's `seed` repeats that member's
// result in `estimate`. A model that fails does not stop the others, be it because the request does
// not fit it or because one of your functions throws a std::exception, which then comes nested.
std::vector<Estimated> estimate_batch(const std::vector<Model>& models, const Request& request,
                                      const Options& options = {});

// A method to be measured.
struct Candidate {
  std::string name;  // empty for the method's short name
  Method method;
  // The right-hand sides to fit it for, if not those that it is measured on.
  std::optional<SecondMoment> second_moment = {};
};

struct Experiment {
  // Empty stands for naive, es, gs and blend; or without symmetry for naive, rs, gs and, for a
  // chain, posterior.
  std::vector<Candidate> methods = {};
  Index trials = 100;  // observations of the truth
  int solves = 8;      // right-hand sides for each, drawn with the options' second moment
};

// One method's result. With x its solution and x* the true one, an error is E|x - x*|^2 / E|x*|^2.
struct Score {
  std::string name;
  Estimate l2_error;
  // In the energy norm of the true matrix A. Without symmetry, in the norm |A x| of the residual.
  Estimate energy_error;
  double beta = 0;     // the mean over the trials
  double samples = 0;  // likewise
};

struct Evaluation {
  std::vector<Score> scores;  // in the methods' order
  // One for each method and kind of warning. It says in how many trials that was given.
  std::vector<Warning> warnings;
};

// Observes `truth` through its noise again and again, and measures each method's error. All methods
// get the same observations, bootstrap seeds and right-hand sides.
Evaluation evaluate(const Model& truth, const Experiment& experiment = {},
                    const Options& options = {});

}  // namespace opshift
