// N, the average over parameters that share an unknown: first each unknown takes the mean of its
// parameters, and then each parameter takes the mean of its unknowns.
#pragma once

#include "model/form.hpp"

namespace opshift::detail {

class Smoothing {
 public:
  // Parameters that are zero, or that touch no unknown, take no part: their averages are 0.
  Smoothing(const FormStructure& form, Span parameters);

  bool active(Index parameter) const {
    return spread_.starts[parameter + 1] > spread_.starts[parameter];
  }
  Index active_count() const { return active_count_; }
  int unknowns() const { return gather_.rows; }

  // N^k = spread step^(k - 1) gather. The steps work on the unknowns, which are fewer.
  void gather(const Block& parameters, Block& means) const;
  // `spare` is as large as `means`, and `wide` as the parameters. Both are spoiled.
  void step(int count, Block& means, Block& spare, Block& wide) const;
  void spread(const Block& means, Block& parameters) const;

 private:
  SparseMatrix gather_, spread_, step_;  // step_ = gather_ spread_, unless that would be dense
  Index active_count_ = 0;
};

}  // namespace opshift::detail
