#include "noise/fit_scan.hpp"

#include <algorithm>

#include "noise/fit.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr Index kMostSamples = 100000;
constexpr size_t kFewestSamples = 80, kFewestForTwice = 400;
constexpr int kBins = 8, kLongestLag = 8, kMostImages = 4;
constexpr double kTrimmed = 0.04;  // of each bin, so that stray pixels do not choose the law
constexpr double kClear = 3;       // standard errors
// One scan's differences have levelled off once they grow by less than this share from lag to lag.
constexpr double kLevelled = 0.08;
constexpr double kFlatError = 0.03;  // of a level from flat regions, which are never quite flat

// Values that have one truth, or nearly so: a cell's repeats, or two cells of one scan.
struct Sample {
  double level;  // of the cells around
  double mean, variance, clipped = 0;
};

// Samples of about one level.
struct Bin {
  double mean = 0, variance = 0, clipped = 0;
  double error = 0;  // of the variance, and relative
};

// Leaves out this share of each bin, where the variance is largest.
std::vector<Bin> binned(std::vector<Sample> samples, double trimmed = 0) {
  if (samples.size() < kFewestSamples) return {};
  std::stable_sort(samples.begin(), samples.end(),
                   [](auto& a, auto& b) { return a.level < b.level; });
  std::vector<Bin> bins(kBins);
  for (size_t k = 0; k < kBins; ++k) {
    auto first = samples.begin() + k * samples.size() / kBins,
         last = samples.begin() + (k + 1) * samples.size() / kBins;
    if (trimmed > 0) {
      std::stable_sort(first, last, [](auto& a, auto& b) { return a.variance < b.variance; });
      last -= Index(trimmed * double(last - first));
    }
    const double share = 1.0 / double(last - first);
    Bin& bin = bins[k];
    for (; first < last; ++first) {
      bin.mean += share * first->mean, bin.variance += share * first->variance;
      bin.clipped += share * first->clipped, bin.error += std::pow(share * first->variance, 2);
    }
    bin.error = bin.variance > 0 ? std::sqrt(bin.error) / bin.variance : 1;
  }
  return bins;
}

// Visits about kMostSamples cells that were measured twice or more.
template <class Visit>
void each_sample(const Frame& frame, const Repeats& repeats, const Image& mean,
                 const Visit& visit) {
  const Image level = frame.around(mean);
  frame.each_pair(0, 0, kMostSamples, [&](Index i, Index) {
    if (!std::isnan(mean[i]) && repeats.counts[i] > 1)
      visit(i, Sample{level[i], mean[i], repeats.squares(i) / (repeats.counts[i] - 1)});
  });
}

// The share of normal noise's variance that is left when this share of the values is clipped. The
// power is within 0.02 of the exact curve.
double left_by_clipping(double clipped) { return std::pow(std::max(1 - clipped, 0.0), 1.55); }

// A value is a limit of the instrument if none lies beyond it, and far more lie on it than next to
// it. `sign` is 1 for the upper limit and -1 for the lower.
double limit(const Repeats& repeats, const Image& mean, double sign) {
  const double none = std::numeric_limits<double>::infinity();
  double last = -none, next = -none, on_last = 0, on_next = 0;
  for (Index i = 0; i < repeats.size(); ++i) {
    if (std::isnan(mean[i])) continue;
    repeats.for_each(i, [&](int, double value) {
      value *= sign;
      if (value > last) next = last, on_next = on_last, last = value, on_last = 0;
      if (value < last && value > next) next = value, on_next = 0;
      on_last += value == last, on_next += value == next;
    });
  }
  return sign * (on_last > 2 * on_next + 8 ? last : none);
}

// Noise that is clipped at a limit also leaves many values near it. If there are hardly any, the
// cells on the limit are exact, as walls and padding are. They become NaN.
Image without_walls(const Repeats& repeats, Image mean) {
  constexpr double kNear = 0.1, kHardlyAny = 0.02;  // of the mean distance, and of the cells on it
  for (const double end : {limit(repeats, mean, -1), limit(repeats, mean, 1)}) {
    double on = 0, others = 0, distance = 0, near = 0;
    for (const double value : mean) {
      on += value == end;
      if (value != end && !std::isnan(value)) ++others, distance += std::abs(value - end);
    }
    for (const double value : mean)
      near += value != end && std::abs(value - end) < kNear * distance / others;
    if (others > 0 && near < kHardlyAny * on)
      std::replace(mean.begin(), mean.end(), end, std::nan(""));
  }
  return mean;
}

// Whether the image is two materials without noise. Throws InputError if it is rather a segmented
// scan, which has zeros or differs from repeat to repeat.
bool two_materials(const Frame& frame, const Repeats& repeats, Image mean) {
  std::vector<double> values;
  double sum = 0, count = 0;
  for (Index i = 0; i < repeats.size() && values.size() <= 2; ++i) {
    if (std::isnan(mean[i])) continue;
    sum += mean[i], ++count;
    repeats.for_each(i, [&](int, double value) {
      if (!std::count(values.begin(), values.end(), value)) values.push_back(value);
    });
  }
  if (values.size() != 2) return false;
  if (repeats.most > 1 ? repeats.identical() : values[0] != 0 && values[1] != 0) return true;
  for (double& value : mean) value -= sum / count;
  // Sparse counts have two values too, but they do not form regions.
  for (const std::vector<double>& along : frame.correlations({mean}, 1)) {
    require(along.empty() || along[0] < 0.4, mention::Code{"segmented"},
            mention::Argument{"measurements"}, " has only the values ", values[0], " and ",
            values[1],
            ", as a segmented image does, and segmenting hides the noise. Give the grey values, "
            "and the threshold as ",
            mention::Remedy{"transfer", "the model's transfer"});
  }
  return false;
}

// Values without noise may be identical. Noisy ones are one scan that was given twice.
void refuse_noisy(const Frame& frame, const Image& values) {
  if (values.size() < kFewestForTwice) return;
  const auto scan = fit_scan(frame, Repeats({1, int(values.size()), values}), values);
  const Lattice lattice{{frame.extents.begin(), frame.extents.end()}, {1, 1, 1}, false};
  const auto floor = scan ? std::nullopt : find_floor(lattice, values, /*most_patches=*/1000);
  const bool noisy = scan ? scan->fit.constant > 0 : floor && floor->flat && floor->variance > 1e-8;
  require(!noisy, mention::Code{"twice"}, mention::Argument{"measurements"},
          " is one noisy scan, given more than once; give it once");
}

// variance = constant^2 + slope value^power, for the power of 1 or 2 that fits better. The slope
// stays 0 unless the bins clearly need it.
void fit_trend(const std::vector<Bin>& bins, double overlapping, noise::Fit& fit) {
  double best = 0;
  for (const int power : {0, 1, 2}) {
    double w = 0, x = 0, y = 0, xx = 0, xy = 0, least = 1e308;
    for (const Bin& bin : bins) {
      if (!(bin.variance > 0)) continue;
      const double weight = std::pow(bin.variance * std::hypot(bin.error, 0.02), -2) / overlapping;
      const double at = std::pow(std::max(bin.mean, 0.0), power);
      w += weight, x += weight * at, y += weight * bin.variance, xx += weight * at * at;
      xy += weight * at * bin.variance, least = std::min(least, bin.variance);
    }
    if (power == 0 && w > 0) fit.constant = std::sqrt(y / w);
    const double slope = (xy - x * y / w) / (xx - x * x / w), gain = slope * (xy - x * y / w);
    if (power == 0 || !(slope > 0 && gain > std::max(best, 2 * kClear * kClear))) continue;
    best = gain, fit.constant = std::sqrt(std::max((y - slope * x) / w, least / 10));
    fit.unit = power == 1 ? slope : 0, fit.std = power == 2 ? std::sqrt(slope) : 0;
  }
}

// Whether normal errors of this size would have taken many values below zero, though none is.
bool stays_positive(const std::vector<Sample>& samples, double std, double repeats) {
  double expected = 0;
  for (const Sample& sample : samples)
    expected += repeats * std::erfc(sample.level / std / std::sqrt(2.0)) / 2;
  return expected > 8;
}

void learn_from_repeats(const Frame& frame, const Repeats& repeats, const Image& mean, Scan& scan) {
  noise::Fit& fit = scan.fit;
  std::vector<Sample> samples;
  each_sample(frame, repeats, mean, [&](Index, Sample sample) { samples.push_back(sample); });
  const std::vector<Bin> raw = binned(samples);
  require(!raw.empty(), mention::Argument{"measurements"},
          " has too few values to learn from: a scan needs ", kFewestSamples,
          " cells that were measured twice. State a law");
  const size_t taken = samples.size();
  const double bright = raw.back().variance;
  scan.magnitude = !repeats.negative && std::isinf(fit.lowest) &&
                   stays_positive(samples, std::sqrt(bright), repeats.most);

  // The share of the errors' variance that shows in each cell's repeats.
  Image shown = mean;
  for (Index i = 0; i < repeats.size(); ++i) {
    if (scan.magnitude || std::isnan(mean[i])) continue;
    shown[i] = 0;
    repeats.for_each(i, [&](int, double value) {
      shown[i] += (value == fit.lowest || value == fit.highest) / repeats.counts[i];
    });
  }
  shown = frame.around(shown);
  for (double& share : shown) {  // a magnitude's curve is within 0.03 of Rice's
    share = scan.magnitude ? std::max(0.43, 1 - 0.9 * bright / (share * share))
                           : left_by_clipping(share);
  }

  // Cells that are often clipped would understate the correlations, so they count for less.
  std::vector<Image> residuals(std::min(repeats.table.rows - 1, kMostImages),
                               Image(mean.size(), std::nan("")));
  for (Index i = 0; i < repeats.size(); ++i) {
    repeats.for_each(i, [&](size_t repeat, double value) {
      if (repeat < residuals.size() && repeats.counts[i] > 1)
        residuals[repeat][i] = (value - mean[i]) * shown[i];
    });
  }
  scan.correlations = frame.correlations(residuals, kLongestLag);
  residuals.clear();
  const double overlapping = overlap(scan.correlations, 2);

  // Only cells that show nearly all of their noise can tell whether it grows with the value.
  samples.clear();
  each_sample(frame, repeats, mean, [&](Index i, Sample sample) {
    if (shown[i] > 0.9 && !scan.magnitude) samples.push_back(sample);
  });
  for (const Bin& bin : raw) fit.scatter.push_back({bin.mean, std::sqrt(bin.variance)});
  for (const Bin& bin : raw) fit.constant = std::max(fit.constant, std::sqrt(bin.variance));
  if (10 * samples.size() > 9 * taken) fit_trend(binned(std::move(samples)), overlapping, fit);
  if (!(fit.constant > 0)) return;

  Image squares(mean.size(), 0.0), weights = squares;
  for (Index i = 0; i < repeats.size(); ++i) {
    if (std::isnan(mean[i])) continue;
    squares[i] = repeats.squares(i) / scan.variance(mean[i]);
    weights[i] = (repeats.counts[i] - 1) * shown[i];
  }
  scan.levels = frame.levels(squares, weights, scan.correlations);
  double sum = 0, freedom = 0, hidden = 0;
  for (Index i = 0; i < repeats.size(); ++i) {
    sum += squares[i] / (scan.levels.empty() ? 1 : scan.levels[i]), freedom += weights[i];
    hidden += std::isnan(mean[i]) ? 0 : repeats.counts[i] - 1 - weights[i];
  }
  const double scale = sum / freedom;
  fit.constant *= std::sqrt(scale), fit.unit *= scale, fit.std *= std::sqrt(scale);
  fit.error = std::hypot(std::sqrt(overlapping / (2 * freedom)), 0.1 * hidden / (hidden + freedom));
}

// The bin with the least variance and the least clipping, pooled with those that agree with it.
Bin flattest(const std::vector<Bin>& bins) {
  const auto fault = [](const Bin& bin) {
    return std::pair(bin.clipped > 0.7, bin.variance * (1 + 9 * bin.clipped));
  };
  const Bin best = *std::min_element(bins.begin(), bins.end(),
                                     [&](auto& a, auto& b) { return fault(a) < fault(b); });
  double sum = 0, count = 0;
  for (const Bin& bin : bins) {
    if (bin.clipped <= best.clipped + 0.05 &&
        bin.variance <= best.variance * (1 + kClear * best.error))
      sum += bin.variance, ++count;
  }
  return {best.mean, sum / count, best.clipped, best.error / std::sqrt(count)};
}

// Half the squared difference of two cells is the noise's variance times (1 - their correlation),
// if they have the same truth. So pairs are binned by the level of their surroundings, and the
// flattest bins lie well inside one material. Choosing by a sum does not bias a normal difference.
void learn_from_flat_regions(const Frame& frame, const Image& values, Scan& scan) {
  noise::Fit& fit = scan.fit;
  const Image level = frame.around(values);
  const auto differences = [&](int axis, int lag) {
    checkpoint();
    std::vector<Sample> samples;
    frame.each_pair(axis, lag, kMostSamples, [&](Index i, Index j) {
      const double a = values[i], b = values[j];
      const double clipped =
          (a == fit.lowest || a == fit.highest) + 0.0 + (b == fit.lowest || b == fit.highest);
      // A region of one value, as around a scanner's field of view, is no measurement.
      if (!std::isnan(a + b) && (a != b || std::abs(level[i] - a) > 1e-9 * std::abs(a)))
        samples.push_back({level[i] + level[j], (a + b) / 2, (a - b) * (a - b) / 2, clipped / 2});
    });
    std::vector<Bin> bins = binned(std::move(samples));
    for (Bin& bin : bins) bin.variance /= std::max(left_by_clipping(bin.clipped), 0.01);
    return bins;
  };

  std::array<std::vector<double>, 3> curves;
  Bin sill{0, std::numeric_limits<double>::infinity()}, nearest = sill;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double>& curve = curves[axis];
    for (int lag = 1; lag <= std::min(kLongestLag, frame.extents[axis] / 2); ++lag) {
      const std::vector<Bin> bins = differences(axis, lag);
      if (bins.empty()) break;
      Bin found = flattest(bins);
      if (lag == 1 && found.variance < nearest.variance) nearest = found;
      if (lag > 1 && found.variance < curve.back() * (1 + std::max(kLevelled, 2 * found.error))) {
        found.variance = (found.variance + curve.back()) / 2;
        if (found.variance < sill.variance) sill = found;
        break;
      }
      curve.push_back(found.variance);
    }
  }
  require(std::isfinite(nearest.variance), mention::Argument{"measurements"},
          " has too few values to learn from: one scan needs about 10 x 10 values side by side. "
          "Give repeats, or state a law");
  // With no flat region, even the differences between neighbours may be real.
  if ((fit.ceiling = std::isinf(sill.variance))) sill = nearest;
  for (int axis = 0; axis < 3 && !fit.ceiling; ++axis) {
    for (const double variance : curves[axis]) {
      if (!(variance < sill.variance * (1 - std::max(kLevelled / 2, 2 * sill.error)))) break;
      scan.correlations[axis].push_back(1 - variance / sill.variance);
    }
  }
  fit.constant = std::sqrt(sill.variance);
  fit.scatter = {{sill.mean, fit.constant}};
  fit.error = std::hypot(sill.error * std::sqrt(overlap(scan.correlations, 2)) / 2, kFlatError,
                         0.3 * sill.clipped);
  fit.error = std::min(fit.error, 0.5);
}

}  // namespace

// Zeros are left out, since they may be walls, dead pixels or clipped values.
Growth::Growth(const Frame& frame, const Repeats& repeats, const Image& mean) {
  if (repeats.negative) {
    power = 0, adds = true;
    return;
  }
  std::vector<Sample> samples;
  double step = std::numeric_limits<double>::infinity(), zeros = 0, steps = 0;
  for (const double value : repeats.table.values) step = value > 0 ? std::min(step, value) : step;
  for (Index i = 0; i < repeats.size(); ++i) {
    if (repeats.most == 1 || mean[i] > 0)  // or else it may be a wall
      repeats.for_each(i, [&](int, double value) { zeros += value == 0, steps += value == step; });
  }
  const bool piled = zeros > 2 * steps + 8;
  if (repeats.most > 1) {
    each_sample(frame, repeats, mean, [&](Index i, Sample sample) {
      bool positive = true;
      repeats.for_each(i, [&](int, double value) { positive &= value > 0; });
      if (positive) samples.push_back(sample);
    });
  } else {
    const Image level = frame.around(mean);
    const double neighbours = std::pow(3, frame.axes()) - 1;
    const int axis = frame.extents[2] > 1 ? 2 : frame.extents[1] > 1;
    frame.each_pair(axis, 1, kMostSamples, [&](Index i, Index j) {
      const double a = mean[i], b = mean[j], others = level[i] + level[j] - (a + b) / neighbours;
      if (a > 0 && b > 0) samples.push_back({others, (a + b) / 2, (a - b) * (a - b) / 2});
    });
  }
  const std::vector<Bin> bins = binned(samples, kTrimmed);
  if (bins.empty()) return;
  const Bin &dark = bins.front(), &bright = bins.back();
  const double span = std::log(bright.mean / dark.mean), std = std::sqrt(dark.variance);
  // Counts have no upper limit, and factors would not come so near to zero.
  adds = piled && 2 * dark.mean < bright.mean && 50 * step < bright.mean &&
         std::isfinite(limit(repeats, mean, 1));
  // In a rough field the neighbours tell nothing, but a cell's own mean can, if the means vary
  // widely.
  for (Sample& sample : samples) sample.level = sample.mean;
  const std::vector<Bin> own = binned(std::move(samples), kTrimmed);
  const double wide = std::log(own.back().mean / own.front().mean);
  if (wide > 1.5) power = std::log(own.back().variance / own.front().variance) / wide;
  if (!(span > 0 && dark.variance > 0 && bright.variance > 0)) return;
  const double found = std::log(bright.variance / dark.variance) / span;
  const double doubt = kClear * std::hypot(dark.error, bright.error) / span;
  if (found + doubt < 2) power = found;
  // Values that reach zero in steps far finer than their noise are clipped, and are not counts. So
  // they need only be told from factors.
  const bool clipped =
      piled && dark.mean < 4 * std && dark.variance > step * std::max(6 * step, 2 * dark.mean);
  adds |= clipped ? found < 1.3 && found + doubt < 2 : found < 0.75 && found + doubt < 1;
}

std::optional<Scan> fit_scan(const Frame& frame, const Repeats& repeats, const Image& all) {
  if (two_materials(frame, repeats, all)) return {};
  if (repeats.identical()) refuse_noisy(frame, all);
  if (!Growth(frame, repeats, all).adds) return {};
  const Image mean = without_walls(repeats, all);
  Scan scan;
  noise::Fit& fit = scan.fit;
  fit.additive = true, fit.repeats = int(repeats.most);
  fit.lowest = limit(repeats, mean, -1), fit.highest = limit(repeats, mean, 1);
  repeats.most > 1 ? learn_from_repeats(frame, repeats, mean, scan)
                   : learn_from_flat_regions(frame, mean, scan);
  for (size_t i = 0; i < mean.size(); ++i) {
    if (std::isnan(mean[i]) && !std::isnan(all[i]))
      scan.levels.resize(mean.size(), 1.0), scan.levels[i] = 0;
  }
  // Without flat regions, what seemed to be noise that adds may be the field's own detail.
  if (fit.ceiling && !repeats.negative && std::isinf(fit.lowest)) return {};
  return scan;
}

}  // namespace opshift::detail
