// A law that is learned from the measurements, once a model says where they lie.
#include <iomanip>
#include <numeric>

#include "noise/counts.hpp"
#include "noise/fit.hpp"
#include "noise/fit_scan.hpp"
#include "noise/layout.hpp"
#include "noise/mending.hpp"
#include "noise/patches.hpp"
#include "noise/skewed.hpp"
#include "noise/wrapped.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

constexpr double kUneven = 2;  // a scan whose noise differs by this factor gets a warning

// Whether the parameters are on the scale of the measured means, within a factor of 2.
bool same_units(Span parameters, const std::vector<double>& means) {
  double given = 0, measured = 0;
  for (size_t i = 0; i < means.size(); ++i) {
    if (parameters[i] != 0 && !std::isnan(means[i]))
      given += std::abs(parameters[i]), measured += std::abs(means[i]);
  }
  return given == 0 || (0.5 * measured < given && given < 2 * measured);
}

// Whether they are a multiple of the measured means.
bool proportional(Span parameters, const std::vector<double>& means) {
  const double given = std::accumulate(parameters.begin(), parameters.end(), 0.0);
  const double measured = std::accumulate(means.begin(), means.end(), 0.0);
  for (size_t i = 0; i < means.size(); ++i) {
    const double expected = means[i] * given, found = parameters[i] * measured;
    if (std::abs(found - expected) > 1e-5 * found) return false;
  }
  return true;
}

class Fitted final : public Wrapped {
 public:
  // `means` are those that it was learned from; empty if the parameters are not their mean.
  Fitted(NoisePtr law, noise::Fit fit, Index size, std::vector<double> means,
         std::vector<Warning> notes = {})
      : Wrapped(std::move(law)),
        fit_(std::move(fit)),
        size_(size),
        means_(std::move(means)),
        notes_(std::move(notes)) {}
  NoiseTraits traits() const override {
    NoiseTraits traits = law_->traits();
    traits.size = size_, traits.level_error = fit_.error, traits.ceiling = fit_.ceiling;
    if (fit_.dispersion > 0) traits.shared = 1 - std::pow(fit_.unit / fit_.dispersion, 2);
    return traits;
  }
  const noise::Fit* fit() const override { return &fit_; }

  // A law has no labels or units, so it cannot follow data that were changed after learning.
  std::vector<Warning> warnings(Span parameters) const override {
    std::vector<Warning> found = notes_;
    if (parameters.size() != size_) return found;
    if (fit_.dispersion > 0 && !proportional(parameters, means_)) {
      found.push_back(warning(Warning::Kind::kRepeats, mention::Code{"other_order"},
                              mention::Argument{"counts"},
                              " is not the mean that noise.learn gave with this law, or is in "
                              "another order; pass that mean as it is, and state ",
                              mention::Remedy{"nodes", "the transitions in its order"}));
    }
    if (fit_.unit + fit_.constant > 0 && !same_units(parameters, means_)) {
      found.push_back(warning(Warning::Kind::kRepeats, mention::Code{"other_units"},
                              "the parameters are not the mean that noise.learn gave, and this law "
                              "depends on their units; convert the measurements before learning"));
    }
    return found;
  }

 private:
  noise::Fit fit_;
  Index size_;
  std::vector<double> means_;
  std::vector<Warning> notes_;
};

class Learner final : public Noise {
 public:
  Learner(const DenseMatrix& measurements, bool sums) : repeats(measurements), sums_(sums) {}
  NoiseTraits traits() const override {
    return {/*unbiased=*/true, /*positive=*/!repeats.zeros && !repeats.negative};
  }
  void draw(Span, Stream, double*) const override {
    throw InputError("noise is learned when a model is built; draw it through a model");
  }

  NoisePtr placed(const Placement& placement) const override {
    const Places places = placement.places();
    const Index size = placement.parameter_count;
    const auto* lattice = std::get_if<Lattice>(&places);
    const Cloud* cloud = cloud_of(placement);
    require(lattice || cloud || sums_ || repeats.most > 1,
            "noise cannot be learned from one observation, except on a grid or on elements with "
            "points: nothing tells it from the weights' own differences. Give two or more repeats "
            "or periods, or state a law");
    require(size == repeats.size() ||
                (size > repeats.size() && !cloud && std::holds_alternative<Network>(places)),
            "noise was learned from ", repeats.size(), " parameters; the model has ", size);
    if (NoisePtr law = lattice ? of_scan(*lattice, placement) : nullptr) return law;
    require(!repeats.negative, mention::Argument{"measurements"},
            " has negative values, and noise that adds is learned only on a grid of cells. State "
            "a law, such as noise.Additive");
    if (const auto* steps = std::get_if<Transitions>(&places)) {
      noise::Fit fit = fit_steps(repeats.table, *steps, placement);
      const double periods = sums_ ? 1 : repeats.most;
      NoisePtr law = multinomial_rows(*steps, fit.dispersion / periods, fit.unit / periods);
      return std::make_shared<Fitted>(std::move(law), std::move(fit), size,
                                      sums_ ? std::vector<double>() : repeats.mean);
    }
    const std::vector<double> values = measured(placement);
    noise::Fit fit = repeats.most > 1 ? fit_repeats(repeats, placement)
                     : lattice        ? fit_field(*lattice, values)
                                      : fit_field(*mesh_patches(*cloud, values), values);
    NoisePtr law = fit.unit == 0 && fit.std == 0 ? noise::gamma(0)
                   : fit.counts ? of_counts(fit, places, size)
                                : drifting(of_factors(fit, placement), faults.drift);
    return std::make_shared<Fitted>(std::move(law), std::move(fit), size, repeats.mean);
  }

  Repeats repeats;
  Faults faults;

 private:
  bool sums_;

  // The means, with NaN for those that take no part.
  std::vector<double> measured(const Placement& placement) const {
    std::vector<double> values = repeats.mean;
    for (Index i = 0; i < repeats.size(); ++i)
      values[i] = placement.measured(i) ? values[i] : std::nan("");
    return values;
  }

  // The most repeats over each parameter's own; one value if all have the same.
  std::vector<double> shortfalls(Index size) const {
    std::vector<double> found(size, 1.0);
    for (Index i = 0; i < repeats.size(); ++i)
      found[i] = repeats.counts[i] ? repeats.most / repeats.counts[i] : 1;
    return *std::max_element(found.begin(), found.end()) > 1 ? found : std::vector<double>{1};
  }

  // Null unless the errors add. Missing cells can be filled only under factors.
  NoisePtr of_scan(const Lattice& lattice, const Placement& placement) const {
    const std::vector<Role>& roles = placement.roles;
    if (lattice.faces ||
        (!repeats.negative && std::count(roles.begin(), roles.end(), Role::kUnmeasured)))
      return nullptr;
    const Frame frame(lattice.extents);
    std::optional<Scan> scan = fit_scan(frame, repeats, measured(placement));
    if (!scan) return nullptr;
    std::vector<Warning> notes;
    if (scan->magnitude) {
      notes.push_back(
          warning(Warning::Kind::kRepeats, mention::Code{"magnitude"},
                  "dark cells lie within their noise of zero, but no value reaches it, as in the "
                  "magnitude images of MRI. The noise is taken for Rician, which makes dark cells "
                  "seem brighter, and results are corrected for only a part of that. Intervals may "
                  "miss if dark cells should insulate"));
    }
    double least = 1, most = 1;
    for (const double level : scan->levels) {
      if (level > 0) least = std::min(least, level), most = std::max(most, level);
    }
    if (const double factor = std::sqrt(most / least); factor > kUneven) {
      notes.push_back(warning(
          Warning::Kind::kRepeats, mention::Code{"uneven_level"},
          "the noise's level varies across the scan, by a factor of ", std::setprecision(2), factor,
          ". The samples follow that, but the denoising takes the level as even, so intervals may "
          "be too narrow. Crop the scan to a part with one level"));
    }
    noise::Fit fit = scan->fit;
    fit.correlations.assign(scan->correlations.end() - lattice.extents.size(),
                            scan->correlations.end());
    NoisePtr law = fit.constant > 0
                       ? drifting(scan_noise(frame, std::move(*scan), repeats.counts), faults.drift)
                       : noise::additive(0.0);
    return std::make_shared<Fitted>(std::move(law), std::move(fit), repeats.size(), repeats.mean,
                                    std::move(notes));
  }

  NoisePtr of_counts(const noise::Fit& fit, const Places& places, Index size) const {
    const auto* network = std::get_if<Network>(&places);
    const double n = repeats.most;
    return dispersed_counts({fit.unit / n, shortfalls(size), fit.std * fit.std / n,
                             fit.shared / std::sqrt(n),
                             network && fit.shared > 0 ? network->at_node : SparseMatrix()});
  }

  NoisePtr of_factors(const noise::Fit& fit, const Placement& placement) const {
    std::vector<double> stds = shortfalls(repeats.size());
    if (fit.unit > 0 || !faults.levels.empty()) stds.resize(repeats.size(), double(stds[0]));
    for (size_t i = 0; i < stds.size(); ++i) {
      const double trend =
          fit.unit > 0 && repeats.mean[i] > 0 ? std::min(fit.unit / repeats.mean[i], 4.0) : 0;
      stds[i] = std::sqrt(stds[i] * (trend + fit.std * fit.std) / repeats.most);
      if (!faults.levels.empty()) stds[i] *= faults.levels[i];
    }
    const Skewed family(fit.skew);
    const double usual = std::max(fit.std, 1e-3) / std::sqrt(repeats.most);
    const double spread =
        family.spread_of(repeats.most, family.with_variance(usual * usual * repeats.most));
    for (double& value : stds) value *= spread / usual;
    if (!fit.lengths.empty()) {
      for (double& value : stds) value = std::sqrt(std::expm1(std::min(value * value, 25.0)));
      return noise::correlated_log_normal(stds, fit.lengths)->placed(placement);
    }
    return family.law(std::move(stds));
  }
};

std::string percent(double share) {
  return text(std::setprecision(share < 0.995 ? 2 : 4),
              share < 0.995 ? 100 * share : std::round(100 * share), "%");
}

}  // namespace

noise::Measured noise::learn(const DenseMatrix& measurements) { return learn(measurements, {}); }

noise::Measured noise::learn(const DenseMatrix& measurements, const std::vector<int>& shape) {
  double cells = 1;
  for (const int extent : shape) cells *= std::max(extent, 0);
  require(shape.empty() || cells == measurements.columns, mention::Argument{"shape"}, " has ",
          cells, " cells; measurements has ", measurements.columns, " in each repeat");
  auto law = std::make_shared<Learner>(measurements, false);
  require(law->repeats.most > 0, "measurements has no values");
  law->repeats.require_independent();
  law->faults = mend(law->repeats, shape);
  Measured measured{law->repeats.mean, {}, law, 0, law->faults.warnings};
  if (law->repeats.identical()) {
    measured.warnings.push_back(warning(Warning::Kind::kRepeats, mention::Code{"identical"},
                                        "the repeats are identical, so they show no noise"));
  }
  if (looks_transposed(measurements.values, measurements.columns, 0)) {
    measured.warnings.push_back(warning(
        Warning::Kind::kRepeats, mention::Code{"transposed"}, mention::Argument{"measurements"},
        " seems to have a row for each parameter; it needs one for each repeat"));
  }
  return measured;
}

NoisePtr detail::learn_from_blocks(const DenseMatrix& blocks) {
  return std::make_shared<Learner>(blocks, true);
}

std::string noise::Fit::sentence() const {
  const auto digits = std::setprecision(3);
  if (dispersion > 0 && error == 0)
    return "There are too few steps to learn how they scatter, so they are taken for independent.";
  if (dispersion > 0)
    return text("Learned from ", repeats, " periods: counts have ", std::setprecision(2),
                dispersion, " times the variance of independent steps.");
  const std::string source =
      repeats > 1 ? text(repeats, counts ? " periods" : " repeats") : "one field";
  std::string line = text("Learned from ", source, ": ");
  const char* most = ceiling ? "at most " : "";
  if (unit + std + constant == 0) {
    line += "there is no noise";
  } else if (additive) {
    line += text("one measurement has an error of ", most, digits, constant, " that adds to it");
    if (unit > 0) line += text(", and a further variance of ", digits, unit, " times the value");
    if (std > 0) line += text(", and a further ", percent(std), " of the value");
    double most_alike = 0;
    for (const std::vector<double>& along : correlations)
      most_alike = std::max(most_alike, along.empty() ? 0 : along[0]);
    if (most_alike > 0)
      line += text(", with a correlation of up to ", std::setprecision(2), most_alike,
                   " between neighbours");
    if (std::isfinite(lowest)) line += text(". Values are clipped below ", lowest);
    if (std::isfinite(highest)) line += text(". Values are clipped above ", highest);
  } else if (counts) {
    line +=
        text("values scatter as counts do, with ", most, digits, unit, " times Poisson's variance");
    if (std > 0.005) line += text(" and a further ", percent(std), " each");
    if (shared > 0.005) line += text(", and those at a node share an error of ", percent(shared));
  } else {
    const char* shape = skew < -0.5 ? "inverse-gamma" : skew < 0.5 ? "log-normal" : "gamma";
    line += text("one measurement has an error of ", most, percent(std), ", of about ", shape,
                 " shape");
    if (unit > 0) line += text(", and a further variance of ", digits, unit, " times the value");
    for (size_t axis = 0; axis < lengths.size(); ++axis)
      line += text(axis ? " by " : ", correlated over a length of ", digits, lengths[axis]);
  }
  line += error > 0 && !ceiling && unit + std + constant > 0
              ? text(additive ? ". The error's size is known to " : ". That level is known to ",
                     percent(error), ".")
              : ".";
  if (repeats > 1) return line + " An error that all repeats share cannot be seen.";
  if (additive && !ceiling)
    return line + " This assumes that the flattest regions hold nothing but noise.";
  line += ceiling ? " The field has detail of its own, so the noise may be anything from none up "
                    "to that. This assumes that it is"
                  : " This assumes that the field's finest detail is noise, and";
  return line + " independent from cell to cell.";
}

}  // namespace opshift
