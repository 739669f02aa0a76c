// Influence, as a C++ program asks for it.
#include "harness.hpp"
#include "opshift/influence.hpp"

using namespace opshift;

// In series, the derivative of the resistance by a weight w is -1 / w^2.
TEST(the_weaker_of_two_edges_in_series_has_the_influence) {
  const Model path(Graph{3, {{0, 1}, {1, 2}}, {0}, {}}, std::vector<double>{1, 2},
                   noise::log_normal(1e-3));
  const Influence found = influence(path, quantities::Resistance{0, 2});
  CHECK(std::abs(found.derivatives[0] + 1) < 0.01 && std::abs(found.derivatives[1] + 0.25) < 0.01);
  CHECK(std::abs(found.shares[0] - 0.8) < 0.02 && std::abs(found.shares[1] - 0.2) < 0.02);

  const quantities::Function first = [](Span x) { return x[0]; };
  CHECK(throws<InputError>("your own function", [&] { influence(path, first, {{1, 1}}); }));
  CHECK(throws<InputError>("needs a load", [&] { influence(path, quantities::Value{1}); }));
  CHECK(throws<InputError>("one load",
                           [&] { influence(path, quantities::Value{1}, {{1, 1, 1, 1}}); }));
}
