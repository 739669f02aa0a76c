// What the data say against the noise law.
#include <iomanip>

#include "noise/fit.hpp"
#include "prior/experts/factor_laws.hpp"
#include "runtime/text.hpp"
#include "shift/posterior.hpp"

namespace opshift::detail {
namespace {

constexpr Index kPatches = 1000;
// A floor contradicts the law beyond this ratio of the variances, and this many standard errors.
constexpr double kPlainRatio = 1.25, kPlainErrors = 4;
// Intervals fail with fewer weights than this for each unknown, unless nearly all are kept.
constexpr double kFewestKept = 1.35, kNearlyAll = 0.89;

std::optional<Warning> contradiction(const Model& model) {
  const Structure& structure = *model.state().structure;
  const Likelihood law = model.noise()->likelihood();
  if (structure.grid.extents.empty() || !law.lengths.empty() ||
      !(law.factors || law.count_unit > 0))
    return {};
  std::vector<double> values = *model.state().parameters;
  double setting = -1;
  for (size_t i = 0; i < values.size(); ++i) {
    const double own = law.settings.empty() ? 1 : law.settings[i % law.settings.size()];
    if (!structure.measured(Index(i))) values[i] = std::nan("");
    if (std::isnan(values[i])) continue;
    if (setting >= 0 && own != setting) return {};  // there is no one level to compare
    setting = own;
  }
  const auto floor =
      find_floor(std::get<Lattice>(structure.places()), values, kPatches, law.count_unit);
  if (!floor || !(setting > 1e-9)) return {};
  const double stated = law.factors ? log_variance(law.factors(setting)) : 1;
  const double ratio = floor->variance / stated;
  const double allowed =
      std::max(std::log(kPlainRatio),
               kPlainErrors * std::hypot(floor->error, model.noise()->traits().level_error));
  // In a field without structure, nothing tells independent values from noise.
  const bool more = std::log(ratio) > allowed && floor->flat && floor->share < 0.7;
  if (!more && !(std::log(ratio) < -allowed)) return {};
  const auto digits = std::setprecision(2);
  const std::string level = law.factors
                                ? text("a relative error of about ", digits,
                                       std::sqrt(std::expm1(floor->variance)), ", if log-normal")
                                : text("a unit of about ", digits, ratio * law.count_unit);
  return Warning{more ? Warning::Kind::kUnderstatedNoise : Warning::Kind::kOverstatedNoise,
                 text(more ? "the stated noise is smaller than the field's finest detail, unless "
                             "that detail is real"
                           : "the stated noise is larger than the data's own roughness allows",
                      ": the data suggest ", digits, std::sqrt(ratio), " times the stated level (",
                      level, "). Check the noise law, or learn it; the result believes it")};
}

// Samples around the weights that were kept cannot tell how near the whole was to falling apart.
std::optional<Warning> thinness(const Model& model) {
  const std::vector<double> keep = model.noise()->likelihood().keep;
  if (keep.empty() || *std::min_element(keep.begin(), keep.end()) > kNearlyAll) return {};
  const Span weights = model.parameters();
  const auto kept = std::count_if(weights.begin(), weights.end(), [](double w) { return w != 0; });
  if (double(kept) > kFewestKept * model.size()) return {};
  return Warning{Warning::Kind::kNearlySingular,
                 text("only ", kept, " weights were kept for ", model.size(),
                      " unknowns, so the model nearly falls apart, and errors may be far larger "
                      "than the intervals say. Keep more")};
}

}  // namespace

std::optional<Warning> objection(const Model& model, const std::string& priors) {
  if (const noise::Fit* fit = model.noise()->fit()) {
    if (!fit->ceiling || (!fit->counts && !fit->additive && fit->std < 0.01)) return {};
    return Warning{
        Warning::Kind::kNoiseCeiling,
        "this field is rough at every scale, so one observation gives only a ceiling on "
        "its noise, and intervals reach to what no noise would give. A second observation "
        "would settle it"};
  }
  if (auto found = contradiction(model)) return found;
  if (priors.empty()) return {};
  return Warning{Warning::Kind::kOverstatedNoise, priors};
}

std::vector<Warning> objections_without_posterior(const Model& model) {
  std::vector<Warning> found;
  for (const auto& warning : {thinness(model), objection(model)}) {
    if (warning) found.push_back(*warning);
  }
  if (model.state().gaps) {
    found.push_back({Warning::Kind::kUnderstatedNoise,
                     "this method takes the missing cells for measured, so the intervals are too "
                     "narrow; the posterior allows for them"});
  }
  return found;
}

}  // namespace opshift::detail
