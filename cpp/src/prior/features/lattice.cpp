// The neighbours of a grid's cells or faces: a stencil of the nearest, and wide Gaussian means.
//
// Each family lies in a padded box of the same shape, so that a neighbour is at a fixed offset.
#include <cmath>

#include "linalg/prior_kernels.hpp"
#include "noise/window.hpp"
#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

using Triple = std::array<int, 3>;
using Boxes = std::vector<Buffer<double>>;

constexpr int kAhead = 3 * kLanes;  // room for reads past the last place
constexpr int kMostWidths = 4;
constexpr Index kLongestRun = 1 << 11, kRunsInTask = 16;

struct Family {
  Triple extents;
  int axis;                                // that its faces are normal to, or -1 for cells
  std::vector<std::int64_t> offsets = {};  // opposite neighbours follow each other
  std::vector<double> nearness = {};
  std::vector<std::int64_t> adjacent = {};  // the nearest faces of the other families
};

class StencilView;

class Stencils final : public Neighbourhood {
 public:
  Stencils(const Window& window, Span values, int threads) {
    const Lattice& grid = window.lattice;
    Triple shape = {1, 1, 1};
    const std::vector<int>& extents = grid.extents;
    const int axes = int(extents.size());
    std::copy(extents.begin(), extents.end(), shape.end() - axes);
    const bool cells = !grid.faces;
    const auto long_axes = std::count_if(shape.begin(), shape.end(), [](int n) { return n > 4; });
    const std::vector<double> widths = long_axes == 3   ? std::vector<double>{1.5, 2.4, 3.8}
                                       : long_axes == 2 ? std::vector<double>{2, 3.2, 5, 8}
                                                        : std::vector<double>{3, 6, 12, 24};
    for (const double width : widths) {
      std::vector<double>& taps = taps_.emplace_back();
      for (int k = -int(2 * width); k <= int(2 * width); ++k)
        taps.push_back(std::exp(-k * k / (2 * width * width)));
    }
    for (int a = 2; a >= 0; --a) {
      pads_[a] = std::min(int(2 * widths.back()), shape[a] - 1 + (!cells && a >= 3 - axes));
      strides_[a] = box_;
      box_ *= shape[a] + 2 * pads_[a] + (!cells && a >= 3 - axes);
    }
    box_ = (box_ + 15) / 8 * 8 + kAhead;
    for (int axis = cells ? 2 : 3 - axes, end = 0; axis < 3; ++axis) {
      Family& family = families_.emplace_back(Family{shape, cells ? -1 : axis});
      family.extents[axis] += !cells;
      end += family.extents[0] * family.extents[1] * family.extents[2];
      if (axis < 2) family_ends.push_back(end);
    }
    for (size_t f = 0; f < families_.size(); ++f)
      choose_stencil(f, long_axes < 2 ? 8 : kMostNeighbours);
    features += int(widths.size()) * (families() > 1 ? 2 : 1);
    sparse = false;  // cells that do not conduct are masked
    place_parameters(window, values.size());
    list_runs();
    Boxes stages;
    smooth(values, true, threads, stages, totals_);
  }

  std::unique_ptr<View> view(Span values, int threads) const override;

 private:
  friend class StencilView;

  // Whole shells of equal distance, as many as fit. Distances are in half cells.
  void choose_stencil(size_t own, size_t most) {
    Family& family = families_[own];
    std::vector<std::pair<int, std::array<Index, 2>>> pairs;
    for (size_t f = 0; f < families_.size(); ++f) {
      for (int code = 0; code < 9 * 9 * 9; ++code) {
        const Triple step = {code / 81 - 4, code / 9 % 9 - 4, code % 9 - 4};
        Triple half;
        std::array<Index, 2> offsets;
        offsets.fill((Index(f) - Index(own)) * box_);
        int distance = 0;
        for (int a = 0; a < 3; ++a) {
          const int shift = (a == family.axis) - (a == families_[f].axis), back = -step[a] - shift;
          half[a] = 2 * step[a] + shift;
          distance +=
              std::max(std::abs(step[a]), std::abs(back)) > pads_[a] ? 1000 : half[a] * half[a];
          offsets[0] += step[a] * strides_[a];
          offsets[1] += back * strides_[a];
        }
        if (half > Triple{} && distance <= 64) pairs.push_back({distance, offsets});
      }
    }
    std::sort(pairs.begin(), pairs.end());
    const int limit = pairs.size() > most / 2 ? pairs[most / 2].first : 1000;
    for (const auto& [distance, offsets] : pairs) {
      for (const Index offset : offsets) {
        if (distance >= limit) break;
        family.offsets.push_back(offset);
        family.nearness.push_back(std::pow(distance, -0.5));
        if (distance == 2) family.adjacent.push_back(offset);
      }
    }
    features = std::max(features, int(family.offsets.size()) / 2);
  }

  // Parameters outside the window take no part. They get its first place, which is safe to read.
  void place_parameters(const Window& window, Index count) {
    places_.assign(count, pads_[0] * strides_[0] + pads_[1] * strides_[1] + pads_[2]);
    folds.assign(count, 0);
    Index own = 0;
    for (size_t f = 0; f < families_.size(); ++f) {
      const Triple& n = families_[f].extents;
      for (int i = 0; i < n[0]; ++i) {
        for (int j = 0; j < n[1]; ++j) {
          const Index line =
              Index(f) * box_ + (i + pads_[0]) * strides_[0] + (j + pads_[1]) * strides_[1];
          for (int k = 0; k < n[2]; ++k, ++own) {
            const Index parameter = window.parameter(own);
            places_[parameter] = line + k + pads_[2], folds[parameter] = char(fold_of(own));
          }
        }
      }
    }
  }

  Index size() const { return box_ * Index(families_.size()); }

  // Covers the places at which wide sums are read. A face reads those of the other families, up to
  // one step beyond their last faces.
  void list_runs() {
    for (size_t f = 0; f < families_.size(); ++f) {
      Triple from = pads_, n = families_[f].extents;
      for (const Family& other : families_) {
        if (other.axis != families_[f].axis) from[other.axis] -= 1, n[other.axis] += 2;
      }
      for (int line = 0; line < n[0] * n[1]; ++line) {
        Index first = Index(f) * box_ + (from[0] + line / n[1]) * strides_[0] +
                      (from[1] + line % n[1]) * strides_[1] + from[2];
        const Index last = first + n[2];
        if (!runs_.empty()) first = std::max(first, runs_.back()[0] + runs_.back()[1]);
        for (; first < last; first += kLongestRun)
          runs_.push_back({first, std::min(kLongestRun, (last - first + 7) / 8 * 8)});
      }
    }
  }

  // For each width, the weighted sum of the values around every place, or of ones. A place's own
  // value has the weight 1. Only the runs are set. `stages` are what each axis starts from; they
  // and `sums` are empty, or as the last call left them.
  void smooth(Span values, bool ones, int threads, Boxes& stages, Boxes& sums) const {
    std::vector<int> axes;
    for (int a = 0; a < 3; ++a) {
      if (pads_[a] > 0 || a == 2) axes.push_back(a);
    }
    while (stages.size() < axes.size()) stages.emplace_back(size(), 0.0);
    while (sums.size() < taps_.size()) sums.emplace_back(size());
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) stages[0][places_[i]] = ones ? 1 : values[i];
    }
    for (size_t w = 0; w < taps_.size(); ++w) {
      const std::vector<double>& taps = taps_[w];
      for (size_t s = 0; s < axes.size(); ++s) {
        const int widest = int(taps.size()) / 2, reach = std::min(widest, pads_[axes[s]]);
        const Index stride = strides_[axes[s]];
        double* out = (s + 1 < axes.size() ? stages[s + 1] : sums[w]).data();
        parallel_ranges(Index(runs_.size()), kRunsInTask, threads, [&](Index run, Index end) {
          for (; run < end; ++run) {
            const auto [first, count] = runs_[run];
            kernels().convolve(count, 2 * reach + 1, &taps[widest - reach],
                               &stages[s][first - reach * stride], stride, out + first);
          }
        });
      }
    }
  }

  std::vector<std::vector<double>> taps_;   // of each width
  std::vector<std::array<Index, 2>> runs_;  // the first place, and a multiple of 8 places
  Triple pads_;
  std::array<Index, 3> strides_;
  Index box_ = 1;
  std::vector<Family> families_;
  Buffer<Index> places_;
  Boxes totals_;
};

class StencilView final : public Neighbourhood::View {
 public:
  StencilView(const Stencils& lattice, Span values, int threads) : l_(lattice) {
    l_.smooth(values, false, threads, stages_, sums_);
    stages_.clear();  // most views are never renewed
    values_.assign(l_.size(), std::nan(""));
    place(values);
    for (size_t w = 0; w < sums_.size(); ++w)
      wide_[0][w] = sums_[w].data(), wide_[1][w] = l_.totals_[w].data();
  }

  // Parameters outside the window share a place with another, so the absent are cleared first.
  bool renew(Span values) override {
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) continue;
      values_[l_.places_[i]] = values[i];
      if (!stages_.empty()) stages_[0][l_.places_[i]] = 0;
    }
    l_.smooth(values, false, 1, stages_, sums_);
    place(values);
    return true;
  }

  void read(const Index* parameters, Contexts& out) const override {
    const int first = l_.family_of(parameters[0]);
    if (first == l_.family_of(parameters[kLanes - 1])) return read_family(first, parameters, out);
    // Where families meet, each is read on its own.
    for (int lane = 0, end = 0; lane < kLanes;) {
      const int family = l_.family_of(parameters[lane]);
      while (end < kLanes && l_.family_of(parameters[end]) == family) ++end;
      Index own[kLanes];
      for (int k = 0; k < kLanes; ++k) own[k] = parameters[std::clamp(k, lane, end - 1)];
      Contexts some;
      read_family(family, own, some);
      for (; lane < end; ++lane) {
        for (auto part : {&Contexts::level, &Contexts::spread, &Contexts::low, &Contexts::high})
          (out.*part)[lane] = (some.*part)[lane];
        for (int k = 0; k < l_.features; ++k) out.features[k][lane] = some.features[k][lane];
      }
    }
  }

 private:
  void place(Span values) {
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) values_[l_.places_[i]] = values[i];
    }
  }

  void read_family(int index, const Index* parameters, Contexts& out) const {
    const Family& family = l_.families_[index];
    std::int64_t places[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) places[lane] = l_.places_[parameters[lane]];
    const Stencil stencil{values_.data(),
                          int(family.offsets.size()),
                          family.offsets.data(),
                          family.nearness.data(),
                          int(sums_.size()),
                          wide_[0],
                          wide_[1],
                          l_.families() > 1,
                          int(family.adjacent.size()),
                          family.adjacent.data()};
    const int written =
        prior_kernels().read_stencil(stencil, places, out, reinterpret_cast<double*>(out.features));
    std::fill(out.features + written, out.features + l_.features, Lanes());
  }

  const Stencils& l_;
  Boxes stages_, sums_;
  Buffer<double> values_;
  const double* wide_[2][kMostWidths];  // the sums, and the lattice's totals
};

std::unique_ptr<Neighbourhood::View> Stencils::view(Span values, int threads) const {
  return std::make_unique<StencilView>(*this, values, threads);
}

}  // namespace

Neighbours neighbours_in(const Lattice& grid, Span values, int threads) {
  return std::make_unique<Stencils>(Window(grid, values), values, threads);
}

}  // namespace opshift::detail
