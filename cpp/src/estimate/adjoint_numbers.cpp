#include "estimate/adjoint_numbers.hpp"

#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {

// An adjoint costs its solve, and up to as much again for its products.
constexpr size_t kLoadsPerAdjoint = 2;

bool AdjointNumbers::pays(const std::vector<std::unique_ptr<Setting>>& settings) {
  size_t numbers = 0;
  // The last load has every response.
  for (const auto& response : settings.back()->responses) {
    if (response->reads() == Response::Reads::kMatrix) continue;
    if (!response->is_linear()) return false;
    numbers += response->ranges().size();
  }
  return settings[0]->structure.symmetric && settings.size() > kLoadsPerAdjoint * numbers &&
         numbers > 0;
}

AdjointNumbers::AdjointNumbers(const std::vector<std::unique_ptr<Setting>>& settings,
                               const std::vector<Solved>& centres, const Options& options)
    : system_(centres[0].system), drive_(settings[0]->forcing.drive) {
  // A flow has two forms, and its load chooses one. So a number may have more than one adjoint.
  std::map<size_t, std::vector<size_t>> forms;
  size_t number = 0;
  for (size_t load = 0; load < settings.size(); ++load) {
    checkpoint();
    size_t linear = 0;
    for (const auto& response : settings[load]->responses) {
      const size_t count = response->ranges().size();
      for (size_t k = 0; response->is_linear() && k < count; ++k) {
        Forcing forcing = response->adjoint(centres[load], k).forcing;
        std::vector<size_t>& known = forms[linear++];
        auto form = std::find_if(known.begin(), known.end(), [&](size_t a) {
          const Forcing& other = adjoints_[a].forcing;
          return other.sources == forcing.sources && other.drive.offsets == forcing.drive.offsets;
        });
        if (form == known.end()) {
          form = known.insert(form, adjoints_.size());
          adjoints_.push_back({std::move(forcing)});
        }
        adjoints_[*form].readings.push_back({int(load), number + k});
      }
      number += count;
    }
  }

  const Index loads = Index(settings.size());
  require_memory("a solution for each load and each quantity",
                 8.0 * double(settings.size() + adjoints_.size()) * system_.size(),
                 options.solver.max_memory);
  std::vector<const Forcing*> forcings;
  for (const Shared& adjoint : adjoints_) forcings.push_back(&adjoint.forcing);
  at_centre_ = solve_each(forcings, system_, System::kAccuracy);
  solutions_ = Stack(int(loads), system_.size());
  parallel_ranges(loads, kLanes, options.threads, [&](Index first, Index last) {
    Block x(system_.size());
    for (Index load = first; load < last; ++load)
      x.set_lane(int(load - first), centres[load].base.data());
    solutions_.set(int(first), int(last - first), x);
  });
}

// y^T (f(S) - f(A)). The sources are the same in every sample, so only the boundary adds to it.
Lanes AdjointNumbers::driven_change(const Samples& samples, const Block& y) const {
  const Boundary& boundary = system_.structure().boundary;
  const SparseMatrix& inner = boundary.inner;
  Lanes sum;
  for (size_t r = 0; r < drive_.offsets.size(); ++r) {
    const Lanes gain = row_of(samples.product().weights(), boundary.rows[r]) -
                       system_.boundary_weights()[Index(r)];
    for (Index k = inner.starts[r]; k < inner.starts[r + 1]; ++k) {
      sum = sum -
            drive_.offsets[r] * inner.values[k] * gain * row_of({y.data(), true}, inner.indices[k]);
    }
  }
  return sum;
}

void AdjointNumbers::add_changes(const Samples& samples, const SolveChange& solve,
                                 ConjugateGradients& cg, Block& y,
                                 std::vector<Lanes>& numbers) const {
  const double* next = at_centre_.data();
  for (const Shared& adjoint : adjoints_) {
    checkpoint();
    const Span centre(std::exchange(next, next + y.rows()), y.rows());
    solve(adjoint.forcing, centre, y);
    Block &difference = cg.right_hand_side(), &work = cg.work();
    work.fill(centre.data());
    combine(1, y, 1, work, y);
    samples.product().apply(y, difference);
    system_.product().apply(y, work);
    combine(1, difference, -1, work, difference);
    const std::vector<Lanes> products = solutions_.times(solutions_.count(), difference);
    const Lanes driven = driven_change(samples, y);
    for (const auto& [load, number] : adjoint.readings)
      numbers[number] = numbers[number] + (driven - products[load]);
  }
}

}  // namespace opshift::detail
