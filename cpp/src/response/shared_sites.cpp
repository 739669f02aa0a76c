#include "response/shared_sites.hpp"

#include <set>

#include "model/site_pairs.hpp"
#include "response/resistance.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// Fewer pairs never repay a factor for each sample.
constexpr int kFewestPairs = 3;

class SharedSites final : public Response {
 public:
  explicit SharedSites(const Setting&) {}
  size_t add(std::shared_ptr<const SitePairs> pairs, size_t pair) {
    pairs_ = std::move(pairs);
    return pair;
  }

  Reads reads() const override { return Reads::kMatrix; }
  std::vector<Range> ranges() const override { return {pairs_->size(), {0, kUnbounded}}; }
  void prepare(const Solved& centre, const Options&, bool) override {
    centre_ = &centre.system, at_centre_ = solve(centre);
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    if (!solved.samples) {
      for (const auto& pair : &solved.system == centre_ ? at_centre_ : solve(solved))
        *numbers++ = pair.resistance;
      return;
    }
    for (int lane = 0; lane < solved.lanes; ++lane) {
      const std::vector<double> dispersion = dispersion_of(solved, lane);
      const auto found =
          pairs_->solve(solved.samples->parameters().lane(lane),
                        dispersion.empty() ? nullptr : dispersion.data(), solved.system.loose(), 1);
      for (size_t k = 0; k < found.size(); ++k) numbers[k][lane] = found[k].resistance;
    }
  }
  void finish(const Solved& centre, const std::vector<Interval>&, Outcome& outcome) const override {
    if (!outcome.wanted.sum && !outcome.wanted.each) return;
    pairs_->each_currents(centre.system, at_centre_, centre.threads, [&](Currents currents) {
      if (outcome.wanted.sum) outcome.summed += currents;
      if (outcome.wanted.each) outcome.each.push_back(std::move(currents));
    });
  }

 private:
  std::vector<SitePairs::Found> solve(const Solved& solved) const {
    const System& system = solved.system;
    return pairs_->solve(system.parameters(), system.dispersion(), system.loose(), solved.threads);
  }
  static std::vector<double> dispersion_of(const Solved& solved, int lane) {
    const HarmonicMeans* means = solved.weights().means;
    std::vector<double> found(means && means->dispersion ? solved.system.parameters().size() : 0);
    for (size_t i = 0; i < found.size(); ++i) found[i] = means->dispersion[i * kLanes + lane];
    return found;
  }

  std::shared_ptr<const SitePairs> pairs_;
  const System* centre_ = nullptr;
  std::vector<SitePairs::Found> at_centre_;
};

// Null if the model is solved without a factor, or if its samples may differ in what is joined.
std::shared_ptr<const Analysis> shared_analysis(const Model& model, const Options& options) {
  const NoiseTraits noise = model.noise()->traits();
  if (maps(model) || !(noise.positive || noise.silent) || options.solver.preconditioner ||
      options.solver.kind == SolverKind::kIterative)
    return nullptr;
  const Structure& structure = *model.state().structure;
  const bool free =
      options.solver.kind == SolverKind::kAuto && options.solver.ordering == Ordering::kAuto;
  const Watch watch([&] { return !options.progress || options.progress({}); });
  try {
    return structure.analysis(structure.assemble(model.parameters(), nullptr).pattern,
                              options.solver, allowed_threads(options.threads),
                              free ? Use::kIntervals : Use::kNoAlternative);
  } catch (const MemoryLimitError&) {
    return nullptr;
  }
}

// A site's unknowns, ascending, and the loose part that they lie in, or -1.
struct Located {
  std::vector<int> unknowns;
  int part;
};

// Nothing if merging the site would ground a cell, or join parts that are apart.
std::optional<Located> locate(const std::vector<int>& cells, const Boundary& boundary,
                              const LooseParts& loose) {
  std::set<int> slots, parts;
  for (const int cell : cells) slots.insert(boundary.slot(cell));
  if (*slots.begin() < 0) return std::nullopt;
  for (const int slot : slots) parts.insert(loose.count > 0 ? loose.part[slot] : -1);
  if (parts.size() > 1) return std::nullopt;
  return Located{{slots.begin(), slots.end()}, *parts.begin()};
}

bool overlap(const std::vector<int>& a, const std::vector<int>& sorted) {
  return std::any_of(a.begin(), a.end(), [&](int unknown) {
    return std::binary_search(sorted.begin(), sorted.end(), unknown);
  });
}

}  // namespace

void share_sites(const Model& model, const Options& options, std::vector<Query>& queries) {
  const auto has_sites = [](const Query& query) { return bool(query.sites); };
  if (std::count_if(queries.begin(), queries.end(), has_sites) < kFewestPairs) return;
  auto analysis = shared_analysis(model, options);
  if (!analysis) return;
  const Structure& structure = *model.state().structure;
  const LooseParts loose =
      structure.floating ? structure.loose_parts(possible_parameters(model)) : LooseParts();
  const auto pairs = std::make_shared<SitePairs>(structure, std::move(analysis));
  std::map<size_t, Query> shared;
  for (size_t q = 0; q < queries.size(); ++q) {
    if (!queries[q].sites) continue;
    const TwoSites& sites = *queries[q].sites;
    const auto a = locate(sites.cells[0], structure.boundary, loose),
               b = locate(sites.cells[1], structure.boundary, loose);
    if (!a || !b || overlap(a->unknowns, b->unknowns)) continue;
    if (a->part != b->part) {
      queries[q] = unjoined_query(sites.name);
      continue;
    }
    const int first = pairs->add_site(a->unknowns), second = pairs->add_site(b->unknowns);
    if (!pairs->is_small(first) || !pairs->is_small(second)) continue;
    shared[q] = pair_query([pairs, pair = pairs->add_pair(first, second)](Setting& setting) {
      return setting.join<SharedSites>(pairs, pair);
    });
  }
  if (!pairs->pays(options.solver.max_memory)) return;
  for (auto& [q, query] : shared) queries[q] = std::move(query);
}

}  // namespace opshift::detail
