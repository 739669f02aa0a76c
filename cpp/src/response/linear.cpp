// A weighted sum of the solution's entries.
#include "response/linear.hpp"

#include "response/chain_bounds.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

using Terms = std::vector<std::pair<int, double>>;  // unknowns, and their weights other than zero

class WeightedSum final : public Response {
 public:
  WeightedSum(const Setting& setting, Terms terms) : terms_(std::move(terms)) {
    const double level = setting.forcing.drive.level;
    const Range x{setting.x_range.low + level, setting.x_range.high + level};
    const Range tight = chain_bounds(setting);
    Range weights{kUnbounded, -kUnbounded};
    if (int(terms_.size()) < setting.structure.size) weights = {0, 0};
    for (const auto& [i, weight] : terms_) {
      weights = {std::min(weights.low, weight), std::max(weights.high, weight)};
      bounds_.low += weight * (weight > 0 ? tight.low : tight.high);
      bounds_.high += weight * (weight > 0 ? tight.high : tight.low);
      constant_ += weight * level;
      range_.low += weight * (weight > 0 ? x.low : x.high);
      range_.high += weight * (weight > 0 ? x.high : x.low);
    }
    if (setting.structure.distribution) range_ = weights;  // it is a mean of the weights
  }

  Reads reads() const override { return Reads::kSolution; }
  bool is_linear() const override { return true; }
  std::vector<Range> ranges() const override { return {range_}; }
  void read(const Solved& solved, Lanes* numbers) const override {
    Lanes sum;
    for (const auto& [i, weight] : terms_) sum = sum + weight * solved.x(i);
    *numbers = sum + constant_;
  }
  Adjoint adjoint(const Solved& centre, size_t) const override {
    Adjoint found;
    found.forcing.sources.assign(centre.system.size(), 0.0);
    for (const auto& [i, weight] : terms_) found.forcing.sources[i] = weight;
    return found;
  }
  void finish(const Solved&, const std::vector<Interval>&, Outcome& outcome) const override {
    confine(outcome.numbers[0], bounds_);
  }

 private:
  Terms terms_;
  double constant_ = 0;
  Range range_{0, 0}, bounds_{0, 0};
};

}  // namespace

Query query_of(const quantities::Linear& linear, const Model&) {
  return {[linear](Setting& setting) {
    const std::vector<double>& weights = linear.coefficients;
    require(int(weights.size()) == setting.structure.size, "a linear quantity has ", weights.size(),
            " coefficients; the model has ", setting.structure.size, " unknowns");
    Terms terms;
    for (int i = 0; i < setting.structure.size; ++i) {
      if (weights[i] != 0) terms.emplace_back(i, weights[i]);
    }
    return setting.add(std::make_unique<WeightedSum>(setting, std::move(terms)));
  }};
}

Quantity sum_over(std::vector<int> nodes) {
  const auto ask = [nodes = std::move(nodes)](Setting& setting) {
    Terms terms;
    for (const int node : nodes) {
      if (const int slot = setting.slot(node); slot >= 0) terms.emplace_back(slot, 1);
    }
    return setting.add(std::make_unique<WeightedSum>(setting, std::move(terms)));
  };
  return define([ask](const Model&) { return Query{ask}; });
}

}  // namespace opshift::detail
