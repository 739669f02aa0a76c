// Many vectors of one length, for their products with a block. They are kept in tiles, so that a
// piece of the block stays in the cache while all of them pass.
#pragma once

#include "linalg/block.hpp"

namespace opshift::detail {

class Stack {
 public:
  Stack(int count = 0, Index size = 0)
      : count_(count), size_(size), values_((size + kTile - 1) / kTile * kTile * count) {}

  int count() const { return count_; }
  Index size() const { return size_; }
  double at(int vector, Index i) const { return values_[place(vector, i)]; }

  // The vectors from `first` on, from as many lanes.
  void set(int first, int lanes, const Block& x) {
    for (Index i = 0; i < size_; ++i) {
      for (int lane = 0; lane < lanes; ++lane)
        values_[place(first + lane, i)] = x.data()[i * kLanes + lane];
    }
  }
  // A multiple of one vector, in every lane.
  void fill(int vector, double factor, Block& x) const {
    double* out = x.data();
    for (Index first = 0; first < size_; first += kTile) {
      const double* in = &values_[place(vector, first)];
      for (Index i = 0; i < width(first); ++i)
        std::fill_n(out + (first + i) * kLanes, kLanes, factor * in[i]);
    }
  }
  // The products of the first `count` vectors with each lane.
  std::vector<Lanes> times(int count, const Block& x) const {
    std::vector<Lanes> sums(count), parts(count);
    for (Index first = 0; first < size_ && count > 0; first += kTile) {
      kernels().dense_product(count, int(width(first)), &values_[place(0, first)],
                              x.data() + first * kLanes, parts[0].data());
      for (int k = 0; k < count; ++k) sums[k] = sums[k] + parts[k];
    }
    return sums;
  }

 private:
  static constexpr Index kTile = 248;  // no power of two, whose rows would share a cache set

  Index width(Index first) const { return std::min(kTile, size_ - first); }
  Index place(int vector, Index i) const {
    const Index first = i / kTile * kTile;
    return first * count_ + vector * width(first) + i - first;
  }

  int count_;
  Index size_;
  Buffer<double> values_;
};

}  // namespace opshift::detail
