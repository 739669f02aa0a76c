// The neighbours of a grid's cells or faces: a stencil of the nearest, and wide Gaussian means.
//
// Each family lies in a padded box of the same shape, so that a neighbour is at a fixed offset.
#include <cmath>
#include <cstring>

#include "noise/window.hpp"
#include "prior/features/neighbours.hpp"

namespace opshift::detail {
namespace {

using Triple = std::array<int, 3>;

constexpr int kAhead = 3 * kLanes;

struct Family {
  Triple extents;
  int axis;                         // that its faces are normal to, or -1 for cells
  std::vector<Index> offsets = {};  // opposite neighbours follow each other
  std::vector<double> nearness = {};
  std::vector<Index> adjacent = {};  // the nearest faces of the other families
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
    widths_ = long_axes == 3   ? std::vector<double>{1.5, 2.4, 3.8}
              : long_axes == 2 ? std::vector<double>{2, 3.2, 5, 8}
                               : std::vector<double>{3, 6, 12, 24};
    for (int a = 2; a >= 0; --a) {
      pads_[a] = std::min(int(2 * widths_.back()), shape[a] - 1 + (!cells && a >= 3 - axes));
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
    features += int(widths_.size()) * (families() > 1 ? 2 : 1);
    sparse = false;  // cells that do not conduct are masked
    place_parameters(window, values.size());
    totals_ = smooth(values, true, threads);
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

  // For each width, the weighted sum of the values around every place, or of ones. A place's own
  // value has the weight 1.
  std::vector<Buffer<double>> smooth(Span values, bool ones, int threads) const {
    Buffer<double> start(size(), 0.0), spare(size());
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) start[places_[i]] = ones ? 1 : values[i];
    }
    std::vector<Buffer<double>> sums;
    for (const double width : widths_) {
      Buffer<double>& sum = sums.emplace_back(size());
      const double* in = start.data();
      for (int a = 0; a < 3; ++a) {
        const int reach = std::min(int(2 * width), pads_[a]);
        if (reach == 0 && a < 2) continue;
        std::vector<double> taps;
        for (int k = -reach; k <= reach; ++k)
          taps.push_back(std::exp(-k * k / (2 * width * width)));
        const Index margin = reach * strides_[a];
        parallel_ranges(
            (size() - 2 * margin) / 8 * 8, 1 << 15, threads, [&](Index first, Index last) {
              kernels().convolve(last - first, int(taps.size()), taps.data(), in + first,
                                 strides_[a], spare.data() + margin + first);
            });
        std::fill_n(spare.begin(), margin, 0.0);
        std::fill(spare.end() - margin - (size() - 2 * margin) % 8, spare.end(), 0.0);
        std::swap(sum, spare);
        in = sum.data();
      }
    }
    return sums;
  }

  std::vector<double> widths_;
  Triple pads_;
  std::array<Index, 3> strides_;
  Index box_ = 1;
  std::vector<Family> families_;
  Buffer<Index> places_;
  std::vector<Buffer<double>> totals_;
};

class StencilView final : public Neighbourhood::View {
 public:
  StencilView(const Stencils& lattice, Span values, int threads)
      : l_(lattice), values_(l_.size(), std::nan("")), sums_(l_.smooth(values, false, threads)) {
    for (Index i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) values_[l_.places_[i]] = values[i];
    }
  }

  void read(const Index* parameters, Contexts& out) const override {
    const int first = l_.family_of(parameters[0]);
    if (first == l_.family_of(parameters[kLanes - 1])) return read_family(first, parameters, out);
    for (int lane = 0; lane < kLanes; ++lane) {  // where two families meet
      Index same[kLanes];
      std::fill_n(same, kLanes, parameters[lane]);
      Contexts one;
      read_family(l_.family_of(same[0]), same, one);
      for (auto part : {&Contexts::level, &Contexts::spread, &Contexts::low, &Contexts::high})
        (out.*part)[lane] = (one.*part)[lane];
      for (int k = 0; k < l_.features; ++k) out.features[k][lane] = one.features[k][lane];
    }
  }

 private:
  void read_family(int index, const Index* parameters, Contexts& out) const {
    const Family& family = l_.families_[index];
    Index places[kLanes];
    bool run = true;
    for (int lane = 0; lane < kLanes; ++lane) {
      places[lane] = l_.places_[parameters[lane]];
      run &= places[lane] == places[0] + lane;
    }
    const auto in_a_row = [&](const double* array, double* lanes) {
      std::memcpy(lanes, array + places[0], sizeof(Lanes));
      prefetch(array + places[0] + kAhead);  // there are more streams than the CPU follows
    };
    const auto apart = [&](const double* array, double* lanes) {
      for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = array[places[lane]];
    };
    run ? read_places(family, in_a_row, out) : read_places(family, apart, out);
  }

  // `copy(array, lanes)` takes the array's entry at each lane's place.
  template <class Copy>
  void read_places(const Family& family, const Copy& copy, Contexts& out) const {
    const auto lanes = [&](const Buffer<double>& array, Index offset) {
      Lanes values;
      copy(array.data() + offset, values.data());
      return values;
    };
    const size_t count = family.offsets.size();
    alignas(64) double near[kMostNeighbours * kLanes];
    for (size_t k = 0; k < count; ++k) copy(values_.data() + family.offsets[k], near + k * kLanes);
    kernels().summarise(int(count), family.nearness.data(), near, out);

    const Lanes level = row_of({out.level, true}, 0);
    Lanes* feature = out.features;
    Lanes own = lanes(values_, 0), present;
    for (int lane = 0; lane < kLanes; ++lane) {
      present[lane] = own[lane] == own[lane] ? 1 : 0;
      own[lane] = own[lane] == own[lane] ? own[lane] : 0;
    }
    const auto add_mean = [&](const Lanes& sum, const Lanes& weight) {
      for (int lane = 0; lane < kLanes; ++lane)
        (*feature)[lane] = (sum[lane] - weight[lane] * level[lane]) / (weight[lane] + 1e-3);
      ++feature;
    };
    for (size_t w = 0; w < sums_.size(); ++w) {
      add_mean(lanes(sums_[w], 0) - own, lanes(l_.totals_[w], 0) - present);
      if (l_.families() == 1) continue;
      Lanes sum, weight;
      for (const Index offset : family.adjacent)
        sum = sum + lanes(sums_[w], offset), weight = weight + lanes(l_.totals_[w], offset);
      add_mean(sum, weight);
    }
    for (const double* pair = near; pair < near + count * kLanes; pair += 2 * kLanes, ++feature) {
      for (int lane = 0; lane < kLanes; ++lane)
        (*feature)[lane] = 0.5 * (pair[lane] + pair[kLanes + lane]) - level[lane];
    }
    std::fill(feature, out.features + l_.features, Lanes());
  }

  const Stencils& l_;
  Buffer<double> values_;
  std::vector<Buffer<double>> sums_;
};

std::unique_ptr<Neighbourhood::View> Stencils::view(Span values, int threads) const {
  return std::make_unique<StencilView>(*this, values, threads);
}

}  // namespace

Neighbours neighbours_in(const Lattice& grid, Span values, int threads) {
  return std::make_unique<Stencils>(Window(grid, values), values, threads);
}

}  // namespace opshift::detail
