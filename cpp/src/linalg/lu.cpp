// Left-looking, as Cholesky is. U^T has the layout of L, and each updates with the other.
#include "linalg/lu.hpp"

#include <limits>

#include "linalg/panel_work.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class DominantLu final : public Solver {
 public:
  DominantLu(std::shared_ptr<const Analysis> analysis, const Pattern& pattern,
             const MatrixValues& values)
      : analysis_(std::move(analysis)),
        lower_(analysis_->value_count),
        upper_(lower_.size()),
        pivots_(analysis_->size) {
    const Analysis& a = *analysis_;
    const bool blas = blas_is_safe();
    Buffer<double> sums(a.size);
    for (int column = 0; column < a.size; ++column)
      sums[column] = values.row_sums[a.permutation[column]];
    PanelArray lower(a), upper(a);
    for (size_t p = 0; p < a.panels.size(); ++p) {
      const Panel& panel = a.panels[p];
      if (p % 256 == 0 || panel.width == kPanelWidth) checkpoint();
      lower.start(panel, padded(panel.width)), upper.start(panel, padded(panel.width));
      for (Index k = a.entries.starts[p]; k < a.entries.starts[p + 1]; ++k) {
        const Index e = a.entries.items[k];
        const int i = a.position[pattern.ends[2 * e]], j = a.position[pattern.ends[2 * e + 1]];
        (i > j ? lower : upper).at(panel, std::max(i, j), std::min(i, j)) += values.off_diagonal[e];
        (i > j ? upper : lower).at(panel, std::max(i, j), std::min(i, j)) += values.mirrored[e];
      }
      for (Index u = a.update_starts[p]; u < a.update_starts[p + 1]; ++u) {
        lower.subtract(panel, a.updates[u], lower_.data(), upper_.data(), pivots_.data(), blas);
        upper.subtract(panel, a.updates[u], upper_.data(), lower_.data(), pivots_.data(), blas);
        pass_row_sums(a, a.updates[u], lower_.data(), sums.data());
      }
      eliminate(panel, lower, upper, &sums[panel.column]);
      lower.store(panel, lower_.data()), upper.store(panel, upper_.data());
    }
  }

  bool exact() const override { return true; }
  Lanes begin(const Block& b, Block& work) const override { return forward(lower_, b, work); }
  void finish(Block& work, const Lanes* keep, Block& x) const override {
    kernels().backward(view(upper_), work.data(), keep ? keep->data() : nullptr, x.data());
  }
  void solve_transposed(const Block& b, Block& work, Block& x) const override {
    forward(upper_, b, work);
    kernels().backward(view(lower_), work.data(), nullptr, x.data());
  }

 private:
  // A pivot is its row's sum less the entries beside it: a sum of positive terms.
  void eliminate(const Panel& panel, PanelArray& lower, PanelArray& upper, double* sums) {
    const Index rows = panel.width + panel.height, stride = lower.stride;
    for (int c = 0; c < panel.width; ++c) {
      double pivot = sums[c], below[kPanelWidth], beside[kPanelWidth];
      for (Index r = c + 1; r < rows; ++r) pivot -= upper.work[r * stride + c];
      if (!(pivot >= std::numeric_limits<double>::min())) {
        throw NotPositiveDefiniteError(diagnose(
            "it is singular at ", mention::Unknown{analysis_->permutation[panel.column + c]}));
      }
      pivots_[panel.column + c] = pivot;
      for (int j = c + 1; j < panel.width; ++j) {
        below[j] = lower.work[j * stride + c], beside[j] = upper.work[j * stride + c];
        sums[j] -= below[j] / pivot * sums[c];
      }
      for (Index r = c + 1; r < rows; ++r) {
        double *left = &lower.work[r * stride], *right = &upper.work[r * stride];
        const double l = left[c] /= pivot, u = right[c] /= pivot;
        for (int j = c + 1; j < panel.width; ++j)
          left[j] -= l * beside[j], right[j] -= u * below[j];
      }
    }
  }

  FactorView view(const Buffer<double>& values) const {
    return analysis_->view(values.data(), pivots_.data());
  }
  Lanes forward(const Buffer<double>& values, const Block& b, Block& work) const {
    Lanes unused;
    kernels().forward(view(values), b.data(), work.data(), unused.data());
    return 0;
  }

  std::shared_ptr<const Analysis> analysis_;
  Buffer<double> lower_, upper_, pivots_;
};

}  // namespace

std::unique_ptr<const Solver> dominant_lu(std::shared_ptr<const Analysis> analysis,
                                          const Pattern& pattern, const MatrixValues& values) {
  return std::make_unique<DominantLu>(std::move(analysis), pattern, values);
}

}  // namespace opshift::detail
