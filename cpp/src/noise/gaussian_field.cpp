#include "noise/gaussian_field.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift::detail {

constexpr int kReach = 7, kTaps = 2 * kReach + 1;  // the kernel has fallen to 5e-6 there

GaussianField::Smoother::Smoother(int cells, bool faces, double length) {
  length = std::max(length, 0.05);  // in cells; neighbours are independent by then
  const double step = std::max(length, 1.0) / 2;
  sources = int((cells + 1) / step) + kTaps + 1;
  for (int point = 0; point < cells + faces; ++point) {
    const double place = (point + (faces ? 0 : 0.5)) / step;
    first.push_back(int(std::lround(place)));
    double squares = 0;
    for (int k = -kReach; k <= kReach; ++k) {
      taps.push_back(std::exp(-std::pow((first.back() + k - place) * step / length, 2)));
      squares += taps.back() * taps.back();
    }
    for (int k = 1; k <= kTaps; ++k) taps.end()[-k] /= std::sqrt(squares);
  }
}

std::vector<double> GaussianField::Smoother::apply(const std::vector<double>& field) const {
  const size_t rest = field.size() / sources, points = first.size();
  std::vector<double> result(rest * points), line(rest);
  for (size_t point = 0; point < points; ++point) {
    std::fill(line.begin(), line.end(), 0.0);
    for (int k = 0; k < kTaps; ++k) {
      const double tap = taps[point * kTaps + k], *in = &field[(first[point] + k) * rest];
      for (size_t i = 0; tap > 1e-9 && i < rest; ++i) line[i] += tap * in[i];
    }
    for (size_t i = 0; i < rest; ++i) result[i * points + point] = line[i];
  }
  return result;
}

GaussianField::GaussianField(const Placement& placement, const std::vector<double>& lengths) {
  const Cloud* cloud = cloud_of(placement);
  const Places places = cloud ? Places() : placement.places();
  const Lattice* grid = std::get_if<Lattice>(&places);
  require(grid || cloud,
          "noise is correlated in space, which needs a GridModel, or an ElementModel with points");
  const size_t axes = cloud ? cloud->axes : grid->extents.size();
  require(lengths.size() == 1 || lengths.size() == axes, "length has ", lengths.size(),
          " values; it must have one, or one for each of the ", axes, " axes");
  if (cloud) {
    lengths_in_cells = lengths;
    lengths_in_cells.resize(axes, lengths[0]);
    scattered_.emplace(*cloud, lengths_in_cells);
    const double spacing = std::max(typical_spacing(*cloud), 1e-300);
    for (double& length : lengths_in_cells) length /= spacing;
    return;
  }
  for (size_t a = 0; a < axes; ++a)
    lengths_in_cells.push_back(lengths[a % lengths.size()] / grid->spacing[a]);
  families_.resize(grid->faces ? axes : 1);
  for (size_t f = 0; f < families_.size(); ++f) {
    for (size_t a = 0; a < axes; ++a)
      families_[f].emplace_back(grid->extents[a], grid->faces && a == f, lengths_in_cells[a]);
  }
}

void GaussianField::draw(Stream& stream, double* values) const {
  if (scattered_) return scattered_->draw(stream, values);
  size_t count = 1;
  for (const Smoother& axis : families_[0]) count *= axis.sources;
  std::vector<double> white(count);
  for (double& value : white) value = stream.normal();
  for (const auto& family : families_) {
    std::vector<double> field = white;
    for (const Smoother& axis : family) field = axis.apply(field);
    values = std::copy(field.begin(), field.end(), values);
  }
}

}  // namespace opshift::detail
