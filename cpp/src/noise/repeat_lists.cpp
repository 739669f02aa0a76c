// From a list of repeats to the table that the laws are fitted to.
#include "opshift/repeats.hpp"
#include "runtime/text.hpp"

namespace opshift::noise {
namespace {

using namespace detail;

DenseMatrix as_table(const Repeats& repeats) {
  const mention::Argument name{"measurements"};
  require(!repeats.empty(), name, " is empty; it must hold at least one repeat");
  DenseMatrix table{int(repeats.size()), int(repeats[0].size()), {}};
  table.values.reserve(repeats.size() * repeats[0].size());
  for (size_t k = 0; k < repeats.size(); ++k) {
    require(repeats[k].size() == repeats[0].size(), name, "[", k, "] has ", repeats[k].size(),
            " values, and the first repeat has ", repeats[0].size(), "; mark a gap with NaN");
    table.values.insert(table.values.end(), repeats[k].begin(), repeats[k].end());
  }
  return table;
}

}  // namespace

Measured from_repeats(const Repeats& measurements, bool pooled) {
  return from_repeats(as_table(measurements), pooled);
}

Measured learn(const Repeats& measurements) { return learn(as_table(measurements)); }

Measured learn(const Repeats& measurements, const std::vector<int>& shape) {
  return learn(as_table(measurements), shape);
}

}  // namespace opshift::noise
