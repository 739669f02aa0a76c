// A load, in the form that a method is fitted for.
#pragma once

#include "model/response.hpp"

namespace opshift::detail {

// Checks that `sources` holds whole, finite right-hand sides.
void check_sources(Span sources, int size);

// Scaled to about 1, which leaves every ratio as it was and keeps the sums finite.
struct Question {
  Question(const Structure& structure, const Load& load);

  // Q, such that Q s has the sources' mean and second moment if s is 1 and then random signs.
  OperatorPtr sources;
  bool sourceless = true;
  Forcing boundary;  // with no sources
};

}  // namespace opshift::detail
