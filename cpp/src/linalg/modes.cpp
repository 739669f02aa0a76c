// Knyazev's locally optimal block preconditioned conjugate gradients (LOBPCG, 2001). Each step
// takes the best vectors X from the span of X, the last step P, and the preconditioned residuals W.
//
// Lengths are measured with A, and the largest 1 / lambda are sought. So rounding harms the lowest
// modes least, and some unknowns may have no mass.
#include "linalg/modes.hpp"

#include <Eigen/Eigenvalues>

#include "linalg/matrices.hpp"
#include "linalg/mix.hpp"
#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Matrices = std::vector<Matrix>;  // one for each of the pencil's matrices

constexpr int kLeastGuards = 3, kMostSteps = 5000;
// A direction is dropped if less than this share of its energy is new.
constexpr double kDependent = 1e-9;
constexpr double kIndefinite = -1e-3;  // a share of energy that rounding cannot explain
constexpr double kMassless = 1e-15;    // of the largest 1 / lambda
constexpr double kLeastGap = 1e-3;     // relative; it bounds the accuracy that a cluster asks for
// A guard is settled once its error is this share of its distance from the wanted values.
constexpr double kGuardShare = 0.5;
// Only rounding is left if the values fall by less than this share in so many steps.
constexpr double kStalled = 1e-12;
constexpr int kStallSteps = 10;

// Combinations C with C^T gram C = I, of vectors that have this Gram matrix.
Matrix orthonormal(const Matrix& gram) {
  if (gram.size() == 0) return gram;
  const Vector scales = gram.diagonal().unaryExpr(
      [](double square) { return square == 0 ? 0 : 1 / std::sqrt(std::abs(square)); });
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(
      Matrix(scales.asDiagonal() * gram * scales.asDiagonal()));
  const Vector& shares = solver.eigenvalues();
  require(shares.allFinite(), "the eigenvalues overflow; scale the mass or the parameters");
  if (shares[0] < kIndefinite) {
    throw NotPositiveDefiniteError(
        "the noise gives a matrix that is not positive definite, so it has an eigenvalue below "
        "zero; use noise that keeps the matrix positive definite");
  }
  const Index kept = (shares.array() > kDependent).count();
  return scales.asDiagonal() * solver.eigenvectors().rightCols(kept) *
         shares.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
}

Matrix beside(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left, both.rightCols(right.cols()) = right;
  return both;
}

// A Gram matrix with more vectors, whose products with all are the columns of `added`.
Matrix bordered(const Matrix& gram, const Matrix& added) {
  Matrix all(added.rows(), added.rows());
  all.topLeftCorner(gram.rows(), gram.rows()) = gram;
  all.rightCols(added.cols()) = added;
  all.bottomRows(added.cols()) = added.transpose();
  return all;
}

// After a projection of vectors with these squared lengths, clears those of which only rounding is
// left. False if another lost so much that it should be projected again.
bool drop_rounding(const Vector& before, Matrix& vectors) {
  bool clean = true;
  for (Index k = 0; k < vectors.cols(); ++k) {
    const double after = vectors.col(k).squaredNorm();
    if (after < kDependent * kDependent * before[k]) {
      vectors.col(k).setZero();
    } else if (after < 0.01 * before[k]) {
      clean = false;
    }
  }
  return clean;
}

// What the iteration knows of one matrix.
struct Search {
  explicit Search(Index rows) : basis(rows, 0), image(rows, 0) {}
  Index size() const { return values.size(); }

  // Leaves only what is new in these directions. Once is not enough if little is.
  void orthogonalise(Matrix& directions) const {
    for (int pass = 0; pass < 2 && basis.cols() > 0; ++pass) {
      const Vector before = directions.colwise().squaredNorm();
      directions -= basis * Matrix(image.transpose() * directions);
      if (drop_rounding(before, directions)) return;
    }
  }

  // Rayleigh and Ritz's step, given W, A W and M W. It keeps at most `width` vectors.
  void extend(const Matrix& directions, const Matrix& forces, const Matrix& inertia, Index width) {
    basis = beside(basis, directions), image = beside(image, forces);
    energies = bordered(energies, basis.transpose() * forces);
    masses = bordered(masses, basis.transpose() * inertia);
    const Matrix unit = orthonormal(energies);
    if (unit.cols() == 0) return void(done = true);
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(Matrix(unit.transpose() * masses * unit));
    const Vector inverses = solver.eigenvalues().reverse();
    const Matrix ritz = unit * Matrix(solver.eigenvectors().rowwise().reverse());
    width = std::min<Index>(width, (inverses.array() > kMassless * inverses[0]).count());

    // P spans what the new X has lost of the old.
    const Matrix rest = ritz.rightCols(ritz.cols() - width);
    const Matrix lost = rest.transpose() * Matrix(energies.leftCols(size()));
    const Matrix kept =
        beside(ritz.leftCols(width), rest * Matrix(lost * orthonormal(lost.transpose() * lost)));
    basis = basis * kept, image = image * kept;
    energies = kept.transpose() * Matrix(energies * kept);
    masses = kept.transpose() * Matrix(masses * kept);
    values = inverses.head(width).cwiseInverse();
    done = width == 0;
  }

  // `squares` has each residual's r^T A^-1 r. A value's relative error is about that over its
  // relative gap to the values beyond the block, and at most its root.
  bool settled(const Vector& squares, int count, const Allowance& allowed) const {
    if (size() < count) return false;
    for (Index k = 0; k < size(); ++k) {
      const double gap = 1 - values[k] / values[size() - 1];
      const double error = squares[k] / std::max({gap, std::sqrt(squares[k]), kLeastGap});
      const int wanted = int(std::min<Index>(k, count - 1));
      const double distance = 1 - values[wanted] / values[k];
      if (!(error <= allowed(wanted, values[wanted]) + kGuardShare * distance)) return false;
    }
    return true;
  }

  bool stalled() {
    const Vector before = std::exchange(earlier, values);
    return before.size() == size() && (values.array() > (1 - kStalled) * before.array()).all();
  }

  Matrix basis, image;      // [X P], and A times that
  Matrix energies, masses;  // its Gram matrices in A and in M
  Vector values, earlier;   // of X, now and at the last test for a stall
  bool done = false;
};

class Iteration {
 public:
  Iteration(const Pencil& pencil, int count)
      : pencil_(pencil), count_(count), searches_(std::max(pencil.lanes, 1), Search(rows_)) {
    require_memory("the search for eigenvalues",
                   8.0 * double(rows_) * double(width_) * (9 * double(searches_.size()) + 6), 0);
  }

  // The last guard always starts at random. Otherwise a mode that `near` lacks might never be seen,
  // such as one in a part that is not joined to the rest.
  Matrix start(const Modes& near) const {
    Matrix vectors(rows_, width_);
    for (Index k = 0; k < width_; ++k) {
      const bool known = k < std::min(Index(near.vectors.size()), width_ - 1);
      for (Index i = 0; i < rows_; ++i) {
        const int unknown = pencil_.moving[i];
        vectors(i, k) = known
                            ? near.vectors[k][unknown]
                            : to_uniform(random_bits(mix(k + near.vectors.size()), unknown)) - 0.5;
      }
    }
    return vectors;
  }

  const std::vector<Search>& run(const Modes& near, const Allowance& allowed) {
    Matrices directions(searches_.size(), start(near));
    const auto going = [](const Search& search) { return !search.done; };
    for (int step = 1; std::any_of(searches_.begin(), searches_.end(), going); ++step) {
      require(step <= kMostSteps, "the eigenvalues did not settle in ", kMostSteps,
              " steps; use the solver cholesky, or a better preconditioner");
      extend(std::move(directions));
      const Matrices loads = residuals();
      directions = each(loads, false, [&] { pencil_.preconditioner.solve(in_, work_, out_); });
      for (size_t s = 0; s < searches_.size(); ++s) {
        Search& search = searches_[s];
        if (search.done) continue;
        const Vector squares = loads[s].cwiseProduct(directions[s]).colwise().sum().cwiseAbs();
        search.done =
            (step > 1 && search.settled(squares / squares[search.size()], count_, allowed)) ||
            (step % kStallSteps == 0 && search.stalled());
        directions[s].conservativeResize(rows_, search.done ? 0 : search.size());
        search.orthogonalise(directions[s]);
      }
    }
    return searches_;
  }

 private:
  // Any of the null space that rounding left would have mass and no energy, and so be taken for the
  // lowest mode.
  void deflate(Matrices& directions) {
    for (bool clean = false; !std::exchange(clean, true);) {
      Matrices left = each(directions, false, [&] { pencil_.deflate(out_ = in_); });
      for (size_t s = 0; s < left.size(); ++s)
        clean &= drop_rounding(directions[s].colwise().squaredNorm(), left[s]);
      directions = std::move(left);
    }
  }

  void extend(Matrices directions) {
    if (pencil_.deflate) deflate(directions);
    const Matrices forces =
        each(directions, pencil_.lanes > 0, [&] { pencil_.stiffness.apply(in_, out_); });
    const Matrices inertia = times_mass(directions);
    for (size_t s = 0; s < searches_.size(); ++s) {
      if (!searches_[s].done) searches_[s].extend(directions[s], forces[s], inertia[s], width_);
    }
  }

  // A x - lambda M x for each vector, and then A x for the lowest. As x^T A x is 1, that last one
  // shows how much of the inverse the preconditioner gives, where it is weakest.
  Matrices residuals() {
    Matrices found;
    for (const Search& search : searches_)
      found.push_back(search.basis.leftCols(search.done ? 0 : search.size()));
    found = times_mass(found);
    for (size_t s = 0; s < searches_.size(); ++s) {
      const Search& search = searches_[s];
      if (search.done) continue;
      found[s] =
          beside(search.image.leftCols(search.size()) - found[s] * search.values.asDiagonal(),
                 search.image.leftCols(1));
    }
    return found;
  }

  Matrices times_mass(const Matrices& vectors) {
    return each(vectors, false, [&] { multiply(pencil_.mass, in_, out_); });
  }

  // Passes every column through `apply`, which maps `in_` to `out_`. With `own_lanes` each matrix's
  // columns keep to its lane. Otherwise they fill the blocks.
  Matrices each(const Matrices& vectors, bool own_lanes, const std::function<void()>& apply) {
    struct Column {
      const double* from;
      double* to;
      size_t lane;
    };
    Matrices found(vectors.size());
    std::vector<std::vector<Column>> blocks;
    for (size_t s = 0, count = 0; s < vectors.size(); ++s) {
      found[s].resize(rows_, vectors[s].cols());
      for (Index k = 0; k < vectors[s].cols(); ++k, ++count) {
        const size_t block = own_lanes ? k : count / kLanes;
        blocks.resize(std::max(blocks.size(), block + 1));
        blocks[block].push_back(
            {vectors[s].col(k).data(), found[s].col(k).data(), own_lanes ? s : count % kLanes});
      }
    }
    for (const std::vector<Column>& columns : blocks) {
      checkpoint();
      in_.clear();
      double* in = in_.data();
      for (Index i = 0; i < rows_; ++i) {
        for (const Column& c : columns) in[Index(pencil_.moving[i]) * kLanes + c.lane] = c.from[i];
      }
      apply();
      const double* out = out_.data();
      for (Index i = 0; i < rows_; ++i) {
        for (const Column& c : columns) c.to[i] = out[Index(pencil_.moving[i]) * kLanes + c.lane];
      }
    }
    return found;
  }

  const Pencil& pencil_;
  const int count_;
  const Index rows_ = Index(pencil_.moving.size());
  const Index width_ = Index(count_) + kLeastGuards + count_ / 4;
  std::vector<Search> searches_;
  Block in_{pencil_.mass.rows}, out_ = in_, work_ = in_;
};

}  // namespace

std::vector<Modes> lowest_modes(const Pencil& pencil, int count, const Modes& near,
                                const Allowance& allowed, bool with_vectors) {
  Iteration iteration(pencil, count);
  std::vector<Modes> found;
  for (const Search& search : iteration.run(near, allowed)) {
    Modes& modes = found.emplace_back();
    modes.values.assign(search.values.begin(), search.values.end());
    for (Index k = 0; with_vectors && k < search.size(); ++k) {
      std::vector<double>& vector = modes.vectors.emplace_back(pencil.mass.rows, 0.0);
      for (size_t i = 0; i < pencil.moving.size(); ++i)
        vector[pencil.moving[i]] = search.basis(Index(i), k);
    }
  }
  return found;
}

}  // namespace opshift::detail
