#include "estimate/solutions.hpp"

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

using Reads = Response::Reads;

// A sample's solve may stop once its error is about this share of how far the sample moves x. Flows
// and resistances feel only the square of that. An approximate factor needs a lower tolerance,
// because its residual understates the error. benchmarks/test_speed.py chose these.
constexpr double kTolerance = 0.05, kIterativeTolerance = 0.01, kChainTolerance = 0.2;
// Large problems solve their samples more loosely, since the errors average out over many unknowns.
// They also judge convergence by a typical noise factor, and not by the smallest of millions.
constexpr double kLooseTolerance = 0.4, kLooseIterativeTolerance = 0.05, kTypicalFactor = 0.3;

// The relative error of a sample's solve with a solver of its own. If all that is read from it is
// an energy, that is solved for to the second share of itself.
constexpr double kOwnAccuracy = 1e-5, kEnergyError = 3e-5;

// Room for each load's numbers, so that they can follow the solutions without a copy of those.
constexpr size_t kSpareNumbers = 16;

// A solver measures its error against the energy of x with the boundary at zero. This is the share
// of that which x really has, since it is near the boundary's values.
double energy_share(const Solved& centre, const Drive& drive) {
  const SparseMatrix& inner = centre.system.structure().boundary.inner;
  double energy = 0, apart = 0;
  for (size_t r = 0; r < drive.offsets.size(); ++r) {
    double drop = drive.offsets[r];
    for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k)
      drop += inner.values[k] * centre.base[inner.indices[k]];
    const double pull = centre.system.boundary_weights()[Index(r)] * drive.offsets[r];
    energy += pull * drop, apart += pull * drive.offsets[r];
  }
  return energy > 0 ? energy / apart : 0;
}

}  // namespace

class SolutionsReader final : public Subject::Reader {
 public:
  explicit SolutionsReader(const Solutions& shared) : s_(shared) {
    // A stress does not average, since it is read from a few neighbouring unknowns.
    const bool loose = size_ >= kLargeModel && !s_.sees_everything_;
    const bool exact = system_.solver().exact();
    tolerance_ = loose ? (exact ? kLooseTolerance : kLooseIterativeTolerance)
                       : (exact ? kTolerance : kIterativeTolerance);
    if (loose && exact) samples_.least_floor = kTypicalFactor;
    found.x.assign(of_x_ || s_.sees_everything_ ? loads_ : 1, Block(size_));
  }

  Block& parameters() override { return samples_.parameters(); }
  Block& spare() override { return cg_.spare(); }
  void release() override { cg_ = ConjugateGradients(int(size_)); }

  void read(SampleRange range, const double* dispersion) override {
    found.numbers.assign(s_.centre.begin() + s_.entries, s_.centre.end());
    // Without a posterior, counts of zero put a chain's entries on the very end of their range.
    const bool by_entry = !system_.structure().symmetric && s_.denoised;
    samples_.load(range, 0, dispersion);
    const std::vector<double> zeros(by_entry ? size_ : 0);
    std::vector<Solved> solved = s_.solved(system_, s_.centre, 1);
    for (size_t load = 0; load < loads_; ++load) {
      checkpoint();
      Solved& own = solved[load];
      own.samples = &samples_, own.lanes = range.count, own.cg = &cg_;
      own.change = &found.x[load % found.x.size()], own.tolerance = tolerance_;
      if (by_entry) own.base = zeros;
      if (s_.adjoints_)
        read_at_centre(load, own);
      else
        by_entry ? solve_chain(load, own) : solve_together(load, own);
    }
    if (s_.adjoints_) solve_adjoints();
    steps = samples_.steps, factorised = samples_.factorised;
    by_entry ? place_values() : place_changes();
  }

 private:
  static constexpr Index kBatch = 64;

  void read_those(size_t load, Reads reads, const Solved& solved) {
    const auto& responses = s_.settings_[load]->responses;
    for (size_t r = 0; r < responses.size(); ++r) {
      if (responses[r]->reads() == reads)
        responses[r]->read(solved, &found.numbers[s_.start(load, r) - s_.entries]);
    }
  }

  // A rare state's entry can move by many powers of ten, which a change from the centre would lose.
  // So here `change` is the whole solution.
  void solve_chain(size_t load, const Solved& solved) {
    const Setting& setting = *s_.settings_[load];
    solve_entries(setting.forcing, s_.x(s_.centre, load), samples_, kChainTolerance,
                  {kTolerance, setting.x_range.low, setting.x_range.high}, cg_, *solved.change);
    system_.project(*solved.change);
    for (const Reads reads : {Reads::kBoth, Reads::kSolution, Reads::kEverything})
      read_those(load, reads, solved);
  }

  // Sets the responses' numbers, and the change from the centre's solution.
  void solve_together(size_t load, const Solved& solved) {
    const Forcing& forcing = s_.settings_[load]->forcing;
    Block& change = *solved.change;
    read_those(load, Reads::kMatrix, solved);
    if (!forcing.idle()) {
      const bool goes_on = solve_loosely(forcing, solved.base, change);
      read_those(load, Reads::kBoth, solved);
      if (goes_on) cg_.coast(change);
      system_.project(change);
      read_those(load, Reads::kSolution, solved);
    } else if (of_x_ || s_.sees_everything_) {
      change.clear();
    }
    read_those(load, Reads::kEverything, solved);
  }

  // With the samples' coefficients, but the centre's solution.
  void read_at_centre(size_t load, Solved solved) {
    read_those(load, Reads::kMatrix, solved);
    solved.change = nullptr;
    for (const Reads reads : {Reads::kBoth, Reads::kSolution}) read_those(load, reads, solved);
  }

  void solve_adjoints() {
    const auto solve = [&](const Forcing& forcing, Span centre, Block& change) {
      if (solve_loosely(forcing, centre, change)) cg_.coast(change);
    };
    s_.adjoints_->add_changes(samples_, solve, cg_, found.x[0], found.numbers);
  }

  // Sets the change from the centre's solution. True if half a step more comes almost free.
  bool solve_loosely(const Forcing& forcing, Span base, Block& change) {
    if (!system_.structure().symmetric) {
      solve_change(forcing, base, samples_, kChainTolerance, cg_, cg_.spare(), change);
      return false;
    }
    change.fill(base.data());
    forcing.residual(samples_, change, cg_.right_hand_side());
    system_.project(cg_.right_hand_side());
    return samples_.correct(tolerance_, cg_, change);
  }

  void place_values() {
    for (Index k = s_.first; k < s_.readings(); ++k) {
      const Scale scale = s_.scale(k);
      double* row = k < s_.entries ? found.x[k / size_].data() + k % size_ * kLanes
                                   : found.numbers[k - s_.entries].data();
      for (int lane = 0; lane < kLanes; ++lane) row[lane] = scale.position(row[lane]);
    }
  }

  void place_changes() {
    for (Index k = s_.entries; k < s_.readings(); ++k) {
      Lanes& number = found.numbers[k - s_.entries];
      number = number - s_.centre[k];
      place(k, 1, number.data());
    }
    for (size_t load = 0; of_x_ && load < loads_; ++load) {
      for (Index i = 0; i < size_; i += kBatch) {
        place(Index(load) * size_ + i, std::min(kBatch, size_ - i),
              found.x[load].data() + i * kLanes);
      }
    }
  }

  // Turns changes from the centre into positions, for readings that share a range and a unit.
  void place(Index reading, Index count, double* rows) const {
    if (s_.scale(reading).linear()) {
      const Lanes factor = 1 / s_.scale(reading).slope(0);
      return kernels().combine(count, factor.data(), rows, nullptr, nullptr, rows);
    }
    std::array<double, 2> rates[kBatch];
    for (Index k = 0; k < count; ++k) rates[k] = s_.scale(reading + k).rates();
    kernels().log_odds(count, rates[0].data(), rows);
  }

  const Solutions& s_;
  const System& system_ = s_.system();
  const Index size_ = system_.size();
  const size_t loads_ = s_.settings_.size();
  const bool of_x_ = s_.first == 0;
  double tolerance_;
  Samples samples_{system_, false};
  ConjugateGradients cg_{int(size_)};
};

Solutions::Solutions(const Settings& settings, std::shared_ptr<const System> system,
                     const Options& options, bool sampled, bool of_x, double accuracy)
    : settings_(settings), system_(std::move(system)) {
  // Zeros of a transfer differ from sample to sample, so no sample can use another's factor.
  // Multigrid is soon built, and works on one vector at a time.
  one_by_one = maps(settings[0]->model) || system_->by_multigrid();
  centre = solve(*system_, options.threads, accuracy);
  entries = readings();
  first = of_x && !idle() ? 0 : entries;
  const std::vector<Solved> all = solved(*system_, centre, options.threads);
  const bool in_lanes = sampled && !one_by_one;
  const bool by_adjoints = in_lanes && !of_x && !idle() && AdjointNumbers::pays(settings);
  bool energies = !of_x;
  for (size_t load = 0; load < settings.size(); ++load) {
    Setting& setting = *settings[load];
    if (setting.structure.distribution) setting.forcing.normalise(*system_, all[load].base);
    double& unit = x_unit_.emplace_back(0.0);
    for (const double entry : all[load].base) unit = std::max(unit, std::abs(entry));
    std::vector<Index>& starts = starts_.emplace_back();
    for (const auto& response : setting.responses) {
      response->prepare(all[load], options, in_lanes && !by_adjoints);
      starts.push_back(entries + Index(ranges_.size()));
      for (const Range range : response->ranges()) ranges_.push_back(range);
      sees_everything_ |= response->reads() == Reads::kEverything;
      energies &= response->is_energy();
    }
    starts.push_back(entries + Index(ranges_.size()));
  }
  if (by_adjoints) adjoints_.emplace(settings, all, options);
  const double share = energies ? energy_share(all[0], settings[0]->forcing.drive) : 0;
  own_accuracy_ = std::max(kOwnAccuracy, std::sqrt(kEnergyError * share));
  read_numbers(*system_, options.threads, false, 0, centre);
  if (!sampled || !system_->by_multigrid() || system_->structure().has_edges) return;
  guesses_.assign(centre.begin(), centre.begin() + entries);
  const std::vector<int>& parts = system_->loose().part;
  for (Index i = 0; i < entries && !parts.empty(); ++i) {
    if (parts[i % parts.size()] >= 0) guesses_[i] = std::nan("");
  }
}

double Solutions::worker_bytes(const Model& model, bool posterior, Index kept_loads) {
  const Structure& structure = *model.state().structure;
  const Index size = structure.size, count = structure.parameter_count;
  if (maps(model)) return 8.0 * double(3 * count + size + 35 * size * kept_loads);
  const Index each_load = posterior ? 3 * size : size;
  const Index rows =
      (structure.symmetric ? 4 : 11) * size + std::max<Index>(kept_loads, 1) * each_load;
  return 8.0 * kLanes * double(rows + (posterior ? 4 : 1) * count + structure.lane_rows);
}

std::unique_ptr<Subject::Reader> Solutions::reader() const {
  return std::make_unique<SolutionsReader>(*this);
}

bool Solutions::idle() const {
  return std::all_of(settings_.begin(), settings_.end(),
                     [](const auto& setting) { return setting->forcing.idle(); });
}

std::vector<double> Solutions::solve(const System& system, int threads, double accuracy) const {
  std::vector<const Forcing*> forcings;
  for (const auto& setting : settings_) forcings.push_back(&setting->forcing);
  // Multigrid has threads of its own.
  if (forcings.size() <= kLanes || system.by_multigrid())
    return solve_each(forcings, system, accuracy, guesses_);
  std::vector<double> all;
  all.reserve(forcings.size() * (system.size() + kSpareNumbers));
  all.resize(forcings.size() * system.size());
  parallel_ranges(Index(forcings.size()), kLanes, threads, [&](Index first, Index last) {
    const std::vector<double> some =
        solve_each({forcings.begin() + first, forcings.begin() + last}, system, accuracy);
    std::copy(some.begin(), some.end(), all.begin() + first * system.size());
  });
  return all;
}

std::vector<Solved> Solutions::solved(const System& system, Span x, int threads) const {
  std::vector<Solved> all;
  all.reserve(settings_.size());
  for (size_t load = 0; load < settings_.size(); ++load) {
    all.push_back({system, this->x(x, load), threads});
    if (load > 0) all[load].previous = &all[load - 1];
  }
  return all;
}

// The readings begin with the solutions.
void Solutions::read_numbers(const System& system, int threads, bool of_x_alone, double tolerance,
                             std::vector<double>& readings) const {
  readings.resize(entries + ranges_.size());
  std::vector<Solved> all = solved(system, readings, threads);
  for (Solved& one : all) one.tolerance = tolerance;
  for (size_t load = 0; load < settings_.size(); ++load) {
    const auto& responses = settings_[load]->responses;
    for (size_t r = 0; r < responses.size(); ++r) {
      if (of_x_alone && responses[r]->reads() != Reads::kSolution) continue;
      std::vector<Lanes> numbers(start(load, r + 1) - start(load, r));
      responses[r]->read(all[load], numbers.data());
      for (size_t k = 0; k < numbers.size(); ++k) readings[start(load, r) + k] = numbers[k][0];
    }
  }
}

std::vector<double> Solutions::read(const System& system, int threads, double accuracy) const {
  std::vector<double> readings = solve(system, threads, accuracy);
  read_numbers(system, threads, false, accuracy >= kOwnAccuracy ? accuracy : 0, readings);
  return readings;
}

std::vector<double> Solutions::read(Span values, int threads) const {
  std::vector<double> coefficients = mapped(settings_[0]->model, values);
  if (std::equal(coefficients.begin(), coefficients.end(), system_->parameters().begin()))
    return centre;
  return read(*system_->sibling(std::move(coefficients), threads, "a sample's matrix"), threads,
              own_accuracy_);
}

std::vector<double> Solutions::read_solutions(std::vector<double> x) const {
  for (Index i = 0; i < entries; ++i) x[i] = std::clamp(x[i], range(i).low, range(i).high);
  x.insert(x.end(), centre.begin() + entries, centre.end());
  read_numbers(*system_, 1, true, 0, x);
  return x;
}

Range Solutions::range(Index reading) const {
  return reading < entries ? settings_[reading / system_->size()]->x_range
                           : ranges_[reading - entries];
}

// Errors are summed in units of the centre's values, so that their squares cannot overflow.
Scale Solutions::scale(Index reading) const {
  const double value = centre[reading];
  const double unit = reading < entries ? x_unit_[reading / system_->size()] : std::abs(value);
  // A transfer's zeros can put a sample on the very end of a range, which has no logarithm.
  return {value, maps(settings_[0]->model) ? Range() : range(reading), unit > 0 ? unit : 1};
}

double Solutions::position(Index reading, double value) const {
  return system_->structure().symmetric ? scale(reading).bounded_position(value)
                                        : scale(reading).position(value);
}

}  // namespace opshift::detail
