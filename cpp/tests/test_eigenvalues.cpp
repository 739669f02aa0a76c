// Eigenvalues, as a C++ program asks for them.
#include "harness.hpp"
#include "opshift/eigenvalues.hpp"

using namespace opshift;

// Two masses of 2 between three springs of 1 have the eigenvalues 1/2 and 3/2.
TEST(two_masses_between_three_springs) {
  const Model chain(Graph{4, {{0, 1}, {1, 2}, {2, 3}}, {0, 3}, {}}, std::vector<double>{1, 1, 1},
                    noise::log_normal(0.1));
  const Request request{
      {},
      {quantities::eigenvalues(2, 2.0), quantities::eigenvalues(2, std::vector<double>{0, 2, 2, 0}),
       quantities::eigenvalues(2, SparseMatrix{2, 2, {0, 1, 2}, {0, 1}, {2, 2}})}};
  const Solution found = estimate(chain, request);
  CHECK(found.arrays.size() == 3);
  for (const auto& [place, values] : found.arrays) {
    CHECK(std::abs(values[0].plain - 0.5) < 1e-9 && std::abs(values[1].plain - 1.5) < 1e-9);
    CHECK(values[0].low < 0.5 && 0.5 < values[0].high);
  }
  const auto ask = [&](Quantity quantity) { estimate(chain, {{}, {quantity}}); };
  CHECK(throws<InputError>("count is 0", [&] { ask(quantities::eigenvalues(0)); }));
  CHECK(throws<InputError>("mass", [&] { ask(quantities::eigenvalues(1, std::nan(""))); }));
}
