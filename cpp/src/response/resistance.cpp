#include "response/resistance.hpp"

#include <set>

#include "model/refined_currents.hpp"
#include "runtime/machine.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr size_t kBatch = 32, kMostNamed = 5;
// A sample's solve for one node takes as long as its products with this many nodes' solutions.
constexpr double kProductsPerSolve = 300;

bool joins(const LooseParts& loose, int a, int b) {
  const auto part = [&](int slot) { return slot < 0 ? -1 : loose.part[slot]; };
  return loose.count == 0 || part(a) == part(b);
}

}  // namespace

Resistances::Resistances(const Setting& setting) : setting_(setting) {
  require(setting.structure.symmetric,
          "flows and resistances need a symmetric matrix; use a value or a linear quantity");
  if (setting.structure.floating)
    loose_ = setting.structure.loose_parts(possible_parameters(setting.model));
}

size_t Resistances::add(int first, int second, const Diagnostic& name) {
  const int a = setting_.slot(first), b = setting_.slot(second);
  require(a == b || a >= 0 || b >= 0, mention::Code{"both_grounded"}, "the resistance between ",
          name,
          ": both are grounded, and the ground is one conductor; hold one at 1 and take the flow, "
          "which is 1 / resistance");
  if (!joins(loose_, a, b)) return add(name);
  slots_.push_back({std::max(a, -1), std::max(b, -1)});
  return slots_.size() - 1;
}

size_t Resistances::add(const Diagnostic& name) {
  unjoined_.emplace_back(slots_.size(), name);
  slots_.push_back({-1, -1});
  return slots_.size() - 1;
}

bool Resistances::worth_sharing(const System& centre, const Options& options) const {
  if (slots_.size() <= kBatch) return true;
  std::set<int> distinct;
  for (const auto& pair : slots_) distinct.insert(pair.begin(), pair.end());
  const double nodes = double(distinct.size());
  if (nodes * (1 + nodes / kProductsPerSolve) > double(slots_.size())) return false;
  const double bytes = 8 * nodes * (centre.size() + nodes * kLanes),
               limit = options.solver.max_memory;
  return (limit == 0 || 2 * bytes < limit) && 2 * bytes < free_memory();
}

void Resistances::prepare(const Solved& centre, const Options& options, bool) {
  centre_ = &centre.system;
  const size_t each = worth_sharing(*centre_, options) ? slots_.size() : kBatch;
  for (size_t pair = 0; pair < slots_.size(); ++pair) {
    if (pair % each == 0) batches_.emplace_back();
    batches_.back().add(slots_[pair][0], slots_[pair][1]);
  }
  for (Pairs& batch : batches_) {
    for (const double found : batch.prepare(*centre_, centre.threads)) at_centre_.push_back(found);
    if (batches_.size() > 1) batch.forget();
  }
}

void Resistances::for_each_batch(const Solved& centre,
                                 const std::function<void(const Pairs&)>& visit) const {
  for (const Pairs& batch : batches_)
    batches_.size() > 1 ? visit(batch.recalled(centre.system, centre.threads)) : visit(batch);
}

void Resistances::read(const Solved& solved, Lanes* numbers) const {
  for (const auto& [a, b] : slots_) {
    require(!maps(setting_.model) || joins(solved.system.loose(), a, b),
            mention::Code{"sometimes_unjoined"},
            "the noise decides whether any path joins the ends of a resistance, so it has no "
            "interval. Hold one end at 1 and the other at 0, and ask for the flow");
  }
  const auto write = [&](const auto& drops) {
    for (const auto& drop : drops)
      *numbers++ = (1 / setting_.structure.boundary.volume) * Lanes(drop);
  };
  if (solved.samples) {
    for_each_batch(solved, [&](const Pairs& batch) {
      write(batch.sampled(*solved.samples, solved.tolerance, *solved.cg, *solved.change));
    });
  } else if (&solved.system == centre_) {
    write(at_centre_);
  } else {
    for (const Pairs& batch : batches_) write(batch.exact(solved.system, solved.threads));
  }
}

Adjoint Resistances::adjoint(const Solved& centre, size_t number) const {
  const auto [a, b] = slots_[number];
  const auto is_this = [&](const auto& pair) { return pair.first == number; };
  require(std::none_of(unjoined_.begin(), unjoined_.end(), is_this) &&
              joins(centre.system.loose(), a, b),
          "no path joins the ends of the resistance, so it is infinite and has no derivative");
  Adjoint found{{std::vector<double>(centre.system.size(), 0.0), {}}, true};
  const double current = 1 / std::sqrt(setting_.structure.boundary.volume);
  if (a >= 0) found.forcing.sources[a] += current;
  if (b >= 0) found.forcing.sources[b] -= current;
  return found;
}

void Resistances::finish(const Solved& centre, const std::vector<Interval>&,
                         Outcome& outcome) const {
  if (setting_.structure.has_edges && (outcome.wanted.sum || outcome.wanted.each)) {
    const std::array<int, 2>* ends = slots_.data();
    for_each_batch(centre, [&](const Pairs& batch) {
      const bool refines = loses_drops(centre.system, batch);
      if (outcome.wanted.sum && !refines)
        outcome.summed += summed_currents(centre.system, batch, centre.threads);
      for (size_t pair = 0; (refines || outcome.wanted.each) && pair < batch.size(); ++pair) {
        Currents own = refines ? refined_currents(centre.system, batch, pair, ends[pair])
                               : pair_currents(centre.system, batch, pair);
        if (outcome.wanted.sum && refines) outcome.summed += own;
        if (outcome.wanted.each) outcome.each.push_back(std::move(own));
      }
      ends += batch.size();
    });
  }
  Diagnostic names;
  for (size_t k = 0; k < unjoined_.size(); ++k) {
    Interval& found = outcome.numbers[unjoined_[k].first];
    found.value = found.plain = kUnbounded;
    found.low = found.high = found.low + kUnbounded;  // they stay NaN if no interval was asked for
    if (k < kMostNamed) names = diagnose(names, k ? "; " : "", unjoined_[k].second);
  }
  if (unjoined_.size() > kMostNamed)
    names = diagnose(names, "; ", unjoined_.size() - kMostNamed, " more pairs");
  if (!unjoined_.empty()) {
    outcome.warnings.push_back(warning(Warning::Kind::kUnjoined, "no path joins ", names,
                                       ", so the resistance is infinite"));
  }
}

Query query_of(const quantities::Resistance& pair, const Model&) {
  const auto ask = [pair](Setting& setting) {
    const Diagnostic name = diagnose(mention::Node{pair.a}, " and ", mention::Node{pair.b});
    return setting.join<Resistances>(pair.a, pair.b, name);
  };
  return pair_query(ask);
}

}  // namespace opshift::detail
