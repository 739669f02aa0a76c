// The solution at one node.
#include "response/chain_bounds.hpp"

namespace opshift::detail {
namespace {

class NodeValue final : public Response {
 public:
  NodeValue(const Setting& setting, int node) : setting_(setting), slot_(setting.slot(node)) {}

  Reads reads() const override { return Reads::kSolution; }
  bool is_linear() const override { return true; }
  std::vector<Range> ranges() const override {
    return {{setting_.x_range.low + drive_.level, setting_.x_range.high + drive_.level}};
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    const double held = slot_ >= 0 || drive_.fixed.empty() ? 0 : drive_.fixed[~slot_];
    *numbers = slot_ >= 0 ? solved.x(slot_) + drive_.level : held;
  }
  Adjoint adjoint(const Solved& centre, size_t) const override {
    Adjoint found;
    found.forcing.sources.assign(centre.system.size(), 0.0);
    if (slot_ >= 0) found.forcing.sources[slot_] = 1;
    return found;
  }
  // It is that entry of x, even where x has been scaled to add up to 1.
  void finish(const Solved&, const std::vector<Interval>& x, Outcome& outcome) const override {
    if (slot_ >= 0 && !x.empty()) outcome.numbers[0] = x[slot_];
    if (slot_ >= 0) confine(outcome.numbers[0], chain_bounds(setting_));
  }

 private:
  const Setting& setting_;
  const Drive& drive_ = setting_.forcing.drive;
  int slot_;
};

}  // namespace

Query query_of(const quantities::Value& value, const Model&) {
  return {[value](Setting& setting) {
    return setting.add(std::make_unique<NodeValue>(setting, value.node));
  }};
}

}  // namespace opshift::detail
