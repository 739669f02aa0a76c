#include "shift/blend_fit.hpp"

#include <numeric>

namespace opshift::detail {
namespace {

// A term whose square is within this share of the earlier terms' span is left out.
constexpr double kCollinear = 1e-10;

Combination operator+(Combination a, const Combination& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

}  // namespace

void BlendFit::add(std::vector<Lanes>& columns, int number, const Lanes& values) const {
  for (int lane = 0; lane < kLanes; ++lane) columns[column(lane % 2, number)][lane] += values[lane];
}

void BlendFit::append(Combination& sum, Half half, int number, double coefficient) const {
  if (half != kOdd) sum.emplace_back(column(kEven, number), coefficient);
  if (half != kEven) sum.emplace_back(column(kOdd, number), coefficient);
}

Combination BlendFit::error(Half half, const Coefficients& c, double sign) const {
  Combination sum;
  append(sum, half, target(), sign);
  for (int i = 0; i < int(c.size()); ++i) {
    append(sum, half, load(i), -2 * sign * c[i]);
    for (int j = 0; j <= i; ++j)
      append(sum, half, gram(i, j), (i == j ? 1 : 2) * sign * c[i] * c[j]);
  }
  return sum;
}

Combination BlendFit::plain_error(Half half, const Coefficients& c) const {
  Combination sum = error(half, c);
  append(sum, half, gap(), 1);
  return sum;
}

// direction^T (G c - h), whose mean is zero at the fit.
Combination BlendFit::gradient(const Coefficients& c, const Coefficients& direction) const {
  Combination sum;
  for (int i = 0; i < terms_; ++i) {
    append(sum, kBoth, load(i), -direction[i]);
    for (int j = 0; j < terms_; ++j) append(sum, kBoth, gram(i, j), direction[i] * c[j]);
  }
  return sum;
}

// Gram-Schmidt in the inner product G, applied twice, which drops dependent terms as it meets them.
std::vector<BlendFit::Coefficients> BlendFit::inverse_root(const Moments& moments, Half half,
                                                           const Terms& used) const {
  const auto inner = [&](const Coefficients& a, const Coefficients& b) {
    Combination sum;
    for (const int i : used) {
      for (const int j : used) append(sum, half, gram(i, j), a[i] * b[j]);
    }
    return moments.mean(sum);
  };
  std::vector<Coefficients> basis;
  for (const int term : used) {
    Coefficients v(terms_, 0.0);
    v[term] = 1;
    const double before = inner(v, v);
    for (size_t k = 0; k < 2 * basis.size(); ++k) {
      const Coefficients& earlier = basis[k % basis.size()];
      const double overlap = inner(v, earlier);
      for (const int i : used) v[i] -= overlap * earlier[i];
    }
    const double after = inner(v, v);
    if (!(after > kCollinear * before)) continue;
    for (double& entry : v) entry /= std::sqrt(after);
    basis.push_back(v);
  }
  return basis;
}

BlendFit::Coefficients BlendFit::solve(const Moments& moments, Half half, const Terms& used) const {
  Coefficients c(terms_, 0.0);
  c[0] = 1;
  for (const Coefficients& v : inverse_root(moments, half, used)) {
    Combination shortfall;  // v^T (h - G e_0)
    for (const int i : used) {
      append(shortfall, half, load(i), v[i]);
      append(shortfall, half, gram(i, 0), -v[i]);
    }
    const double length = moments.mean(shortfall);
    for (const int i : used) c[i] += length * v[i];
  }
  return c;
}

// The denoised inverse may not be subtracted. Its small difference from the plain one can tell
// the bootstrap its own truth, on a lone weak edge for instance, and that does not carry over.
BlendFit::Terms BlendFit::choose(const Moments& moments, Half half) const {
  Terms used(terms_);
  std::iota(used.begin(), used.end(), 0);
  if (denoises_ && solve(moments, half, used).back() < 0) used.pop_back();
  return used;
}

Estimate BlendFit::reduction(const Moments& moments, const Coefficients& c) const {
  return moments.ratio(plain_error(kBoth) + error(kBoth, c, -1), plain_error(kBoth));
}

// At the fit c^T h = 2 c^T h - c^T G c, and that form does not feel the noise in c.
Estimate BlendFit::shrinkage(const Moments& moments) const {
  Combination plain;
  append(plain, kBoth, load(0), 1);
  return moments.ratio(plain + error(kBoth, fit(moments)) + error(kBoth, {}, -1), plain);
}

double BlendFit::noise_cost(const Moments& moments) const {
  const Coefficients c = fit(moments);
  double cost = 0;
  for (const Coefficients& v : inverse_root(moments, kBoth, choose(moments, kBoth))) {
    cost += std::pow(moments.standard_error(gradient(c, v)), 2);
  }
  return cost / std::max(moments.mean(error(kBoth, c)), 1e-3 * moments.mean(plain_error(kBoth)));
}

Estimate BlendFit::held_out_advantage(const Moments& moments) const {
  Combination advantage;
  for (const auto& [fitted, judged] : {std::pair(kEven, kOdd), std::pair(kOdd, kEven)}) {
    advantage = advantage + plain_error(judged, solve(moments, fitted, {0})) +
                error(judged, fit(moments, fitted), -1);
  }
  return moments.ratio(advantage, plain_error(kBoth));
}

bool BlendFit::resolves_error(const Moments& moments) const {
  return moments.mean(plain_error(kBoth)) > 1e-7 * moments.mean(error(kBoth, {}));
}

}  // namespace opshift::detail
