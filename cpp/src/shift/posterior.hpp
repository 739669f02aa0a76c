// "posterior": the plain solve with the posterior mean of the matrix.
//
// The energy error of any x is twice its excess in the energy functional, which is linear in the
// true matrix. So the mean matrix gives the least expected error, for every load at once.
#pragma once

#include "prior/prior.hpp"
#include "shift/correction.hpp"

namespace opshift::detail {

// The mean matrix under a prior's belief, factorised.
std::shared_ptr<const System> mean_system(const Problem& problem, const Prior& prior,
                                          Reserve reserve = {});

// Adds what was learned to the report.
void describe(const Prior& prior, Report& report);
// The model's posterior, reported as the method "posterior" does.
std::shared_ptr<const Prior> fit_posterior(const Problem& problem, Report& report);

// What the data say against the noise law, if anything. `priors` is a prior's objection.
std::optional<Warning> objection(const Model& model, const std::string& priors = "");
// Why intervals from samples around the observation itself may be too narrow for this model.
std::vector<Warning> objections_without_posterior(const Model& model);

}  // namespace opshift::detail
