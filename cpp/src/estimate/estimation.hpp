// A request, as one or more parts. Most quantities are read under the request's own loads, but a
// conductivity needs other boundaries, and a pair of sites another matrix. The parts are taken
// one after another, so that only two are in memory. They share the posterior and the seed, and so
// they see the same plausible truths.
#pragma once

#include "estimate/inference.hpp"

namespace opshift::detail {

class Estimation {
 public:
  // Checks the whole request, and factorises the part that gives x.
  Estimation(const Model& model, const Request& request, const Options& options);

  // Call it once, since it frees the factors as it goes.
  Solution run(const Remote& remote = {});
  // As a Job's. The method's stages keep their numbers, and part k's intervals are stage ~k.
  std::vector<Moments> blocks(int stage, Index first, Index last) const;

 private:
  // A setting that is yet to be built, and the quantities that are asked of it.
  struct Part {
    std::function<std::unique_ptr<Setting>()> build;
    std::vector<size_t> quantities = {};
  };
  std::shared_ptr<const Inference> inference(size_t part) const;
  // Asks a part's quantities of its settings. Returns each one's slots, for the last few loads.
  std::vector<std::vector<Slot>> ask(size_t part, const Settings& settings) const;

  Request request_;
  Options options_;
  Parameters observed_;
  std::vector<Query> queries_;
  std::vector<Part> parts_;                            // the first gives x
  std::vector<std::vector<std::vector<Slot>>> slots_;  // of each part, as `ask` gives them
  bool loaded_ = false, own_load_ = false;
  std::shared_ptr<const Inference> first_;

  mutable std::mutex mutex_;
  mutable std::pair<size_t, std::shared_ptr<const Inference>> latest_;  // of the other parts
};

// The model whose solution is the chain's stationary distribution. It sets the request's sources.
Model as_stationary(const Model& chain, Request& request, const Options& options);

}  // namespace opshift::detail
