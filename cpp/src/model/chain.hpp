// A Markov chain: I - discount P, where P is the counts over their rows' totals.
#pragma once

#include "model/structure.hpp"
#include "opshift/model.hpp"

namespace opshift::detail {

class ChainStructure final : public Structure {
 public:
  explicit ChainStructure(Markov chain);

  std::unique_ptr<LaneProduct> product(Span counts, const double*) const override;
  std::unique_ptr<LaneProduct> lane_product() const override;
  Assembly assemble(Span counts, const double*) const override;
  Drive drive(const std::vector<Fixed>& values) const override;
  // Throws DisconnectedError for an empty row, or for states that cannot reach the ground.
  void check(Span counts) const override;
  // States that cannot reach the ground get the centre's rows back.
  Lanes mend(Block& counts, Span centre) const override;

  std::vector<double> totals(Span counts) const;  // by state

  const Markov chain;
  // (from, to) as unknowns: (i, -1) leads to the ground, and (-1, -1) does not enter the matrix.
  std::shared_ptr<const Pattern> pattern;
  Lists leaving, entering;  // the transitions, by state

 private:
  std::vector<int> stranded(Span counts) const;  // states
};

// Each row's counts, drawn again with the same total.
NoisePtr multinomial_rows(std::shared_ptr<const ChainStructure> chain);

}  // namespace opshift::detail
