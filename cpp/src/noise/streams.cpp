#include "noise/streams.hpp"

#include <cmath>

#include "linalg/kernels.hpp"

namespace opshift {

Stream::Stream(std::uint64_t seed, std::uint64_t index) : key_(detail::random_bits(seed, index)) {}

std::uint64_t Stream::bits() { return detail::random_bits(key_, counter_++); }

double Stream::uniform() { return detail::to_uniform(bits()); }

double Stream::normal() {
  const double radius = std::sqrt(-2 * std::log(uniform()));
  return radius * std::cos(3.141592653589793 * uniform());
}

void detail::draw_uniform(Index rows, const Stream* streams, double* block) {
  for (Index i = 0; i < rows; ++i) {
    for (int lane = 0; lane < kLanes; ++lane) {
      *block++ = to_uniform(random_bits(streams[lane].key(), std::uint64_t(i))) - 0.5;
    }
  }
}

void detail::draw_signs(Index rows, const Stream* streams, double* block) {
  std::uint64_t keys[kLanes];
  for (int lane = 0; lane < kLanes; ++lane) keys[lane] = streams[lane].key();
  kernels().draw_signs(rows, keys, block);
}

}  // namespace opshift
