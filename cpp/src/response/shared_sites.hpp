// Many pairs of sites of several cells, from one matrix.
#pragma once

#include "response/response.hpp"

namespace opshift::detail {

// The two sites of a resistance, whose query would merge them in a matrix of their own.
struct TwoSites {
  std::array<std::vector<int>, 2> cells;  // all are active
  Diagnostic name;                        // what messages call the pair
};

// Replaces those queries by ones that read the model's own matrix, where that is faster.
void share_sites(const Model& model, const Options& options, std::vector<Query>& queries);

}  // namespace opshift::detail
