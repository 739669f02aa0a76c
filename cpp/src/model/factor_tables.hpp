// The built-in laws of factors, as tables.
#pragma once

#include "linalg/kernels.hpp"
#include "opshift/noise.hpp"

namespace opshift::detail {

// `law` is not Bernoulli's, and `std` is positive.
FactorTable factor_table(Law law, double std);

}  // namespace opshift::detail
