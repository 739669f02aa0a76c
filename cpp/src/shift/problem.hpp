// What a method is fitted on, and what its samples estimate.
#pragma once

#include <cmath>

#include "model/forcing.hpp"
#include "runtime/text.hpp"
#include "sampling/estimator.hpp"

namespace opshift::detail {

// Checks that `sources` holds whole, finite right-hand sides.
void check_sources(Span sources, int size);

// A load, in the form that a method is fitted for. It is scaled to about 1, which leaves every
// ratio as it was and keeps the sums finite.
struct Question {
  Question(const Structure& structure, const Load& load);

  // Q, such that Q s has the sources' mean and second moment if s is 1 and then random signs.
  OperatorPtr sources;
  bool sourceless = true;
  Forcing boundary;  // with no sources
};

struct Problem {
  Model model;
  std::shared_ptr<const System> observed;
  Options options;                   // `threads` is resolved
  std::optional<Question> question;  // the load to fit for, in place of the second moment
  Use use = Use::kManyLoads;

  bool white() const {
    return !question && !options.second_moment.factor && !options.second_moment.sampler;
  }
  // Whether the question has boundary values whose effect depends on the weights.
  bool driven() const { return question && !question->boundary.drive.idle(); }

  // Whether E[S] = A, which makes y^T (A - S) y a control variate.
  bool centred() const { return model.noise()->traits().unbiased && observed->structure().linear; }
  // The relative error allowed in a sample's solve, well under the Monte Carlo error.
  double tolerance() const {
    const double sampling = options.samples ? 1 / std::sqrt(double(options.samples)) : options.rtol;
    return std::min(2e-3, 0.02 * sampling);
  }
};

// Every method's first columns.
enum WeightColumn { kWeight = kLoopColumns, kWildWeight, kWild, kFirstOwnColumn };

// A sample weighs in a fit by the energy of its solution. It is *wild* if that is many times the
// energy of the centre's solution, which takes a nearly singular matrix.
void add_weight(const Problem& problem, const Lanes& energy, const Lanes& centre_energy,
                std::vector<Lanes>& columns);

// A warning, if wild samples carry most of the weight. Where they are the usual case, beta is no
// accident of a few.
std::optional<Warning> wild_samples(const Moments& moments, bool even_if_usual);

class ShiftEstimator : public Estimator {
 public:
  // Before it is clipped at zero.
  virtual Estimate beta(const Moments& moments) const = 0;
  Progress progress(const Moments& moments) const override {
    const Estimate found = beta(moments);
    return {moments.count, std::max(0.0, found.value), found.standard_error};
  }
  std::string shortfall(const Moments& moments) const final {
    const Estimate found = beta(moments);
    return text("beta is ", found.value, " with standard error ", found.standard_error,
                "; raise max_samples or probes");
  }

 protected:
  // Beta's standard error over beta, or over `scale` if that is larger. It is 0 if beta is clearly
  // negative, and so will be clipped.
  double relative_error(const Moments& moments, double scale) const {
    const auto [value, error] = beta(moments);
    return value + 4 * error < 0 || error <= 1e-13 ? 0 : error / std::max(std::abs(value), scale);
  }
};

}  // namespace opshift::detail
