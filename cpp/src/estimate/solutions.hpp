// The subject of `estimate`: a model's solutions under one or more loads, and the numbers that
// responses read from them. The readings are each load's x, and then each load's numbers.
#pragma once

#include "estimate/adjoint_numbers.hpp"
#include "estimate/subject.hpp"

namespace opshift::detail {

// From this many unknowns, samples are solved more loosely, and fewer are drawn.
inline constexpr int kLargeModel = 8192;

// One for each load. They have one model, and the same boundary values.
using Settings = std::vector<std::unique_ptr<Setting>>;

class Solutions final : public Subject {
 public:
  // Solves with the system that the samples will lie around, and prepares the responses. Without
  // `of_x`, the entries of x are not sampled. Every x here lacks the drive's level.
  Solutions(const Settings& settings, std::shared_ptr<const System> system, const Options& options,
            bool sampled, bool of_x, double accuracy);

  // What one thread needs, besides any solver of a sample's own. `kept_loads` is how many loads' x
  // is sampled.
  static double worker_bytes(const Model& model, bool posterior, Index kept_loads);

  std::unique_ptr<Reader> reader() const override;
  // The values are mapped, and get a factor of their own.
  std::vector<double> read(Span values, int threads) const override;
  Range range(Index reading) const override;
  Scale scale(Index reading) const override;
  double position(Index reading, double value) const override;

  const System& system() const { return *system_; }
  // Every reading with another matrix.
  std::vector<double> read(const System& system, int threads, double accuracy) const;
  // Every reading with other solutions. Numbers that read the matrix alone stay the centre's.
  std::vector<double> read_solutions(std::vector<double> x) const;
  Span x(Span readings, size_t load) const {
    return {readings.data() + load * system_->size(), system_->size()};
  }
  // Where a response's numbers begin among the readings.
  Index start(size_t load, size_t response) const { return starts_[load][response]; }
  bool idle() const;  // no load moves x

 private:
  friend class SolutionsReader;
  std::vector<double> solve(const System& system, int threads, double accuracy) const;
  std::vector<Solved> solved(const System& system, Span x, int threads) const;
  void read_numbers(const System& system, int threads, bool of_x_alone, double tolerance,
                    std::vector<double>& readings) const;

  const Settings& settings_;
  std::shared_ptr<const System> system_;
  std::vector<std::vector<Index>> starts_;
  std::vector<Range> ranges_;    // of the responses' numbers
  std::vector<double> x_unit_;   // of each load
  std::vector<double> guesses_;  // from which other matrices are solved, if that helps
  double own_accuracy_;          // of a sample's solve with a solver of its own
  bool sees_everything_ = false;
  std::optional<AdjointNumbers>
      adjoints_;  // if samples are solved for those, and not for the loads
};

}  // namespace opshift::detail
