#include "shift/question.hpp"

#include <cmath>

#include "runtime/text.hpp"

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
  double largest = 0;
  for (const double value : load.sources) largest = std::max(largest, std::abs(value));
  sourceless = largest == 0;
  largest = std::max(largest, boundary.drive.largest());
  if (largest == 0) largest = 1;
  boundary.drive.divide(largest);

  const Index count = Index(load.sources.size()) / n, width = count > 1 ? count + 1 : 1;
  DenseMatrix factor{n, int(width), std::vector<double>(n * width, 0.0)};
  const double share = 1 / std::sqrt(double(std::max<Index>(count, 1)));
  for (Index i = 0; i < n; ++i) {
    double* row = &factor.values[i * width];
    for (Index c = 0; c < count; ++c) row[0] += load.sources[c * n + i] / largest / double(count);
    for (Index c = 1; c < width; ++c)
      row[c] = (load.sources[(c - 1) * n + i] / largest - row[0]) * share;
  }
  sources = make_operator(std::move(factor));
}

}  // namespace opshift::detail
