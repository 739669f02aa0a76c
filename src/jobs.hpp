// What the bindings of `shift` and of `estimate` share.
#pragma once

#include "convert.hpp"
#include "shift/job.hpp"

namespace opshift::python {

py::dict to_dict(const Report& report);

// A block's moments travel as (count, means, scatter, the field's means, its scatter).
py::list to_sums(const std::vector<detail::Moments>& blocks);

// `remote` is None, or a function from (stage, first, last) to sums. It must outlive the result.
detail::Remote to_remote(const py::object& remote);

template <class Job>
py::list blocks_of(const Job& job, int stage, Index first, Index last) {
  return to_sums(unlocked([&] { return job.blocks(stage, first, last); }));
}

}  // namespace opshift::python
