// Eight matrices near a system's own, and solves with them that use the system's factor.
#pragma once

#include "model/system.hpp"
#include "noise/streams.hpp"

namespace opshift::detail {

class Samples {
 public:
  // With `factorise`, every solve uses the sample's own factor.
  Samples(const System& centre, bool factorise);

  // The samples of this range: the noise applied to the centre's parameters.
  void draw(const Noise& noise, std::uint64_t seed, SampleRange range);
  // Or write `parameters()` and call this. `smallest_factor` bounds them below, or is 0 if unknown.
  void load(SampleRange range, double smallest_factor, const double* dispersion = nullptr);

  const System& centre() const { return centre_; }
  Index first() const { return range_.first; }  // the number of the sample in the first lane
  int count() const { return range_.count; }    // of the lanes in use
  Block& parameters() { return parameters_; }
  const LaneProduct& product() const { return *product_; }
  // A lower bound on the eigenvalues of A^-1 S, or a very small number where none is known.
  const Lanes& floor() const { return floor_; }

  // x = S^-1 b, with an error of at most about `tolerance` times x - A^-1 b in the energy norm.
  // A sample on which the iteration stalls is factorised.
  void solve(const Block& b, double tolerance, ConjugateGradients& cg, Block& x);
  // The same in one lane, with that sample's own factor.
  void solve_directly(int lane, const Block& b, ConjugateGradients& cg, Block& x);

  // x = S^-1 r for the r in `cg.right_hand_side()`, with an error of at most about `tolerance`
  // times x. That block is left with the residual, and a floating x is not projected. False if some
  // sample was factorised, after which `cg` cannot go on.
  bool correct(double tolerance, ConjugateGradients& cg, Block& x);

  // Throws NotPositiveDefiniteError unless every sample is positive definite. For methods that
  // never solve with a sample, and so would not notice.
  void verify(ConjugateGradients& cg, Block& probe, Block& x);

  // The lowest of many factors is far under a typical one. Where a solve's error matters little,
  // raise this, and solves take it for the floor, unless they converge too slowly for that.
  double least_floor = 0;

  // Since the last `load`.
  double steps = 0;
  Lanes factorised, mended;

  static constexpr int kStallSteps = 100;

 private:
  // Steps until each lane's residual is within its `reference` times the tolerance squared. If that
  // is null, the residual after the first step stands for it. Returns the lanes that got there.
  std::array<bool, kLanes> iterate(double tolerance, const Lanes* reference, ConjugateGradients& cg,
                                   Block& x);
  [[noreturn]] void reject(int lane, const std::string& cause) const;

  const System& centre_;
  bool factorise_;
  SampleRange range_;
  Block parameters_;
  std::unique_ptr<LaneProduct> product_;
  Bicgstab stabilised_;
  Lanes floor_;
  std::array<std::unique_ptr<System>, kLanes> factors_;
};

}  // namespace opshift::detail
