#include <Eigen/Cholesky>
#include <numeric>
#include <random>

#include "harness.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/ordering.hpp"
#include "model/structures.hpp"

using namespace opshift;
using namespace opshift::detail;

namespace {

struct Case {
  Pattern pattern;
  MatrixValues values;
};

// Diagonally dominant, with repeated entries; a grounded Laplacian if `laplacian` is set.
Case random_case(std::mt19937& random, int n, double degree, bool laplacian) {
  std::uniform_real_distribution<double> weight(laplacian ? 0.1 : -1, 1);
  Case c;
  c.pattern.size = n;
  c.values.diagonal.assign(n, 0.25);
  if (laplacian) c.values.row_sums.assign(n, 0.25);
  for (int e = 0; e < degree * n; ++e) {
    const int i = int(random() % n), j = int(random() % n);
    if (i == j) continue;
    const double w = weight(random);
    c.pattern.ends.insert(c.pattern.ends.end(), {i, j});
    c.values.off_diagonal.push_back(-w);
    c.values.diagonal[i] += std::abs(w);
    c.values.diagonal[j] += std::abs(w);
  }
  return c;
}

void check_against_dense(const Pattern& pattern, const MatrixValues& values,
                         const std::shared_ptr<const Analysis>& analysis) {
  const int n = pattern.size;
  Block b(n), work(n), x(n), again(n);
  view(b).setRandom();
  const Lanes energy = Cholesky(analysis, pattern, values, 1).solve(b, work, x);
  const Eigen::MatrixXd expected =
      dense(to_sparse(pattern, values)).llt().solve(Eigen::MatrixXd(view(b)));
  CHECK((view(x) - expected).norm() <= 1e-11 * expected.norm());
  CHECK(std::abs(energy[3] / expected.col(3).dot(view(b).col(3)) - 1) < 1e-11);
  Cholesky(analysis, pattern, values, 3).solve(b, work, again);
  CHECK(view(x) == view(again));
}

}  // namespace

TEST(cholesky_matches_dense_on_random_patterns) {
  std::mt19937 random(1);
  for (const int n : {1, 2, 7, 9, 40, 65, 150, 500}) {
    for (const double degree : {0.0, 0.6, 1.5, 4.0, 30.0}) {
      for (const bool laplacian : {false, true}) {
        const Case c = random_case(random, n, degree, laplacian);
        SolverOptions options;
        check_against_dense(c.pattern, c.values, analyse(c.pattern, {}, options, 1));
        options.ordering = Ordering::kGiven;
        options.permutation.resize(n);
        std::iota(options.permutation.begin(), options.permutation.end(), 0);
        check_against_dense(c.pattern, c.values, analyse(c.pattern, {}, options, 1));
      }
    }
  }
}

TEST(cholesky_matches_dense_on_dissected_grids) {
  using Shape = std::vector<int>;
  for (const Shape& shape :
       {Shape{1}, {50}, {1, 9}, {2, 2}, {23, 30}, {3, 70}, {9, 8, 10}, {5, 1, 6}}) {
    Grid grid;
    grid.shape = shape;
    const auto structure = make_structure(grid);
    const Assembly a =
        structure->assemble(std::vector<double>(structure->parameter_count, 1.0), nullptr);
    check_against_dense(*a.pattern, a.values, analyse(*a.pattern, {shape}, {}, 2));
  }
}

TEST(dissection_is_the_same_permutation_on_any_threads) {
  std::vector<int> order = dissect_grid({{70, 91}}, 1), all(70 * 91);
  CHECK(order == dissect_grid({{70, 91}}, 5));
  std::iota(all.begin(), all.end(), 0);
  std::sort(order.begin(), order.end());
  CHECK(order == all);
}

TEST(column_counts_match_a_dense_factor) {
  std::mt19937 random(2);
  const Case c = random_case(random, 120, 1.5, true);
  const EliminationTree tree(c.pattern, minimum_degree(c.pattern));
  const Eigen::MatrixXd ordered = dense(to_sparse(c.pattern, c.values))(tree.unknown, tree.unknown);
  const Eigen::MatrixXd factor = ordered.llt().matrixL();
  for (int j = 0; j < 120; ++j) CHECK((factor.col(j).array() != 0).count() == tree.below[j] + 1);
}

TEST(a_singular_laplacian_does_not_pass_on_round_off) {
  Case c;
  c.pattern = {3, {0, 1, 1, 2, 2, 0}};
  for (const double scale : {1e-12, 1.0, 3.0, 1e12}) {
    const double a = 0.1 * scale, b = 0.2 * scale, d = 0.3 * scale;
    c.values = {{a + d, a + b, b + d}, {-a, -b, -d}, {}};
    for (const int known_sums : {0, 3}) {
      c.values.row_sums.assign(known_sums, 0.0);
      CHECK(throws<NotPositiveDefiniteError>(
          "singular", [&] { Cholesky(analyse(c.pattern, {}, {}, 1), c.pattern, c.values, 1); }));
    }
  }
}

TEST(a_failed_pivot_stops_every_thread) {
  std::mt19937 random(3);
  Case c = random_case(random, 600, 5, false);
  const auto analysis = analyse(c.pattern, {}, {}, 1);
  for (const int column : {0, 400, 599}) {
    MatrixValues values = c.values;
    values.diagonal[analysis->permutation[column]] = -1;
    CHECK(throws<NotPositiveDefiniteError>("indefinite",
                                           [&] { Cholesky(analysis, c.pattern, values, 3); }));
  }
}
