#include "shift/shift_batch.hpp"

#include "opshift/batch.hpp"

namespace opshift {

using namespace detail;

std::vector<MemberResult<Job::Result>> detail::shift_each(const std::vector<Model>& models,
                                                          const Method& method,
                                                          const Options& options) {
  if (models.empty()) return {};
  const int size = models[0].size();
  for (size_t k = 0; k < models.size(); ++k) {
    require(models[k].size() == size, "models[", k, "] has ", models[k].size(),
            " unknowns, but models[0] has ", size);
  }
  check_options(options, size);
  return collect<Job::Result>({0, Index(models.size())}, options, [&](Index k, const Options& own) {
    return Job(models[k], method, own).run();
  });
}

std::vector<ShiftedInverse> shift_batch(const std::vector<Model>& models, const Method& method,
                                        const Options& options) {
  const auto name = [](size_t k) { return text("models[", k, "]"); };
  std::vector<ShiftedInverse> inverses;
  for (Job::Result& result : values_of(shift_each(models, method, options), name))
    inverses.push_back(std::move(result.inverse));
  return inverses;
}

}  // namespace opshift
