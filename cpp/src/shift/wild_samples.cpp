// Noticing when nearly singular samples decide a fit.
#include "runtime/text.hpp"
#include "shift/problem.hpp"

namespace opshift::detail {

void add_weight(const Problem& problem, const Lanes& energy, const Lanes& centre_energy,
                std::vector<Lanes>& columns) {
  // Noise that keeps every parameter can still be wide, and the theory covers that.
  const double limit =
      problem.model.noise()->traits().positive || !problem.observed->structure().symmetric ? 1e6
                                                                                           : 100;
  for (int lane = 0; lane < kLanes; ++lane) {
    columns[kWeight][lane] += energy[lane];
    if (!(energy[lane] > limit * centre_energy[lane])) continue;
    columns[kWildWeight][lane] += energy[lane];
    columns[kWild][lane] = 1;
  }
}

std::optional<Warning> wild_samples(const Moments& moments, bool even_if_usual) {
  if (moments.means[kWild] > 0.5 && !even_if_usual) return std::nullopt;
  if (!(moments.means[kWildWeight] > moments.means[kWeight] / 2)) return std::nullopt;
  return Warning{
      Warning::Kind::kNearlySingular,
      text(std::llround(moments.means[kWild] * double(moments.count)), " of ", moments.count,
           " bootstrap samples are nearly singular, and they decide beta: the noise all but cut "
           "off part of the system, which little more than the decay then holds. Raise the decay "
           "to the size of a small weight, or use the method naive, or for Poisson noise "
           "posterior")};
}

}  // namespace opshift::detail
