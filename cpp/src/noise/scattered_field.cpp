#include "noise/scattered_field.hpp"

#include <algorithm>

#include "linalg/mix.hpp"

namespace opshift::detail {

// The lattice's step, in lengths. Correlations are then within 0.01 of the Gaussian curve.
constexpr double kStep = 0.9;

ScatteredField::ScatteredField(const Cloud& cloud, const std::vector<double>& lengths) {
  const Point& origin = cloud.centres[cloud.members()[0]];
  const double shortest = std::max(1e-9 * cloud.extent(), 1e-300);
  for (int a = 0; a < 3; ++a) taps_[a] = a < cloud.axes ? kTaps : 1;
  for (int i = 0; i < int(cloud.centres.size()); ++i) {
    Centre& centre = centres_.emplace_back(Centre{{}, i, {{{1}, {1}, {1}}}});
    for (int a = 0; a < cloud.axes && cloud.located(i); ++a) {
      const double place =
          (cloud.centres[i][a] - origin[a]) / (kStep * std::max(lengths[a], shortest));
      centre.site[a] = std::llround(place);
      double squares = 0;
      for (int k = 0; k < kTaps; ++k) {
        const double away = kStep * (double(centre.site[a] + k - kReach) - place);
        squares += std::pow(centre.taps[a][k] = float(std::exp(-away * away)), 2);
      }
      for (float& tap : centre.taps[a]) tap /= float(std::sqrt(squares));
    }
  }
  std::sort(centres_.begin(), centres_.end(), [](auto& a, auto& b) { return a.site < b.site; });
}

void ScatteredField::draw(Stream& stream, double* values) const {
  const std::uint64_t key = stream.bits();
  double white[kTaps][kTaps][kTaps];
  const Site* last = nullptr;
  for (const auto& [site, parameter, taps] : centres_) {
    const bool fresh = !last || *last != site;
    last = &site;
    double sum = 0;
    for (int i = 0; i < taps_[0]; ++i) {
      for (int j = 0; j < taps_[1]; ++j) {
        const std::uint64_t line = random_bits(random_bits(key, site[0] + i), site[1] + j);
        for (int k = 0; k < taps_[2]; ++k) {
          if (fresh) white[i][j][k] = Stream(line, site[2] + k).normal();
          sum += white[i][j][k] * taps[0][i] * taps[1][j] * taps[2][k];
        }
      }
    }
    values[parameter] = sum;
  }
}

}  // namespace opshift::detail
