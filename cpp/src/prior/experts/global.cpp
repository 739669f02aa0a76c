#include "prior/experts/global.hpp"

#include <cmath>

#include "linalg/matrices.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

constexpr int kMostAtoms = 400, kBinsPerAtom = 3, kSteps = 40;

}  // namespace

GlobalExpert::GlobalExpert(const FactorLaws& laws, const std::vector<Observed>& observations,
                           int rung) {
  if (observations.empty()) return;
  double low = observations[0].value, high = low;
  for (const Observed& o : observations)
    low = std::min(low, o.value), high = std::max(high, o.value);
  while (rung < kLanes && high - low > kMostAtoms * kRungs[rung] * laws.deviation) ++rung;
  if (rung == kLanes) return;
  width = kRungs[rung] * laws.deviation;
  start = low - 2 * width;
  const int atoms = int((high - start) / width) + 4, bins = atoms * kBinsPerAtom;

  // For each law, an atom's evidence for the bins from `first` on, counted from its own.
  struct Reach {
    int first;
    std::vector<Evidence<double>> evidence = {};
  };
  std::vector<Reach> reaches;
  const double step_size = width / kBinsPerAtom;
  for (const FactorLaw& law : laws.laws) {
    const auto bin = [&](double atoms_away) {
      return int(std::clamp(atoms_away * kBinsPerAtom, double(-bins), double(bins)));
    };
    Reach& reach = reaches.emplace_back(Reach{bin(law.lowest / width - 5)});
    for (int k = reach.first; k <= bin(law.highest / width + 5); ++k)
      reach.evidence.push_back(law.ladder.lane(k * step_size, rung));
  }
  // Calls use(atom, its evidence) for the atoms that can explain a bin.
  const auto for_each_atom = [&](size_t law, int bin, const auto& use) {
    const auto& [first, evidence] = reaches[law];
    const int lowest =
        std::max(0, bin - first - int(evidence.size()) + kBinsPerAtom) / kBinsPerAtom;
    for (int atom = lowest; atom < atoms && atom * kBinsPerAtom <= bin - first; ++atom)
      use(atom, evidence[bin - first - atom * kBinsPerAtom]);
  };

  std::vector<Lanes> counts(laws.laws.size() * atoms);
  for (const Observed& o : observations)
    ++counts[o.law * atoms + int((o.value - start) / width + 0.5)][o.fold];
  SparseMatrix likelihood{0, atoms, {0}, {}, {}};
  std::vector<Lanes> others;
  for (size_t k = 0; k < counts.size(); ++k) {
    if (total(counts[k]) == 0) continue;
    others.push_back(total(counts[k]) - counts[k]);
    for_each_atom(k / atoms, int(k % atoms) * kBinsPerAtom,
                  [&](int atom, const Evidence<double>& evidence) {
                    likelihood.indices.push_back(atom);
                    likelihood.values.push_back(evidence.density);
                  });
    likelihood.starts.push_back(Index(likelihood.indices.size()));
    ++likelihood.rows;
  }
  const SparseMatrix transposed = transpose(likelihood);

  weights = Block(atoms);
  std::fill_n(weights.data(), atoms * kLanes, 1.0);
  Block shares(likelihood.rows), gains(atoms);
  for (int step = 0; step < kSteps; ++step) {
    checkpoint();
    multiply(likelihood, weights, shares);
    double *share = shares.data(), *weight = weights.data();
    for (const Lanes& count : others) {
      for (int fold = 0; fold < kLanes; ++fold) share[fold] = count[fold] / (share[fold] + 1e-100);
      share += kLanes;
    }
    multiply(transposed, shares, gains);
    const double* gain = gains.data();
    Lanes sum;
    for (int k = 0; k < atoms * kLanes; k += kLanes) {
      for (int fold = 0; fold < kLanes; ++fold)
        sum[fold] += weight[k + fold] = std::max(weight[k + fold] * gain[k + fold], 1e-60);
    }
    // After the first, every other step is doubled; the gains are then near the number of values.
    for (int k = 0; step % 2 && step + 1 < kSteps && k < atoms * kLanes; k += kLanes) {
      for (int fold = 0; fold < kLanes; ++fold)
        weight[k + fold] *= std::min(gain[k + fold] / (sum[fold] + 1e-9), 2.0);
    }
    for (double& value : sum) value = value > 0.5 ? 1 / value : 0;  // no other fold has a value
    scale(sum, weights, weights);
  }

  // The bins at one place within their atoms are a convolution of the weights.
  Block sums(atoms);
  for (const auto& [first, evidence] : reaches) {
    auto& tables = tables_.emplace_back();
    tables.fill({start, 1 / step_size, std::vector<Evidence<double>>(bins)});
    const int size = int(evidence.size()), pad = size / kBinsPerAtom + 2;
    std::vector<double> padded((atoms + 2 * pad) * kLanes, 0.0), taps;
    std::copy_n(weights.data(), atoms * kLanes, &padded[pad * kLanes]);
    for (int place = 0; place < kBinsPerAtom; ++place) {
      const int behind = (size - 1 + first - place + kBinsPerAtom) / kBinsPerAtom - 1;  // in atoms
      for (auto part : {&Evidence<double>::density, &Evidence<double>::mean, &Evidence<double>::log,
                        &Evidence<double>::square}) {
        taps.clear();
        for (int k = place - first + behind * kBinsPerAtom; k >= 0; k -= kBinsPerAtom)
          taps.push_back(evidence[k].*part);
        double* sum = sums.data();
        kernels().convolve(atoms * kLanes, int(taps.size()), taps.data(),
                           &padded[(pad - behind) * kLanes], kLanes, sum);
        for (int bin = place; bin < bins; bin += kBinsPerAtom) {
          for (Table<double>& table : tables) table.rows[bin].*part = *sum++;
        }
      }
    }
  }
}

}  // namespace opshift::detail
