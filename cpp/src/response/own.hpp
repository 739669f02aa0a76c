// Calling the user's own functions, with errors that say when and how they failed.
#pragma once

#include <exception>
#include <functional>

#include "opshift/error.hpp"
#include "opshift/matrix.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

// Puts the sample's number before the message of any error that `work` throws.
template <class Work>
void in_sample(Index sample, const Work& work) {
  try {
    work();
  } catch (const Cancelled&) {
    throw;
  } catch (Error& error) {
    error = Error(diagnose("in sample ", sample, ", ", error.diagnostic()));
    throw;
  }
}

// Returns call(), which must give `count` finite numbers, or at least one if `count` is 0. What it
// throws is nested in an InputError. `name` is what messages call it.
std::vector<double> call_own(const std::function<std::vector<double>()>& call, size_t count,
                             const std::string& name);

}  // namespace opshift::detail
