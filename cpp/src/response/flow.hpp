// What leaves a model through places that are held fixed.
#pragma once

#include "linalg/stack.hpp"
#include "response/response.hpp"

namespace opshift::detail {

// All the flows of a setting. They share blocks of solves, and must balance each other.
class Flows final : public Response {
 public:
  explicit Flows(const Setting& setting);
  size_t add(const std::vector<Place>& where);

  Reads reads() const override { return Reads::kBoth; }
  bool is_linear() const override { return true; }
  std::vector<Range> ranges() const override;
  void prepare(const Solved& centre, const Options& options, bool sampled) override;
  void read(const Solved& solved, Lanes* numbers) const override;
  Adjoint adjoint(const Solved& centre, size_t number) const override;
  void finish(const Solved& centre, const std::vector<Interval>& x,
              Outcome& outcome) const override;

 private:
  // A sum over some of the boundary's rows, each by how much it touches the flow's places.
  struct Flow {
    std::vector<std::pair<int, double>> contacts;
    double constant = 0;
    Range range;
    bool apart;  // it shares no place with an earlier flow that is apart
  };
  void avoid_cancellation(const Solved& centre);
  void solve_adjoints(const System& centre, const Options& options);

  const Setting& setting_;
  const Boundary& boundary_ = setting_.structure.boundary;
  const Drive& drive_ = setting_.forcing.drive;
  std::vector<Flow> flows_;
  std::vector<char> covered_;  // the terminals of the flows that are apart
  // For each flow, the share of a source at each unknown that would leave through its places.
  Stack adjoints_;
};

}  // namespace opshift::detail
