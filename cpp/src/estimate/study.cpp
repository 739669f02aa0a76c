#include "estimate/study.hpp"

namespace opshift {
namespace detail {
namespace {

constexpr int kMostParts = 4;  // a part's stage s is the study's s * kMostParts + part

}  // namespace

Study::Study(const Model& model, const Request& request, const Options& options) {
  struct Part {
    Model model;
    Request request;
    double factor;
  };
  std::vector<Part> parts = {{model, request, 1}};
  parts[0].request.quantities = {};
  std::map<int, size_t> by_axis;
  for (const Quantity& quantity : request.quantities) {
    const auto* conductivity = std::get_if<quantities::Conductivity>(&quantity);
    if (!conductivity) {
      entries_.push_back({0, parts[0].request.quantities.size(), 1});
      parts[0].request.quantities.push_back(quantity);
      continue;
    }
    const int axis = conductivity->axis;
    if (by_axis.emplace(axis, parts.size()).second) {
      const Permeameter held =
          model.state().structure->permeameter(axis, possible_parameters(model));
      Request own = request;
      own.load = {{}, {{Side{axis, false}, {1.0}}}};
      own.quantities = {quantities::Flow{{Side{axis, true}}}};
      parts.push_back({restructured(model, held.structure), std::move(own), held.factor});
    }
    entries_.push_back({by_axis[axis], 0, parts[by_axis[axis]].factor});
  }
  const Load& load = request.load;
  if (parts.size() > 1 && parts[0].request.quantities.empty() && load.boundary.empty() &&
      std::all_of(load.sources.begin(), load.sources.end(), [](double b) { return b == 0; }) &&
      parts[1].model.size() == model.size()) {
    parts.erase(parts.begin());
    for (Entry& entry : entries_) --entry.part;
  }
  for (const Part& part : parts)
    parts_.push_back(std::make_unique<Estimation>(part.model, part.request, options));
}

Solution Study::run(const Remote& remote) const {
  Solution whole;
  std::vector<std::vector<Interval>> found;
  for (int part = 0; part < int(parts_.size()); ++part) {
    const Remote own = [&](int stage, Index first, Index last) {
      return remote(stage * kMostParts + part, first, last);
    };
    Solution solution = parts_[part]->run(remote ? own : remote);
    found.push_back(std::exchange(solution.quantities, {}));
    if (part == 0) {
      whole = std::move(solution);
      continue;
    }
    std::vector<Warning>& warnings = whole.report.warnings;
    for (const Warning& warning : solution.report.warnings) {
      if (std::none_of(warnings.begin(), warnings.end(),
                       [&](auto& w) { return w.kind == warning.kind; }))
        warnings.push_back(warning);
    }
    whole.report.converged &= solution.report.converged;
  }
  for (const auto& [part, quantity, factor] : entries_) {
    Interval& r = whole.quantities.emplace_back(found[part][quantity]);
    for (double* number : {&r.value, &r.low, &r.high, &r.deviation, &r.plain, &r.sensitivity})
      *number *= factor;
  }
  return whole;
}

std::vector<Moments> Study::blocks(int stage, Index first, Index last) const {
  const int part = (stage % kMostParts + kMostParts) % kMostParts;
  return parts_.at(part)->blocks((stage - part) / kMostParts, first, last);
}

}  // namespace detail

Solution stationary(const Model& chain, Request request, const Options& options) {
  const Model model = detail::as_stationary(chain, request, options);
  return estimate(model, request, options);
}

Solution estimate(const Model& model, const Request& request, const Options& options) {
  return detail::Study(model, request, options).run();
}

}  // namespace opshift
