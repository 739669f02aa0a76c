// Independent tasks side by side, each with a seed of its own.
#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "opshift/options.hpp"

namespace opshift::detail {

// It depends on nothing else. It is below 2^53, so that JSON keeps it whole.
std::uint64_t member_seed(std::uint64_t seed, Index member);

// What a member's failure does to the others.
enum class OnFailure {
  kStop,      // later members are abandoned; earlier ones finish, so the first failure is known
  kContinue,  // nothing
};

struct Batch {
  Index first = 0, last = 0;  // the members are first, ..., last - 1
  OnFailure on_failure = OnFailure::kStop;
};

// Runs task(member, its options) for each member, and returns each one's failure, or null.
//
// A member's options are `options` with its own seed, its share of the threads, and a `progress`
// that says when to give up. The caller's `progress` is called on this thread alone, with the
// number of finished members as `samples`.
//
// Only the library's own errors count as a member's failure. Cancellation, and whatever a user's
// callback throws, stop every member and are thrown from here.
std::vector<std::exception_ptr> run_batch(const Batch& batch, const Options& options,
                                          const std::function<void(Index, const Options&)>& task);

// A member's value or its failure. One that was abandoned has neither.
template <class T>
struct MemberResult {
  std::optional<T> value;
  std::exception_ptr failure;
};

// `run_batch`, for a task that returns a T.
template <class T, class Task>
std::vector<MemberResult<T>> collect(const Batch& batch, const Options& options, const Task& task) {
  std::vector<MemberResult<T>> outcomes(batch.last - batch.first);
  const auto failures = run_batch(batch, options, [&](Index member, const Options& own) {
    outcomes[member - batch.first].value = task(member, own);
  });
  for (size_t k = 0; k < outcomes.size(); ++k) outcomes[k].failure = failures[k];
  return outcomes;
}

// Throws the failure with its type and data kept, and "in <member>, " before its message.
[[noreturn]] void rethrow_in(const std::string& member, const std::exception_ptr& failure);

// Every value, or the first failure. name(k) is what to call the k-th member.
template <class T, class Name>
std::vector<T> values_of(std::vector<MemberResult<T>> outcomes, const Name& name) {
  std::vector<T> values;
  for (MemberResult<T>& outcome : outcomes) {
    if (outcome.failure) rethrow_in(name(values.size()), outcome.failure);
    values.push_back(std::move(*outcome.value));
  }
  return values;
}

}  // namespace opshift::detail
