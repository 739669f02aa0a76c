#include "linalg/dense.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "runtime/machine.hpp"

#ifdef OPSHIFT_LINKED_BLAS
extern "C" void dgemm_(char*, char*, int*, int*, int*, double*, double*, int*, double*, int*,
                       double*, double*, int*);
#endif

namespace opshift::detail {
namespace {

// OpenBLAS starts no threads for a product of up to 64^3, so calls of this size keep its threads
// from multiplying with ours, and no global setting needs to change.
constexpr int kTile = 64;
constexpr int kSmallestSide = 32;

#ifdef OPSHIFT_LINKED_BLAS
std::atomic<Dgemm> current(dgemm_);
#else
std::atomic<Dgemm> current(nullptr);
#endif

}  // namespace

void use_dgemm(Dgemm dgemm) { current = dgemm; }

// OpenBLAS hangs or exits when it cannot map its buffers.
bool blas_is_safe() { return std::isinf(address_room()); }

void subtract_product(const ProductUpdate& update, int stride, bool blas) {
  const Dgemm dgemm = blas ? current.load(std::memory_order_relaxed) : nullptr;
  int columns = 8 * update.group_count, depth = update.depth;
  if (!dgemm || std::min({update.rows, columns, depth}) < kSmallestSide ||
      update.groups[update.group_count - 1] - update.groups[0] + 1 != update.group_count) {
    return kernels().subtract_product(update);
  }
  for (int first = 0; first < update.rows; first += kTile) {
    ProductUpdate tile = update;
    tile.rows = std::min(kTile, update.rows - first);
    tile.left += first * update.left_stride;
    tile.offsets += first;
    if (tile.offsets[tile.rows - 1] - tile.offsets[0] != std::int64_t(tile.rows - 1) * stride) {
      kernels().subtract_product(tile);  // which scatters as it goes
      continue;
    }
    // Row-major C -= L R is column-major C^T -= R^T L^T.
    char plain = 'N';
    double minus = -1, one = 1;
    int left_stride = int(tile.left_stride);
    dgemm(&plain, &plain, &columns, &tile.rows, &depth, &minus, const_cast<double*>(tile.right),
          &columns, const_cast<double*>(tile.left), &left_stride, &one,
          tile.target + tile.offsets[0] + 8 * tile.groups[0], &stride);
  }
}

}  // namespace opshift::detail
