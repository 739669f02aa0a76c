// The lowest eigenvalues of A v = lambda M v. The centre's vectors are found once, and every other
// matrix starts from them. Each sample sorts its own values, so the samples show the bias that
// sorting gives to equal ones.
#include "opshift/eigenvalues.hpp"

#include "linalg/modes.hpp"
#include "model/derivative.hpp"
#include "model/mass.hpp"
#include "response/response.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kAccuracy = 1e-9;     // relative, of the centre's values and the plain ones
constexpr double kChangeShare = 0.01;  // a sample's error, beside its change from the centre
constexpr double kEqual = 1e-6;        // values this close have no derivatives of their own
constexpr double kMuchMass = 0.25;     // a solid that loses this share gets a warning

// From an interval for 1 + log(value / centre) to one for the value.
void exponentiate(double centre, Interval& q) {
  for (double* number : {&q.value, &q.low, &q.high, &q.plain, &q.coarse})
    *number = centre * std::exp(*number - 1);
  for (double* change : {&q.deviation, &q.sensitivity, &q.transfer_deviation}) *change *= q.value;
  q.least = 0, q.power = 0;
}

class Eigenvalues final : public Response {
 public:
  Eigenvalues(const Setting& setting, int count, const GivenMass& mass)
      : setting_(setting), count_(count), mass_(setting.model, mass) {}

  Reads reads() const override { return Reads::kMatrix; }
  bool is_energy() const override { return true; }  // it asks no accuracy of x
  std::vector<Range> ranges() const override {
    return std::vector(count_, by_logarithm_ ? Range() : Range{0, kUnbounded});
  }

  void prepare(const Solved& centre, const Options&, bool) override {
    inertia_ = mass_.of(centre.system), centre_ = &centre.system;
    modes_ = std::move(search(centre, inertia_, 0, true)[0]);
  }

  void read(const Solved& solved, Lanes* numbers) const override {
    const bool observed =
        solved.system.parameters().data() == setting_.model.state().coefficients->data();
    std::vector<Modes> found = {{modes_.values, {}}};
    if (solved.samples) {
      found = search(solved, inertia_, kChangeShare, false);
    } else if (&solved.system != centre_) {
      found = search(solved, mass_.of(solved.system), observed ? 0 : kChangeShare, false);
    }
    for (size_t lane = 0; lane < found.size(); ++lane) {
      for (int k = 0; k < count_; ++k) {
        const double value = found[lane].values[k];
        numbers[k][lane] = by_logarithm_ ? 1 + std::log(value / modes_.values[k]) : value;
      }
    }
  }

  // The derivative is v^T dA v / v^T M v, which needs no solve.
  Adjoint adjoint(const Solved& centre, size_t) const override {
    const std::vector<double>& values = modes_.values;
    require(count_ == 1, mention::Argument{"count"}, " is ", count_,
            "; influence takes one number, so ask for the lowest eigenvalue alone");
    require(values.size() == 1 || values[1] > (1 + kEqual) * values[0],
            "the two lowest eigenvalues are equal, so neither has derivatives");
    require(inertia_.lightened == 0,
            "influence does not know how the mass of a solid's partly empty cells moves its "
            "eigenvalues; ask for a modulus");
    const Driven mode{modes_.vectors[0], setting_.forcing.drive};
    std::vector<double> slopes =
        dynamic_cast<const Differentiable&>(setting_.structure)
            .derivatives(centre.system.parameters(), centre.system.loose(), mode, mode);
    for (double& slope : slopes) slope *= -values[0];
    return {setting_.forcing, false, std::move(slopes)};
  }

  // Corrections can swap close values. The truths ascend, so sorting brings these no further off.
  void finish(const Solved& centre, const std::vector<Interval>&, Outcome& outcome) const override {
    for (int k = 0; by_logarithm_ && k < count_; ++k)
      exponentiate(modes_.values[k], outcome.numbers[k]);
    for (const auto part : {&Interval::value, &Interval::low, &Interval::high}) {
      std::vector<double> sorted;
      for (const Interval& number : outcome.numbers) sorted.push_back(number.*part);
      if (std::isnan(sorted[0])) continue;
      std::sort(sorted.begin(), sorted.end());
      for (int k = 0; k < count_; ++k) outcome.numbers[k].*part = sorted[k];
    }
    outcome.warnings = setting_.structure.remarks(centre.system.parameters());
    if (inertia_.lightened < kMuchMass) return;
    outcome.warnings.push_back(warning(
        Warning::Kind::kGeometry, mention::Code{"partly_empty"}, "the eigenvalues leave out ",
        std::round(100 * inertia_.lightened),
        "% of the mass, since cells with less than a tenth of the typical modulus count as partly "
        "empty under a transfer. That suits noise in the pores, but not a soft material"));
  }

 private:
  // Each value's error may be this `share` of its change from the centre's.
  std::vector<Modes> search(const Solved& solved, const Inertia& inertia, double share,
                            bool with_vectors) const {
    const auto require_enough = [&](Index found) {
      require(found >= count_, mention::Argument{"count"}, " is ", count_, ", but ",
              modes_.values.empty() ? "the model" : "a matrix that the noise can give",
              " has only ", found, " eigenvalues above zero");
    };
    require_enough(inertia.freedom);
    const Pencil pencil{solved.samples ? solved.samples->product() : solved.system.product(),
                        solved.samples ? solved.lanes : 0,
                        solved.system.solver().unprojected(),
                        *inertia.matrix,
                        inertia.moving,
                        inertia.deflate};
    const auto allowed = [&](int k, double value) {
      return kAccuracy +
             (share > 0 ? share * std::min(1.0, std::abs(modes_.values[k] / value - 1)) : 0);
    };
    std::vector<Modes> found = lowest_modes(pencil, count_, modes_, allowed, with_vectors);
    for (const Modes& modes : found) require_enough(Index(modes.values.size()));
    return found;
  }

  const Setting& setting_;
  const int count_;
  const Mass mass_;
  // Under a transfer, errors add on a straight scale, since most quantities can then be zero. These
  // cannot, and they move by large factors. So until `finish` they are 1 + log(value / centre's).
  const bool by_logarithm_ = maps(setting_.model);
  const System* centre_ = nullptr;
  Inertia inertia_;  // the centre's, as are the modes
  Modes modes_;
};

Quantity define_eigenvalues(int count, GivenMass given) {
  return define([count,
                 mass = std::make_shared<const GivenMass>(std::move(given))](const Model& model) {
    require(model.state().structure->symmetric,
            "eigenvalues need a symmetric matrix, and this model's is not");
    require(count > 0, mention::Argument{"count"}, " is ", count, "; it must be at least 1");
    Query query{[=](Setting& s) { return s.add(std::make_unique<Eigenvalues>(s, count, *mass)); }};
    query.reads_load = false, query.whole = true;
    return query;
  });
}

}  // namespace
}  // namespace opshift::detail

namespace opshift::quantities {

Quantity eigenvalues(int count, double mass) { return eigenvalues(count, std::vector{mass}); }

Quantity eigenvalues(int count, std::vector<double> mass) {
  return detail::define_eigenvalues(count, std::move(mass));
}

Quantity eigenvalues(int count, SparseMatrix mass) {
  return detail::define_eigenvalues(count, std::move(mass));
}

}  // namespace opshift::quantities
