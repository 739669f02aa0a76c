#include "estimate/estimate_batch.hpp"

#include "estimate/intervals.hpp"
#include "opshift/batch.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

std::vector<MemberResult<Solution>> detail::estimate_each(
    const std::vector<Model>& models, const std::vector<const Request*>& requests, Index first,
    const Options& options, const EstimateOne& one) {
  // A mistake here is the caller's, and no model's.
  for (const Request* request : requests) {
    if (request) check(Precision{request->level, request->rtol}, options, request->intervals);
  }
  const Batch batch{first, first + Index(models.size()), OnFailure::kContinue};
  return collect<Solution>(batch, options, [&](Index member, const Options& own) {
    const Request* request = requests[member - first];
    try {
      return request ? one(models[member - first], *request, own) : Solution();
    } catch (const Error&) {
      throw;
    } catch (const std::bad_alloc&) {
      throw MemoryLimitError("the memory ran out");
    } catch (const std::exception& error) {
      std::throw_with_nested(InputError(text("a function of yours failed: ", error.what())));
    }
  });
}

std::vector<Estimated> estimate_batch(const std::vector<Model>& models, const Request& request,
                                      const Options& options) {
  std::vector<Estimated> members;
  for (auto& result : estimate_each(models, std::vector(models.size(), &request), 0, options)) {
    try {
      if (result.failure) rethrow_in(text("models[", members.size(), "]"), result.failure);
      members.emplace_back(std::move(*result.value));
    } catch (const Error& error) {
      members.emplace_back(std::current_exception(), error.what());
    }
  }
  return members;
}

}  // namespace opshift
