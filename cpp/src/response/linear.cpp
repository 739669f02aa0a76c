// A weighted sum of the solution's entries.
#include "response/response.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class WeightedSum final : public Response {
 public:
  WeightedSum(const Setting& setting, const std::vector<double>& weights) {
    require(int(weights.size()) == setting.structure.size, "a linear quantity has ", weights.size(),
            " coefficients; the model has ", setting.structure.size, " unknowns");
    const double level = setting.forcing.drive.level;
    const Range x{setting.x_range.low + level, setting.x_range.high + level};
    for (int i = 0; i < setting.structure.size; ++i) {
      const double weight = weights[i];
      if (weight == 0) continue;
      terms_.emplace_back(i, weight);
      constant_ += weight * level;
      range_.low += weight * (weight > 0 ? x.low : x.high);
      range_.high += weight * (weight > 0 ? x.high : x.low);
    }
    const auto [least, most] = std::minmax_element(weights.begin(), weights.end());
    if (setting.structure.distribution) range_ = {*least, *most};  // it is a mean of the weights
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

 private:
  std::vector<std::pair<int, double>> terms_;
  double constant_ = 0;
  Range range_{0, 0};
};

}  // namespace

Query query_of(const quantities::Linear& linear, const Model&) {
  return {[linear](Setting& setting) {
    return setting.add(std::make_unique<WeightedSum>(setting, linear.coefficients));
  }};
}

}  // namespace opshift::detail
