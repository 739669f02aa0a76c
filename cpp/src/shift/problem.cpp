#include "shift/problem.hpp"

#include "model/acting.hpp"

namespace opshift::detail {

void check_sources(Span sources, int size) {
  require(sources.size() % size == 0, "b has ", sources.size(), " entries; the model has ", size,
          " unknowns");
  for (Index k = 0; k < sources.size(); ++k)
    require(std::isfinite(sources[k]), "b[", k, "] is ", sources[k], "; it must be finite");
}

Question::Question(const Structure& structure, const Load& load) {
  const int n = structure.size;
  check_sources(load.sources, n);
  boundary.drive = structure.drive(load.boundary);
  const std::vector<double> given = structure.weighed(acting(structure, load.sources));
  double largest = 0;
  for (const double value : given) largest = std::max(largest, std::abs(value));
  sourceless = largest == 0;
  largest = std::max(largest, boundary.drive.largest());
  if (largest == 0) largest = 1;
  boundary.drive.divide(largest);

  const Index count = Index(load.sources.size()) / n, width = count > 1 ? count + 1 : 1;
  DenseMatrix factor{n, int(width), std::vector<double>(n * width, 0.0)};
  const double share = 1 / std::sqrt(double(std::max<Index>(count, 1)));
  for (Index i = 0; i < n; ++i) {
    double* row = &factor.values[i * width];
    for (Index c = 0; c < count; ++c) row[0] += given[c * n + i] / largest / double(count);
    for (Index c = 1; c < width; ++c) row[c] = (given[(c - 1) * n + i] / largest - row[0]) * share;
  }
  sources = make_operator(std::move(factor));
}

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
