#include "noise/mending.hpp"

#include <algorithm>
#include <iomanip>

#include "noise/fit_scan.hpp"
#include "noise/patterns.hpp"
#include "noise/residuals.hpp"
#include "noise/shifts.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

constexpr Index kFewestCells = 400;
constexpr int kLags = 12;
constexpr double kClearGain = 2.5;   // standard errors
constexpr double kFaintGain = 0.02;  // of the noise: a difference that is not worth a warning
// Patterns span the parts of a field, so its mean varies this much more than those parts suggest.
constexpr double kPatternReach = 1.5;
// The noise's tail is extrapolated from these two quantiles.
constexpr double kBody = 0.7, kShoulder = 0.93;
// The chance of finding strays where there are none; and once some are found, the share of the
// masked values that may be ordinary ones.
constexpr double kFalseAlarm = 0.01, kFalseStrays = 0.2;
constexpr double kMostDead = 0.05;  // a larger share of zeros is part of the law

// How one repeat's residual follows the level around it: offset + slope (level - centre).
struct Line {
  Line(const Image& residual, const Image& level, bool sloped) {
    for (size_t i = 0; i < level.size(); ++i) {
      if (!std::isnan(residual[i])) ++count, offset += residual[i], centre += level[i];
    }
    if (count == 0) return;
    offset /= count, centre /= count;
    for (size_t i = 0; sloped && i < level.size(); ++i) {
      if (std::isnan(residual[i])) continue;
      slope += residual[i] * (level[i] - centre), spread += std::pow(level[i] - centre, 2);
    }
    slope = spread > 0 ? slope / spread : 0;
  }
  double operator()(double level) const { return offset + slope * (level - centre); }
  double leverage(double level) const {
    return 1 / count + (spread > 0 ? std::pow(level - centre, 2) / spread : 0);
  }
  double squares() const { return count * offset * offset + spread * slope * slope; }

  double count = 0, offset = 0, slope = 0, centre = 0, spread = 0;
};

class Mender {
 public:
  Mender(const Frame& frame, Repeats& repeats, Units units)
      : frame_(frame), repeats_(repeats), units_(units) {
    std::vector<Index> cells(adds() ? 0 : repeats.size());
    std::iota(cells.begin(), cells.end(), 0);
    counts_ = units == Units::kRoots || repeats.unlike_totals(cells);
    align();
    mask_strays();
    Residuals residuals(frame_, repeats_, units_);
    const std::vector<Line> lines = detrend(residuals);
    const double error = error_of_mean(frame_, residuals.few());
    Residuals standard = residuals;
    note_levels(standard.standardise());
    const bool patterned = note_patterns(standard.few());
    if (counts_) return;
    equalise(residuals, lines, patterned ? error : 0);
    double& drift = adds() ? faults.drift.offset : faults.drift.gain;
    if (patterned)
      drift = std::hypot(drift, kPatternReach * error / std::sqrt(repeats.table.rows - 1));
  }

  Faults faults;

 private:
  bool adds() const { return units_ == Units::kValues; }
  double* row(int repeat) { return &repeats_.table.values[repeat * repeats_.size()]; }
  void recount() { repeats_ = Repeats(repeats_.table); }

  template <class... Words>
  void warn(const char* code, const Words&... words) {
    faults.warnings.push_back(
        warning(Warning::Kind::kRepeats, mention::Code{code}, std::setprecision(2), words...));
  }

  void align() {
    const Image first = on_scale(repeats_, 0, units_);
    std::string moves;
    bool fraction = false;
    for (int repeat = 1; repeat < repeats_.table.rows; ++repeat) {
      const Shift shift = find_shift(frame_, first, on_scale(repeats_, repeat, units_));
      fraction |= shift.fraction;
      if (shift.cells == Position{}) continue;
      const Image moved = moved_back(frame_, row(repeat), shift.cells);
      std::copy(moved.begin(), moved.end(), row(repeat));
      moves += text(moves.empty() ? "" : ", ", "repeat ", repeat, " by (");
      for (int a = frame_.extents[0] > 1 ? 0 : 1; a < 3; ++a)
        moves += text(shift.cells[a], a < 2 ? ", " : ")");
    }
    if (!moves.empty()) {
      recount();
      warn("shift", "the repeats are shifted against the first: ", moves,
           " cells. They were moved back before the mean was taken");
    }
    if (fraction) {
      warn(
          "part_shift",
          "the repeats seem shifted against each other by a part of a cell. That blurs their mean, "
          "which no interval covers; register them first");
    }
  }

  // A factor's logarithm may have a longer tail below than above.
  double oddness(double residual) const {
    return residual > 0 ? residual : (units_ == Units::kLogarithms ? -0.75 : -1) * residual;
  }

  // The size above which residuals are too many to be the noise's own tail. That tail is taken to
  // fall exponentially for logarithms, and otherwise a little more slowly than a normal one. The
  // rule is that of Benjamini and Hochberg (1995).
  double stray_size(const std::vector<Image>& residuals) const {
    const double power = units_ == Units::kLogarithms ? 1 : 1.5;
    const auto [body, shoulder] = quantiles(residuals, kBody, kShoulder);
    const double start = std::pow(shoulder, power);
    const double scale = std::max(start - std::pow(body, power), 0.35 * start) /
                         std::log((1 - kBody) / (1 - kShoulder));
    std::vector<double> large;
    double count = 0, size = 0;
    for (const Image& image : residuals) {
      for (const double value : image) {
        count += !std::isnan(value);
        if (shoulder > 0 && oddness(value) > 1.5 * shoulder) large.push_back(oddness(value));
      }
    }
    bool found = false;
    std::sort(large.rbegin(), large.rend());
    for (size_t k = 0; k < large.size(); ++k) {
      const double beyond = (1 - kShoulder) * std::exp((start - std::pow(large[k], power)) / scale);
      if (count * beyond < kFalseStrays * double(k + 1)) size = large[k];
      found |= count * beyond < kFalseAlarm * double(k + 1);
    }
    return found ? size : std::numeric_limits<double>::infinity();
  }

  // Under factors, a zero beside a positive repeat cannot be noise. Where there are such, a lone
  // cell that is zero in every repeat is dead too, and no wall.
  Index mask_dead() {
    Image walls(repeats_.size());
    for (Index i = 0; i < repeats_.size(); ++i) walls[i] = repeats_.mean[i] == 0;
    const Image beside = frame_.around(walls);
    std::vector<double*> dead;
    bool any = false;
    for (int repeat = 0; repeat < repeats_.table.rows; ++repeat) {
      for (Index i = 0; i < repeats_.size(); ++i) {
        if (row(repeat)[i] != 0 || (walls[i] > 0 && beside[i] > 0)) continue;
        dead.push_back(row(repeat) + i), any |= walls[i] == 0;
      }
    }
    if (!any || double(dead.size()) > kMostDead * double(repeats_.table.values.size())) return 0;
    for (double* value : dead) *value = std::nan("");
    return Index(dead.size());
  }

  // A stray value disagrees with its cell's other repeats, and with the cells around.
  void mask_strays() {
    Residuals residuals(frame_, repeats_, units_);
    detrend(residuals);
    const std::vector<Image> unscaled = residuals.rows;
    residuals.standardise();
    const double size = stray_size(residuals.rows);
    Index hot = 0, dead = units_ == Units::kLogarithms && !counts_ ? mask_dead() : 0;
    for (Index i = 0; std::isfinite(size) && i < repeats_.size(); ++i) {
      // Two repeats are equally far from their mean, so the neighbours decide between them.
      const double pull = residuals.around[i] - residuals.mean[i];
      int worst = -1;
      double furthest = 0;
      bool odd = false;
      for (int repeat = 0; repeat < repeats_.table.rows; ++repeat) {
        const double distance = std::abs(unscaled[repeat][i] - pull / 10);
        odd |= oddness(residuals.rows[repeat][i]) >= size;
        if (distance > furthest) worst = repeat, furthest = distance;
      }
      if (!odd || worst < 0) continue;
      row(worst)[i] = std::nan("");
      ++(unscaled[worst][i] > 0 ? hot : dead);
    }
    if (hot + dead == 0) return;
    recount();
    warn("stray_pixels", "the repeats have hot or dead pixels: ", hot,
         " values lie far above their "
         "cell's other repeats, and ",
         dead, " far below. They were left out of the mean");
  }

  // Takes each repeat's own gain and offset out of its residuals.
  std::vector<Line> detrend(Residuals& residuals) const {
    std::vector<Line> lines;
    for (Image& image : residuals.rows) {
      const Line line(image, residuals.around, units_ != Units::kLogarithms);
      for (size_t i = 0; i < image.size(); ++i) image[i] -= line(residuals.mean[i]);
      lines.push_back(line);
    }
    return lines;
  }

  // Gains that differ are no noise of single cells. They do show how wrong their mean may be.
  // Patterns in the noise alone would give a repeat's mean the standard error `patterns`.
  void equalise(const Residuals& residuals, const std::vector<Line>& lines, double patterns) {
    const double count = double(lines.size());
    double explained = 0, left = 0, values = 0, offsets = 0, slopes = 0, gains = 0, centre = 0;
    for (const Line& line : lines) {
      explained += line.squares(), values += line.count, gains += std::exp(line.offset) / count;
      offsets += line.offset * line.offset, slopes += line.slope * line.slope;
      centre += line.count * line.centre;
    }
    double chance = 0;  // what the lines would explain of noise alone
    for (size_t k = 0; k < lines.size(); ++k) {
      for (size_t i = 0; i < residuals.around.size(); ++i) {
        const double square = std::pow(residuals.rows[k][i], 2);
        if (!std::isnan(square))
          left += square, chance += square * lines[k].leverage(residuals.around[i]);
      }
    }
    chance *= overlap(frame_.correlations(residuals.few(), kLags), 1);
    // Wilson and Hilferty's cube root makes this chi-squared statistic normal.
    const double freedom = (count - 1) * (adds() ? 2 : 1), variance = 2 / (9 * freedom);
    const double clear = std::pow(1 - variance + kClearGain * std::sqrt(variance), 3);
    if (!(explained >
          std::max({clear * chance, clear * values * std::pow(kPatternReach * patterns, 2),
                    kFaintGain * kFaintGain * left})))
      return;

    // Values on the ends of the range may be clipped, and so stay there.
    double lowest = std::numeric_limits<double>::infinity(), highest = -lowest;
    for (const double value : repeats_.table.values)
      lowest = std::min(lowest, value), highest = std::max(highest, value);
    for (int repeat = 0; repeat < repeats_.table.rows; ++repeat) {
      const double factor = gains / std::exp(lines[repeat].offset);
      for (Index i = 0; i < repeats_.size(); ++i) {
        double& value = row(repeat)[i];
        if (!adds()) value *= factor;
        if (adds() && lowest < value && value < highest && !std::isnan(residuals.mean[i]))
          value = std::clamp(value - lines[repeat](residuals.mean[i]), lowest, highest);
      }
    }
    recount();
    // Few repeats may agree by luck, so their standard error is enlarged as by Student's law.
    const double error = count / (count - 1) / std::sqrt(count * (count - 1));
    const double gain = std::sqrt(adds() ? slopes : offsets);
    faults.drift = {0, std::min(error * gain, 1.0), 0};
    if (adds())
      faults.drift.offset = error * std::sqrt(offsets), faults.drift.centre = centre / values;
    warn("gain", "the repeats have unequal gains, which scatter by ",
         std::lround(100 * gain / std::sqrt(count - 1)), "%",
         adds() ? text(", or offsets, which scatter by ", std::setprecision(2),
                       std::sqrt(offsets / (count - 1)))
                : "",
         ". The result is for their average, and intervals are widened since that may be off too");
  }

  // The law of a scan has its own levels.
  void note_levels(Image levels) {
    if (levels.empty() || adds()) return;
    const auto [least, most] = std::minmax_element(levels.begin(), levels.end());
    warn("uneven_level", "the noise's level varies across the field, by a factor of ",
         *most / *least,
         ". It is known only roughly at each place, so intervals may be too narrow where it is "
         "high");
    const double squares = std::inner_product(levels.begin(), levels.end(), levels.begin(), 0.0);
    for (double& level : levels) level /= std::sqrt(squares / double(levels.size()));
    faults.levels = std::move(levels);
  }

  bool note_patterns(const std::vector<Image>& noise) {
    const char* effect = counts_ ? ". The law leaves that out, so intervals may be too narrow"
                                 : ". Intervals are widened for that, but may still be too narrow";
    if (has_rings(frame_, noise)) {
      warn("rings", "the repeats differ by rings around the image's centre", effect);
    } else if (reaches_far(frame_, noise)) {
      warn("long_range", "the repeats' errors are correlated over long distances", effect);
    } else {
      return false;
    }
    return true;
  }

  Frame frame_;
  Repeats& repeats_;
  Units units_;
  bool counts_;  // their periods' totals may differ, and their law allows for that
};

}  // namespace

Faults mend(Repeats& repeats, const std::vector<int>& shape) {
  if (shape.size() > 3 || repeats.most < 2 || repeats.size() < kFewestCells) return {};
  const Frame frame(shape);
  if (frame.axes() < 2 || repeats.identical()) return {};
  const Growth growth(frame, repeats, repeats.mean);
  // Small counts and segmented images differ by whole steps, and these tests do not hold for them.
  if (repeats.stepped && !growth.adds) return {};
  const Units units = growth.adds          ? Units::kValues
                      : growth.power < 1.5 ? Units::kRoots
                                           : Units::kLogarithms;
  return Mender(frame, repeats, units).faults;
}

}  // namespace opshift::detail
