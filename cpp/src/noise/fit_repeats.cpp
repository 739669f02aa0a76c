// The noise in repeats: whatever differs between them.
#include <map>
#include <numeric>

#include "linalg/subsample.hpp"
#include "noise/fit.hpp"
#include "noise/image.hpp"
#include "noise/mesh.hpp"
#include "noise/skewed.hpp"
#include "noise/window.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr double kFewestFreedoms = 20;
constexpr Index kMostGroups = 20000, kMostPairs = 50000;
constexpr int kLongestLag = 100;
constexpr int kNearCentres[] = {0, 6, 16, 32};  // that are compared, by the number of axes
constexpr double kFaint = 0.04;                 // a correlation that is not worth following

// Calls visit(i, j) for about `most` pairs of parameters that lie `lag` apart along an axis.
template <class Visit>
void for_each_pair(const Window& window, size_t axis, int lag, Index most, const Visit& visit) {
  for (const Lattice::Array& array : window.lattice.arrays()) {
    const int padding = 3 - int(array.extents.size());
    Frame(array.extents).each_pair(padding + int(axis), lag, most, [&](Index i, Index j) {
      visit(window.parameter(array.first + i), window.parameter(array.first + j));
    });
  }
}

class Fitter {
 public:
  Fitter(const Repeats& repeats, const Placement& placement)
      : r_(repeats), places_(placement.places()), logs_(r_.size(), std::nan("")) {
    for (Index i = 0; i < r_.size(); ++i) {
      if (!placement.measured(i) || !(r_.mean[i] > 0) || r_.counts[i] < 2) continue;
      bool zero = false;
      r_.for_each(i, [&](int, double value) { zero |= value == 0; });
      if (zero && !r_.zeros && placement.parameter_count == r_.size()) continue;  // a dropout
      logs_[i] = std::log(r_.mean[i]), freedom_ += r_.counts[i] - 1, used_.push_back(i);
      fit.counts |= zero;
    }
    require(freedom_ >= kFewestFreedoms,
            "measurements has too few values to learn from: ", freedom_,
            " beyond each parameter's first, and ", kFewestFreedoms, " are needed. State a law");
    fit.repeats = int(r_.most), fit.counts |= placement.parameter_count > r_.size();
    if (const auto* lattice = std::get_if<Lattice>(&places_)) window_.emplace(*lattice, logs_);
    look_around();
    fit.counts = fit.counts || r_.unlike_totals(used_);
    if (!fit.counts) {
      fit_levels(groups(), 1, fit);
      if (fit.unit == 0 && fit.std == 0) return;
      const Cloud* cloud = cloud_of(placement);
      cloud ? correlate(*cloud) : correlate();
      if (!fit.lengths.empty()) fit.counts = false;
    }
    fit.counts ? fit_counts() : fit_factors();
  }

  noise::Fit fit;

 private:
  struct Around {
    double count = 0, sum = 0, squares = 0;
    void add(const Around& other, double sign = 1) {
      count += sign * other.count, sum += sign * other.sum, squares += sign * other.squares;
    }
    double mean() const { return sum / count; }
    double variance() const { return std::max(0.0, squares / count - mean() * mean()); }
  };
  Around own(Index i) const {
    return i >= r_.size() || std::isnan(logs_[i]) ? Around()
                                                  : Around{1, logs_[i], logs_[i] * logs_[i]};
  }

  // The logarithms of each parameter's neighbours, or of all where it has none.
  void look_around() {
    around_.resize(r_.size());
    for (const Index i : used_) all_.add(own(i));
    if (window_) {
      for (size_t axis = 0; axis < window_->lattice.extents.size(); ++axis) {
        for_each_pair(*window_, axis, 1, r_.size() + 1,
                      [&](Index i, Index j) { around_[i].add(own(j)), around_[j].add(own(i)); });
      }
    } else if (const auto* network = std::get_if<Network>(&places_)) {
      const SparseMatrix& at = network->at_node;
      for (int node = 0; node < at.rows; ++node) {
        Around here;
        for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k) here.add(own(at.indices[k]));
        for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k) {
          if (const int i = at.indices[k]; i < r_.size())
            around_[i].add(here), around_[i].add(own(i), -1);
        }
      }
    }
    for (Around& around : around_) around = around.count > 1 ? around : all_;
  }

  double total(int period) const { return fit.totals.empty() ? 1 : fit.totals[period]; }

  // A mean's own noise would pass for a trend, unless the means vary far more than that.
  std::vector<Group> groups() const {
    std::vector<Group> found;
    double noise = 0;
    const size_t count = std::min<size_t>(used_.size(), kMostGroups);
    for (size_t k = 0; k < count; ++k) {
      const Index i = used_[k * used_.size() / count];
      Group group{around_[i].mean(), r_.mean[i], 0, r_.counts[i] - 1};
      r_.for_each(i, [&](int period, double value) {
        if (total(period) > 0)
          group.variance +=
              std::pow(value / group.mean - total(period), 2) / total(period) / group.freedom;
      });
      found.push_back(group), noise += group.variance / r_.counts[i] / double(count);
    }
    for (Group& group : found)
      group.level = fit.counts || all_.variance() > 20 * noise ? group.mean : group.level;
    return found;
  }

  struct Likeness {
    double products = 0, sizes = 0, pairs = 0;
    double correlation() const { return sizes > 0 ? products / sizes : 0; }
  };
  // Adds the errors of two parameters.
  void compare(Index i, Index j, Likeness& sums) const {
    if (std::isnan(logs_[i] + logs_[j])) return;
    r_.for_each(i, [&](int period, double value) {
      const double a = value / r_.mean[i] - 1,
                   b = r_.table.values[period * r_.size() + j] / r_.mean[j] - 1;
      if (std::isnan(b)) return;
      sums.products += a * b, sums.sizes += (a * a + b * b) / 2, sums.pairs += 1 - 1 / r_.most;
    });
  }

  // One length for all axes: that of the Gaussian curve with the same mean over near centres.
  void correlate(const Cloud& cloud) {
    const std::vector<int> members = cloud.members(logs_);
    const Nearest nearest(cloud, members);
    std::vector<Nearest::Found> found;
    std::vector<double> squares;
    Likeness closest, all;
    const int near = kNearCentres[cloud.axes];
    const std::vector<Index> chosen =
        subsample(Index(members.size()), kMostPairs / near, [](Index) { return true; });
    for (const Index k : chosen) {
      nearest.find(members[k], near, found);
      for (size_t rank = 0; rank < found.size(); ++rank) {
        if (rank <= size_t(cloud.axes)) compare(members[k], found[rank].index, closest);
        compare(members[k], found[rank].index, all), squares.push_back(found[rank].square);
      }
    }
    // Most pairs were counted from both ends.
    if (closest.correlation() < std::max(kFaint, 4 / std::sqrt(closest.pairs / 2))) return;
    double low = typical_spacing(cloud) / 4, high = 4 * cloud.extent();
    if (!(low > 0)) return;
    for (int step = 0; step < 20; ++step) {
      const double length = std::sqrt(low * high);
      double curve = 0;
      for (const double square : squares) curve += std::exp(-square / (2 * length * length));
      (curve < all.correlation() * double(squares.size()) ? low : high) = length;
    }
    fit.lengths = {low};
    const std::vector<Index> few = subsample(Index(members.size()), 32, [](Index) { return true; });
    overlap_ = 0;
    for (const Index k : few) {
      for (const int j : members)
        overlap_ += std::exp(-cloud.square(members[k], j) / (low * low)) / double(few.size());
    }
  }

  // A length is that of the Gaussian curve with the same sum, which decides a flow's scatter.
  void correlate() {
    const Lattice* lattice = window_ ? &window_->lattice : nullptr;
    bool clear = false;
    for (size_t axis = 0; lattice && axis < lattice->extents.size(); ++axis) {
      std::vector<double>& seen = fit.correlations.emplace_back();
      double sum = 0, squares = 0;
      for (int lag = 1; lag <= std::min(kLongestLag, lattice->extents[axis] / 2); ++lag) {
        checkpoint();
        Likeness likeness;
        for_each_pair(*window_, axis, lag, kMostPairs,
                      [&](Index i, Index j) { compare(i, j, likeness); });
        const double found = seen.emplace_back(likeness.correlation());
        if (found < std::max(kFaint, (lag == 1 ? 4 : 1) / std::sqrt(likeness.pairs))) break;
        sum += found, squares += found * found, clear = true;
      }
      double low = 0.05, high = 4.0 * kLongestLag;
      for (int step = 0; step < 40 && sum > 0; ++step) {
        const double length = std::sqrt(low * high);
        double curve = 0;
        for (size_t lag = 1; lag <= seen.size(); ++lag)
          curve += std::exp(-std::pow(double(lag) / length, 2) / 2);
        (curve < sum ? low : high) = length;
      }
      fit.lengths.push_back(low * lattice->spacing[axis]), overlap_ *= 1 + 2 * squares;
    }
    if (!clear) fit.lengths.clear();
  }

  // How far the logarithm's fourth cumulant clearly exceeds this one, by two repeats' difference.
  double excess_tails(double expected) const {
    std::vector<double> squares;
    for (const Index i : used_) {
      const double ratio = r_.table.values[i] / r_.table.values[r_.size() + i];
      if (ratio > 0) squares.push_back(std::pow(std::log(ratio), 2));
    }
    const double count = double(squares.size());
    const double mean = std::accumulate(squares.begin(), squares.end(), 0.0) / count;
    double sum = 0, scatter = 0;
    for (const double square : squares) {
      const double term = (square * (square - 6 * mean) + 3 * mean * mean) / 2 - expected;
      sum += term / count, scatter += std::pow(term / count, 2);
    }
    return count > kFewestFreedoms && sum * sum > 9 * scatter ? sum - 9 * scatter / sum : 0;
  }

  // A bias follows the noise's mean logarithm, so the level is set by how that falls from one
  // repeat to their mean. The skew shows in how the scatter grows with the mean's own error.
  void fit_factors() {
    std::vector<double> centres(r_.size()), scatters(r_.size());
    std::map<double, double> by_count;
    double loss = 0, losses = 0, variance = 0;
    for (const Index i : used_) {
      double sum = 0, squares = 0;
      r_.for_each(i, [&](int, double value) {
        const double log = std::log(value / r_.mean[i]);
        sum += log, squares += log * log;
      });
      const double n = r_.counts[i];
      centres[i] = logs_[i] + sum / n, scatters[i] = (squares - sum * sum / n) / (n - 1);
      loss -= sum / n, losses += std::pow(sum / n, 2), variance += (n - 1) * scatters[i] / freedom_;
      ++by_count[n];
    }
    const double used = double(used_.size());
    double third = 0, squares = 0, weights = 0;
    for (const Index i : used_) {
      const double n = r_.counts[i], weight = 1 / (variance / n + around_[i].variance());
      const double term =
          weight * n * (scatters[i] - variance) * (centres[i] - around_[i].mean() + loss / used);
      third += term, squares += term * term, weights += weight;
    }
    const bool even = fit.unit == 0;  // or else the level's trend would pass for a skew
    const auto [skew, skew_error] =
        weigh_skew(third / weights, even * std::sqrt(squares) / weights, variance);
    const Skewed family(fit.skew = fit.lengths.empty() ? skew : 0);
    double spread = family.solve([&](double s) { return family.log_variance(s); }, variance);
    // A fourth cumulant moves the mean's logarithm more than it moves the loss.
    const double tails = even && fit.lengths.empty() && spread > 0.05
                             ? excess_tails(family.fourth_cumulant(spread))
                             : 0;
    const double shape =
        std::clamp(used * tails * std::pow(1 - 1 / r_.most, 2) / (4 + 4 * variance * variance),
                   -loss / 3, loss / 3);
    // The loss goes about as the spread's square.
    for (int step = 0; step < 4 && loss > 0 && spread > 1e-6; ++step) {
      double expected = 0;
      for (const auto& [n, count] : by_count)
        expected += count * (family.log_mean_of(n, spread) - family.log_mean(spread));
      spread = std::min(spread * std::sqrt((loss + shape) / expected), family.widest());
    }
    double fitted = 0;
    for (const Index i : used_) fitted += (fit.unit / r_.mean[i] + fit.std * fit.std) / used;
    const double correction = family.variance(spread) / fitted;
    fit.unit *= correction, fit.std *= std::sqrt(correction);
    const double level_error = std::sqrt(
        overlap_ * std::max(losses / (loss * loss) - 1 / used, overlap_ > 1 ? 2 / freedom_ : 0));
    fit.error = loss > 0 ? std::hypot(level_error / 2, shape / loss / 8,
                                      skew_error * variance / (1.5 * r_.most))
                         : 0;
  }

  // A mean's square holds its own variance, so a variance relative to it is too small by this.
  double undiluted(double variance) const { return 1 / std::max(0.25, 1 - variance / r_.most); }

  void fit_counts() {
    fit.totals = r_.totals(used_);
    fit.scatter.clear(), fit.unit = fit.std = 0;
    fit_levels(groups(), 1, fit);
    const double scale = undiluted(fit.std * fit.std);
    fit.unit *= scale, fit.std *= std::sqrt(scale), fit.error = 1 / std::sqrt(freedom_);
    if (const auto* network = std::get_if<Network>(&places_); network && fit.unit > 0) {
      for (int round = 0; round < 3; ++round) share(network->at_node);
      if (fit.shared > 0)
        fit.error = std::max(fit.error, 1 / std::sqrt(network->at_node.rows * (r_.most - 1)));
      const double both = std::pow(1 + fit.shared * fit.shared, 2);
      fit.std = std::sqrt(std::max(0.0, (1 + fit.std * fit.std) / both - 1));
    }
  }

  // A node's factor shows in the products of its different edges' residuals.
  void share(const SparseMatrix& at) {
    double products = 0, expected = 0;
    for (int node = 0; node < at.rows; ++node) {
      for (int period = 0; period < r_.table.rows; ++period) {
        Around residuals, means;
        for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k) {
          const int i = at.indices[k];
          const double value =
              own(i).count ? r_.table.values[period * r_.size() + i] : std::nan("");
          if (std::isnan(value)) continue;
          const double weight = 1 / (fit.unit + fit.std * fit.std * r_.mean[i]);
          const double mean = weight * total(period) * r_.mean[i], residual = weight * value - mean;
          residuals.add({1, residual, residual * residual}), means.add({1, mean, mean * mean});
        }
        // A busy node tells no more once its factor outweighs the counting noise.
        const double weight = std::pow(1 + fit.shared * fit.shared * means.sum, -2);
        products += weight * (residuals.sum * residuals.sum - residuals.squares);
        expected += weight * (means.sum * means.sum - means.squares) * (1 - 1 / r_.most);
      }
    }
    double variance = expected > 0 ? std::clamp(products / expected, 0.0, 1.0) : 0;
    variance *= undiluted(variance);
    fit.shared = std::sqrt(variance);
  }

  const Repeats& r_;
  const Places places_;
  std::vector<double> logs_;  // of the means; NaN for those that are not used
  std::optional<Window> window_;
  std::vector<Index> used_;
  std::vector<Around> around_;
  Around all_;
  double freedom_ = 0, overlap_ = 1;  // so many correlated values count as one
};

}  // namespace

noise::Fit fit_repeats(const Repeats& repeats, const Placement& placement) {
  return Fitter(repeats, placement).fit;
}

}  // namespace opshift::detail
