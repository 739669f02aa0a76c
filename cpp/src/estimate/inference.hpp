// From one setting to its intervals: factorise the centre, sample around it, and apply the rule.
#pragma once

#include "estimate/bootstrap.hpp"
#include "shift/job.hpp"

namespace opshift::detail {

class Inference {
 public:
  // Only the setting that `gives_x` has intervals for x, and runs a method other than the
  // posterior.
  Inference(std::unique_ptr<Setting> setting, const Request& request, const Options& options,
            bool gives_x);

  struct Result {
    std::vector<Interval> x;
    std::vector<Outcome> outcomes;  // of each response
    Report report;
  };
  // `remote` draws the method's samples, and `blocks` the intervals'. Either may be empty.
  Result run(const Remote& remote, const BlockSource& blocks, Wanted wanted) const;

  // For workers elsewhere: the moments of the intervals' samples, and of the method's.
  std::vector<Moments> blocks(Index first, Index last) const;
  std::vector<Moments> method_blocks(int stage, Index first, Index last) const;

  // Those that the load drives through the centre's matrix; none unless it is a graph's or a
  // grid's.
  Currents currents() const;

 private:
  void factorise(const Method& method, bool denoises, Reserve reserve);
  // Each gives every reading. The plain solve gives none if the observed matrix is singular.
  std::vector<double> read_plainly() const;
  std::vector<double> read_by_method(const Remote& remote, Report& report) const;
  std::vector<double> moves(const std::vector<std::vector<double>>& alternatives) const;
  Moments draw_samples(const BlockSource& blocks, Report& report) const;
  std::vector<Interval> intervals(Span values, const BlockSource& blocks, Report& report) const;

  std::unique_ptr<Setting> setting_;
  Problem problem_;
  double level_, rtol_;
  bool intervals_, gives_x_;
  bool keeps_methods_x_ = false;  // the user named a method, and gets its solution
  Report report_;
  std::optional<Job> job_;
  std::optional<Ensemble> ensemble_;
  Centre centre_;
  std::optional<Bootstrap> bootstrap_;  // if there is anything to sample
  int sampling_threads_ = 1;
};

}  // namespace opshift::detail
