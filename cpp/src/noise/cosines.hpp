// The orthonormal cosine transform (DCT-II).
#pragma once

#include <cmath>
#include <vector>

namespace opshift::detail {

inline constexpr double kPi = 3.141592653589793;

// Row by row, with a row for each frequency.
inline std::vector<double> cosines(int size) {
  std::vector<double> matrix;
  for (int k = 0; k < size; ++k) {
    for (int i = 0; i < size; ++i)
      matrix.push_back(std::sqrt((k ? 2.0 : 1.0) / size) * std::cos(kPi * k * (i + 0.5) / size));
  }
  return matrix;
}

}  // namespace opshift::detail
