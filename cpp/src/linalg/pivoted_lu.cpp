#include <Eigen/SparseLU>

#include "linalg/lu.hpp"
#include "linalg/mix.hpp"
#include "opshift/error.hpp"

namespace opshift::detail {
namespace {

using Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, Index>;
using Rows = Eigen::Matrix<double, Eigen::Dynamic, kLanes, Eigen::RowMajor>;

class PivotedLu final : public OneStepSolver {
 public:
  explicit PivotedLu(const SparseMatrix& given) {
    const std::vector<Index> indices(given.indices.begin(), given.indices.end());
    Matrix matrix = Eigen::Map<const Eigen::SparseMatrix<double, Eigen::RowMajor, Index>>(
        given.rows, given.columns, Index(indices.size()), given.starts.data(), indices.data(),
        given.values.data());
    // Pivots are chosen by size, so the rows get equal sizes first.
    row_scales_.setZero(given.rows);
    for (int i = 0; i < given.rows; ++i) {
      for (Index k = given.starts[i]; k < given.starts[i + 1]; ++k)
        row_scales_[i] = std::max(row_scales_[i], std::abs(given.values[k]));
      row_scales_[i] = row_scales_[i] > 0 ? 1 / row_scales_[i] : 1;
    }
    for (Index k = 0; k < matrix.nonZeros(); ++k)
      matrix.valuePtr()[k] *= row_scales_[matrix.innerIndexPtr()[k]];
    lu_.compute(matrix);
    // Round-off can leave a singular matrix with pivots. It then fails to solve a random load.
    Eigen::MatrixXd load(given.rows, 1);
    for (int i = 0; i < given.rows; ++i) load(i) = 1 + to_uniform(random_bits(0, i));
    if (lu_.info() != Eigen::Success ||
        !((matrix * Eigen::MatrixXd(lu_.solve(load)) - load).norm() < 1e-4 * load.norm()))
      throw NotPositiveDefiniteError("it is singular, to working precision");
  }

  bool exact() const override { return true; }
  Lanes begin(const Block& b, Block& work) const override {
    write(lu_.solve(Eigen::MatrixXd(row_scales_.asDiagonal() * read(b))), work);
    return 0;
  }
  void solve_transposed(const Block& b, Block&, Block& x) const override {
    write(row_scales_.asDiagonal() * Eigen::MatrixXd(lu_.transpose().solve(read(b))), x);
  }

 private:
  static Eigen::MatrixXd read(const Block& b) {
    return Eigen::Map<const Rows>(b.data(), b.rows(), kLanes);
  }
  static void write(const Eigen::MatrixXd& columns, Block& x) {
    Eigen::Map<Rows>(x.data(), x.rows(), kLanes) = columns;
  }

  Eigen::VectorXd row_scales_;
  mutable Eigen::SparseLU<Matrix> lu_;  // `transpose` changes nothing, but is not const
};

}  // namespace

std::unique_ptr<const Solver> pivoted_lu(const SparseMatrix& matrix) {
  return std::make_unique<PivotedLu>(matrix);
}

}  // namespace opshift::detail
