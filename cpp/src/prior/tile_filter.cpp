#include "prior/tile_filter.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kWidth = 4, kStep = 2;
// The first pass keeps waves of more than this many of the noise's standard deviations. It is the
// usual choice for such filters (Dabov and others, 2007).
constexpr double kThreshold = 2.7;

int mirrored(int place, int extent) {
  return std::clamp(place < 0        ? -1 - place
                    : place < extent ? place
                                     : 2 * extent - 1 - place,
                    0, extent - 1);
}

// The orthonormal cosine transform of every line of four that runs `stride` apart, or its inverse.
template <int stride>
void cosines(double* tile, int size, bool back) {
  constexpr double kNear = 0.6532814824381883, kFar = 0.2705980500730985;
  for (int block = 0; block < size; block += kWidth * stride) {
    for (double* x = tile + block; x < tile + block + stride; ++x) {
      const double a = x[0], b = x[stride], c = x[2 * stride], d = x[3 * stride];
      if (back) {
        const double outer = kNear * b + kFar * d, inner = kFar * b - kNear * d;
        x[0] = (a + c) / 2 + outer, x[stride] = (a - c) / 2 + inner;
        x[2 * stride] = (a - c) / 2 - inner, x[3 * stride] = (a + c) / 2 - outer;
      } else {
        x[0] = (a + d + b + c) / 2, x[stride] = kNear * (a - d) + kFar * (b - c);
        x[2 * stride] = (a + d - b - c) / 2, x[3 * stride] = kFar * (a - d) - kNear * (b - c);
      }
    }
  }
}

}  // namespace

TileFilter::TileFilter(const std::vector<int>& extents) {
  for (const int extent : extents) {
    if (extent > 1) extents_.at(axes_++) = extent;
  }
  axes_ = std::max(axes_, 1);
}

template <class Visit>
void TileFilter::each_cell(Corner corner, const Visit& visit) const {
  int cells[3][kWidth];
  bool inside[3][kWidth];
  for (int a = 0; a < 3; ++a) {
    for (int k = 0; k < kWidth; ++k) {
      cells[a][k] = mirrored(corner[a] + k, extents_[a]);
      inside[a][k] = cells[a][k] == corner[a] + k;
    }
  }
  int place = 0;
  for (int i = 0; i < kWidth; ++i) {
    for (int j = 0; j < (axes_ > 1 ? kWidth : 1); ++j) {
      const Index line = (Index(cells[0][i]) * extents_[1] + cells[1][j]) * extents_[2];
      for (int k = 0; k < (axes_ > 2 ? kWidth : 1); ++k)
        visit(place++, line + cells[2][k], inside[0][i] && inside[1][j] && inside[2][k]);
    }
  }
}

template <class Visit>
void TileFilter::each_tile(int first, const Visit& visit) const {
  for (int second = axes_ > 1 ? -kStep : 0; second < extents_[1]; second += kStep) {
    for (int third = axes_ > 2 ? -kStep : 0; third < extents_[2]; third += kStep)
      visit(Corner{first, second, third});
  }
}

void TileFilter::transform(Tile& tile, bool back) const {
  const int size = 1 << 2 * axes_;
  cosines<1>(tile.data(), size, back);
  if (axes_ > 1) cosines<kWidth>(tile.data(), size, back);
  if (axes_ > 2) cosines<kWidth * kWidth>(tile.data(), size, back);
}

TileFilter::Tile TileFilter::waves(Span image, Corner corner) const {
  Tile tile;
  each_cell(corner, [&](int place, Index cell, bool) { tile[place] = image[cell]; });
  transform(tile, false);
  return tile;
}

void TileFilter::learn(Span noise) {
  for (int first = 0; first < extents_[0]; first += kWidth) {
    each_tile(first, [&](Corner corner) {
      const Tile tile = waves(noise, corner);
      for (int wave = 0; wave < 1 << 2 * axes_; ++wave) noise_[wave] += tile[wave] * tile[wave];
      ++tiles_learned_;
    });
  }
}

double TileFilter::roughness() const {
  return std::accumulate(noise_.begin() + 1, noise_.end(), 0.0) / tiles_learned_;
}

template <class Gain>
void TileFilter::pass(Span image, Span guide, const Gain& gain, int threads,
                      double* filtered) const {
  std::fill_n(filtered, image.size(), 0.0);
  const double share = 1.0 / (1 << axes_), per_tile = 1 / tiles_learned_;
  const auto filter = [&](Corner corner) {
    Tile tile = waves(image, corner);
    const Tile guides = guide.data() == image.data() ? tile : waves(guide, corner);
    for (int wave = 1; wave < 1 << 2 * axes_; ++wave)  // the first is the tile's mean
      tile[wave] *= gain(guides[wave] * guides[wave], per_tile * noise_[wave]);
    transform(tile, true);
    each_cell(corner, [&](int place, Index cell, bool inside) {
      if (inside) filtered[cell] += share * tile[place];
    });
  };
  // Layers of tiles that do not overlap can be written at the same time.
  for (const int start : {-kStep, 0}) {
    const Index layers = (extents_[0] - start + kWidth - 1) / kWidth;
    parallel_ranges(layers, 1, threads, [&](Index layer, Index last) {
      for (; layer < last; ++layer) each_tile(start + kWidth * int(layer), filter);
    });
  }
}

// The first pass finds which waves are signal. The second gives each the size that it would
// have had without noise. Wiener's gain, which is the square of this one, would leave too little
// detail.
void TileFilter::apply(Span image, int threads, double* filtered) const {
  const auto all_or_none = [](double square, double noise) {
    return double(square > kThreshold * kThreshold * noise);
  };
  const auto true_size = [](double square, double noise) {
    return noise > 0 ? std::sqrt(square / (square + noise)) : 1;
  };
  std::vector<double> pilot(image.size());
  pass(image, image, all_or_none, threads, pilot.data());
  pass(image, pilot, true_size, threads, filtered);
}

}  // namespace opshift::detail
