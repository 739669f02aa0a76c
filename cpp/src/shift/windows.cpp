#include "shift/windows.hpp"

namespace opshift::detail {

std::vector<int> window_orders(const SeriesShift& method) {
  if (method.window == Window::kCustom) return {method.order};
  const int step = method.window == Window::kSoft || method.window == Window::kHard ? 2 : 1;
  std::vector<int> orders;
  for (int order = step; order <= method.order; order += step) orders.push_back(order);
  return orders;
}

double numerator_weight(const SeriesShift& method, int order, int k, double alpha) {
  if (method.window == Window::kCustom) return method.numerator[k];
  if (method.window == Window::kSoft && k == order) return (order - 1) / 2.0;
  if (method.window == Window::kSoft || method.window == Window::kHard) return k;
  double geometric = 0;
  for (int j = 0; j <= order - k; ++j) geometric = 1 + (1 - 1 / alpha) * geometric;
  return k + 1 - geometric;
}

double denominator_weight(const SeriesShift& method, int order, int k) {
  if (method.window == Window::kCustom) return method.denominator[k];
  return method.window == Window::kSoft && k == order ? order / 2.0 : k + 1;
}

}  // namespace opshift::detail
