// What the library throws. It never prints and never aborts.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "opshift/diagnostic.hpp"

namespace opshift {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  explicit Error(Diagnostic diagnostic);

  Diagnostic diagnostic() const;  // `what()` as data

 private:
  std::shared_ptr<const Diagnostic> diagnostic_;  // shared, so that a copy cannot throw
};

// An argument breaks a rule. The message names both.
class InputError : public Error {
 public:
  using Error::Error;
};

// The observed matrix, or one of its bootstrap samples, is singular or indefinite.
class NotPositiveDefiniteError : public InputError {
 public:
  using InputError::InputError;
};

// Part of a graph or grid has neither ground nor decay.
class DisconnectedError : public NotPositiveDefiniteError {
 public:
  DisconnectedError(const std::string& message, std::vector<int> unknowns)
      : NotPositiveDefiniteError(message), unknowns_(std::move(unknowns)) {}
  explicit DisconnectedError(const Diagnostic& diagnostic)
      : NotPositiveDefiniteError(diagnostic), unknowns_(diagnostic.unknowns()) {}
  // Every unknown in such a part, ascending.
  const std::vector<int>& unknowns() const { return unknowns_; }

 private:
  std::vector<int> unknowns_;
};

// The predicted memory is more than the machine or `max_memory` allows. Nothing was allocated.
class MemoryLimitError : public Error {
 public:
  using Error::Error;
};

// The progress callback asked to stop.
class Cancelled : public Error {
 public:
  Cancelled() : Error("cancelled") {}
};

}  // namespace opshift
