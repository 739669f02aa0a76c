// Which random stream serves what.
#pragma once

#include <vector>

#include "linalg/mix.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

// One seed gives unrelated numbers for each purpose, so that `draw(0)` and a `shift` with seed 0
// do not share their noise. Probe p of a sample has the purpose kProbe + p.
enum Purpose : std::uint64_t {
  kObservation,
  kSample,
  kSimulation,
  kPowerMethod,
  kProbe,
  kTruth = ~std::uint64_t(0)
};

inline Stream stream_for(std::uint64_t seed, std::uint64_t purpose, Index index) {
  return {random_bits(mix(seed), purpose), std::uint64_t(index)};
}

// The samples [first, first + count) of one block. Lanes past `count` repeat the first.
struct SampleRange {
  Index first = 0;
  int count = kLanes;

  std::vector<Stream> streams(std::uint64_t seed, std::uint64_t purpose) const {
    std::vector<Stream> lanes;
    lanes.reserve(kLanes);
    for (int lane = 0; lane < kLanes; ++lane) {
      lanes.push_back(stream_for(seed, purpose, first + (lane < count ? lane : 0)));
    }
    return lanes;
  }
};

// Fills a block with one vector per stream, as write(stream, vector) gives it.
template <class Write>
void fill_lanes(Index rows, const Stream* streams, double* block, const Write& write) {
  std::vector<double> vector(rows);
  for (int lane = 0; lane < kLanes; ++lane) {
    const bool repeats = lane > 0 && streams[lane].key() == streams[0].key();
    if (!repeats) write(streams[lane], vector.data());
    for (Index i = 0; i < rows; ++i) {
      block[i * kLanes + lane] = repeats ? block[i * kLanes] : vector[i];
    }
  }
}

// Entries of +1 or -1.
void draw_signs(Index rows, const Stream* streams, double* block);
// Entries uniform on (-1/2, 1/2).
void draw_uniform(Index rows, const Stream* streams, double* block);

}  // namespace opshift::detail
