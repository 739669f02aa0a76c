// From a model's settings to their intervals: choose the method, factorise the centre, and sample
// around it.
#pragma once

#include "estimate/intervals.hpp"
#include "estimate/solutions.hpp"
#include "shift/job.hpp"

namespace opshift::detail {

class Inference {
 public:
  // Only the settings that `gives_x` have x in their result, and run a method other than the
  // posterior.
  Inference(Settings settings, const Request& request, const Options& options, bool gives_x);

  struct Result {
    // Load after load. Those that would be NaN in an Interval are empty.
    std::vector<double> x, low, high, deviation, plain;
    std::vector<std::vector<Outcome>> outcomes;  // of each load's responses
    std::map<std::string, std::vector<double>> fields;
    Report report;
  };
  // `remote` draws the method's samples, and `blocks` the intervals'. Either may be empty.
  Result run(const Remote& remote, const BlockSource& blocks, Wanted wanted) const;

  // For workers elsewhere: the moments of the intervals' samples, and of the method's.
  std::vector<Moments> blocks(Index first, Index last) const;
  std::vector<Moments> method_blocks(int stage, Index first, Index last) const;

  // Those that each load drives through the centre's matrix, one after another. None unless it is
  // a graph's or a grid's.
  Currents currents() const;

 private:
  std::shared_ptr<const System> factorise(const Method& method, bool denoises, Reserve reserve);
  // Each gives every reading. The plain solve gives none if the observed matrix is singular, and
  // the method none if it changes nothing.
  std::vector<double> read_plainly() const;
  std::vector<double> read_by_method(const Remote& remote, Report& report) const;
  // Of the readings from `from` on.
  std::vector<Interval> intervals(Span values, Span plain, Index from, const BlockSource& blocks,
                                  Report& report) const;
  Load joined_load() const;

  Settings settings_;
  Problem problem_;
  Precision precision_;
  bool intervals_, gives_x_, intervals_of_x_;
  double accuracy_;               // of the centre's solve and of the plain one
  bool keeps_methods_x_ = false;  // the user named a method, and gets its solution
  Report report_;
  std::optional<Job> job_;
  std::optional<Ensemble> ensemble_;
  std::optional<Solutions> solutions_;
  std::optional<Bootstrap> bootstrap_;  // if there is anything to sample
  int sampling_threads_ = 1;
};

}  // namespace opshift::detail
