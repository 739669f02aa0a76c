// More to ask: your own numbers, several loads, and many models.
#include <iostream>
#include <opshift/opshift.hpp>

int main() {
  using opshift::Span;
  opshift::Graph chain{21, {}, {0}, {}};  // 20 springs in a row, fixed at node 0
  for (int node = 0; node < 20; ++node) chain.edges.push_back({node, node + 1});
  const opshift::Model truth(chain, std::vector<double>(20, 2.0), opshift::noise::gamma(0.3));
  const opshift::Model observed = truth.draw(1);

  // Two loads, one after another: a pull at the end, and a pull in the middle.
  opshift::Request request;
  request.load.sources.assign(2 * 20, 0.0);
  request.load.sources[19] = request.load.sources[20 + 9] = 1;
  const auto energy = [](Span x, Span stiffness) {  // of the first spring, under the first load
    return std::vector<double>{stiffness[0] * x[0] * x[0] / 2};
  };
  request.quantities = {opshift::quantities::Value{20}, opshift::quantities::of(energy)};
  const opshift::Solution solution = opshift::estimate(observed, request);
  for (const opshift::Interval& end : solution.arrays.at(0)) std::cout << end << '\n';
  std::cout << solution.quantities[1] << '\n';

  // Your own computation, from the coefficients alone.
  const auto compliance = [](Span stiffness) {
    double sum = 0;
    for (const double one : stiffness) sum += 1 / one;
    return std::vector<double>{sum};
  };
  const opshift::Interval total = opshift::propagate(observed, compliance).numbers[0];
  std::cout << total << "\nBelow 11 with confidence " << total.cdf(11) << '\n';

  // Many models, side by side.
  for (const auto& member : opshift::estimate_batch({truth.draw(2), truth.draw(3)}, request)) {
    if (member.failed()) {
      std::cerr << member.message() << '\n';
    } else {
      std::cout << member.solution().quantities[0] << '\n';
    }
  }
}
