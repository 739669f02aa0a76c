// Effective resistances: the drop between two nodes under a unit current from one to the other.
#pragma once

#include "model/pairs.hpp"
#include "response/response.hpp"

namespace opshift::detail {

// All the resistances of a setting. Where pairs share their nodes, each node is solved for once,
// and its solution is kept. Otherwise, or if those solutions do not fit in memory, the pairs go in
// small batches that are solved anew for each use.
class Resistances : public Response {
 public:
  explicit Resistances(const Setting& setting);
  // Between two nodes. `name` is what messages call the pair.
  size_t add(int a, int b, const Diagnostic& name);
  // One that is known to be infinite.
  size_t add(const Diagnostic& name);

  Reads reads() const override { return Reads::kMatrix; }
  std::vector<Range> ranges() const override { return {slots_.size(), {0, kUnbounded}}; }
  void prepare(const Solved& centre, const Options& options, bool sampled) override;
  void read(const Solved& solved, Lanes* numbers) const override;
  Adjoint adjoint(const Solved& centre, size_t number) const override;
  void finish(const Solved& centre, const std::vector<Interval>& x,
              Outcome& outcome) const override;

 private:
  bool worth_sharing(const System& centre, const Options& options) const;
  // Visits the batches in order, each with the centre's solutions.
  void for_each_batch(const Solved& centre, const std::function<void(const Pairs&)>& visit) const;

  const Setting& setting_;
  LooseParts loose_;
  std::vector<std::array<int, 2>> slots_;  // -1 is the ground
  // The pairs that no path joins. They are computed as 0, and made infinite at the end.
  std::vector<std::pair<size_t, Diagnostic>> unjoined_;
  std::vector<Pairs> batches_;
  const System* centre_ = nullptr;
  std::vector<double> at_centre_;
};

// A resistance ignores the load, and has a current of its own.
inline Query pair_query(std::function<Slot(Setting&)> ask,
                        std::function<std::unique_ptr<Setting>()> own_setting = nullptr) {
  return {std::move(ask), false, std::move(own_setting), "", true};
}

// Of a pair that no path joins.
inline Query unjoined_query(const Diagnostic& name) {
  return pair_query([name](Setting& setting) { return setting.join<Resistances>(name); });
}

}  // namespace opshift::detail
