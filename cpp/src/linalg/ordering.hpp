// Fill-reducing orderings. Each returns the unknowns in the order of their elimination.
#pragma once

#include <vector>

#include "linalg/matrices.hpp"

namespace opshift::detail {

std::vector<int> minimum_degree(const Pattern& pattern);

// For a nearest-neighbour stencil on a grid of this shape, numbered in C order.
std::vector<int> dissect_grid(const std::vector<int>& shape, int threads);

}  // namespace opshift::detail
