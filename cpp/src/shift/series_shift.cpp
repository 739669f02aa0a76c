// The series estimators (Etter and Ying, arXiv:2010.09656), which solve with A alone:
//
//   numerator   = alpha^-2 sum_k w(k)  (C q)^T A^-1 X^k q
//   denominator = alpha^-2 sum_k w*(k) (C q)^T A^-1 X^k C q,    X = I - S A^-1 / alpha.
//
// X is symmetric in the A^-1 inner product, so powers up to N / 2 give every term up to N.
#include "linalg/krylov.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"
#include "shift/correction.hpp"
#include "shift/probes.hpp"

namespace opshift::detail {
namespace {

constexpr Index kRangeChecks = 64;  // samples whose spectrum is computed only for the warning
constexpr double kEigenvalueTolerance = 2e-4;

// Then a numerator and a denominator for each order.
enum Column { kOutOfRange = kFirstOwnColumn, kFirstOrder };

// The orders up to the method's own for which its window is defined, ascending.
std::vector<int> window_orders(const SeriesShift& method) {
  if (method.window == Window::kCustom) return {method.order};
  const int step = method.window == Window::kSoft || method.window == Window::kHard ? 2 : 1;
  std::vector<int> orders;
  for (int order = step; order <= method.order; order += step) orders.push_back(order);
  return orders;
}

// The weights of power `k` in a series that is cut at `order` and has the base point `alpha`.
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

struct Series {
  SeriesShift method;
  std::vector<int> orders;
  double alpha;  // unless each sample has its own
  double limit;  // on the eigenvalues of A^-1 S
  bool check_range;
};

class SeriesWorker final : public Worker {
 public:
  SeriesWorker(const Problem& problem, const Series& series) : problem_(problem), series_(series) {}

  void run(SampleRange range, std::vector<Lanes>& columns) override {
    samples_.draw(*problem_.model.noise(), problem_.options.seed, range);
    samples_.verify(cg_, power_, solved_);
    const SeriesShift& method = series_.method;
    const bool adaptive = method.window == Window::kAdaptive;
    Lanes alpha = series_.alpha;
    if (adaptive || (series_.check_range && range.first < kRangeChecks)) {
      const Lanes top = spectrum_top(range);
      for (int lane = 0; lane < kLanes; ++lane) {
        if (adaptive) alpha[lane] = std::max(1.0, top[lane]);
        columns[kOutOfRange][lane] = !adaptive && top[lane] > series_.limit;
      }
    }

    std::vector<Lanes> mixed(method.order + 1), square(method.order + 1);
    for (int probe = 0; probe < problem_.options.probes; ++probe) {
      add_terms(range, probe, ratio(1, alpha), mixed, square);
    }
    if (!method.C) mixed = square;
    if (problem_.centred() && !adaptive) {  // the control variate: E[X] is known
      mixed[1] = (1 - 1 / series_.alpha) * mixed[0];
      square[1] = (1 - 1 / series_.alpha) * square[0];
    }

    int column = kFirstOrder;
    for (const int order : series_.orders) {
      for (int k = 0; k <= order; ++k) {
        for (int lane = 0; lane < kLanes; ++lane) {
          const double a = alpha[lane];
          columns[column][lane] += numerator_weight(method, order, k, a) * mixed[k][lane] / (a * a);
          columns[column + 1][lane] +=
              denominator_weight(method, order, k) * square[k][lane] / (a * a);
        }
      }
      column += 2;
    }
    columns[kSteps] = method.order / 2 + 1 + (method.C ? (method.order + 1) / 2 : 0);
    columns[kFactorised] = samples_.factorised;
  }

 private:
  void solve(const Block& b, Block& x) { observed_.solve(b, cg_, x, problem_.tolerance() / 100); }

  Lanes spectrum_top(SampleRange range) {
    // Signs could be exactly orthogonal to the top eigenvector of a small matrix.
    draw_uniform(image_.rows(), range.streams(problem_.options.seed, kPowerMethod).data(),
                 image_.data());
    observed_.solver().whiten(image_, solved_);
    return largest_eigenvalue(
        samples_.product(), observed_.product(), [&](Block& b) { solve(b, b); }, solved_,
        {&power_, &image_, &plain_power_}, kEigenvalueTolerance);
  }

  // Adds (C q)^T A^-1 X^k q to mixed[k], if there is a C, and (C q)^T A^-1 X^k C q to square[k].
  void add_terms(SampleRange range, int probe, const Lanes& step, std::vector<Lanes>& mixed,
                 std::vector<Lanes>& square) {
    const OperatorPtr& c = series_.method.C;
    const int order = series_.method.order;
    probes_.draw(range, probe, c ? plain_power_ : power_);
    if (c) {
      observed_.project(plain_power_);
      c->apply(plain_power_.data(), power_.data());
    }
    for (int k = 0; k <= order; k += 2) {
      checkpoint();
      solve(power_, solved_);
      const Lanes even = dot(solved_, power_);
      square[k] = square[k] + even;
      if (c) mixed[k] = mixed[k] + dot(solved_, plain_power_);
      if (k == order) break;
      square[k + 1] = square[k + 1] + even - step * samples_.product().apply(solved_, cg_.work());
      combine(1, power_, 0 - step, cg_.work(), power_);
      if (!c) continue;
      solve(plain_power_, image_);
      samples_.product().apply(image_, cg_.work());
      combine(1, plain_power_, 0 - step, cg_.work(), plain_power_);
      mixed[k + 1] = mixed[k + 1] + dot(solved_, plain_power_);
    }
  }

  const Problem& problem_;
  const System& observed_ = *problem_.observed;
  const Series& series_;
  Samples samples_{observed_, false};
  Probes probes_{problem_};
  ConjugateGradients cg_{observed_.size()};
  // X^j C q, A^-1 of that, scratch, X^j q
  Block power_{observed_.size()}, solved_ = power_, image_ = power_, plain_power_ = power_;
};

double base_point(const Model& model, const SeriesShift& method) {
  if (method.alpha != 0) return method.alpha;
  return method.window == Window::kRebased ? std::max(1.0, model.noise()->traits().largest_factor)
                                           : 1;
}

class SeriesEstimator final : public Correction, public ShiftEstimator {
 public:
  SeriesEstimator(const Problem& problem, const SeriesShift& method) : problem_(problem) {
    const double alpha = base_point(problem.model, method);
    // S <= alpha A may hold with equality; S < 2 alpha A may not.
    const double limit =
        method.window == Window::kRebased ? alpha * (1 + 1e-6) : 2 * alpha * (1 - 1e-6);
    const bool proven = problem.observed->structure().monotone &&
                        problem.model.noise()->traits().largest_factor <= limit;
    series_ = {method, window_orders(method), alpha, limit, !proven};
  }

  int width() const override { return kFirstOrder + 2 * int(series_.orders.size()); }
  std::unique_ptr<Worker> worker() const override {
    return std::make_unique<SeriesWorker>(problem_, series_);
  }
  Estimate beta(const Moments& moments) const override {
    return moments.ratio(width() - 2, width() - 1);
  }

  // For a load, as the scalar shifts do, with beta standing in for the plain solve's error.
  double precision(const Moments& moments) const override {
    if (abandoned(moments)) return 0;
    const bool may_vanish = problem_.question || !problem_.model.noise()->traits().unbiased;
    return relative_error(moments, may_vanish ? std::sqrt(std::abs(beta(moments).value)) : 0);
  }

  const Estimator& estimator(int) override { return *this; }

  Findings fit(const Sample& sample, Report& report) override {
    const Moments moments = sample(0);
    int column = kFirstOrder;
    for (const int order : series_.orders) {
      const Estimate estimate = moments.ratio(column, column + 1);
      report.orders[order] = {std::max(0.0, estimate.value), estimate.standard_error};
      column += 2;
    }
    const auto outside = std::llround(moments.means[kOutOfRange] * double(moments.count));
    if (outside == 0) return {report.beta};
    const std::string rule =
        series_.method.window == Window::kRebased
            ? text("alpha = ", series_.alpha, " is too small: S <= alpha A")
            : text("the series is outside its range: S < ", 2 * series_.alpha, " A");
    report.warnings.push_back(
        {Warning::Kind::kSeriesRange,
         text(rule, " fails for ", outside, " of the ", std::min(moments.count, kRangeChecks),
              " samples checked, so higher orders need not be better; use es or es-tra")});
    if (abandoned(moments)) {
      report.beta = report.standard_error = 0;
      report.note = "no correction applied: the law may be biased, and the series is out of range";
    }
    return {report.beta};
  }

  std::shared_ptr<const Inverse> inverse(const Findings& findings) override {
    return scalar_shifted(problem_.observed, findings.at(0), nullptr, series_.method.C);
  }

 private:
  // Under a biased law the true beta may be zero, and a diverging series would do harm.
  bool abandoned(const Moments& moments) const {
    return moments.means[kOutOfRange] > 0 && !problem_.model.noise()->traits().unbiased;
  }

  const Problem& problem_;
  Series series_;
};

}  // namespace

Needs check(const Model& model, const SeriesShift& method) {
  validate(method);
  check_square(method.C, model.size(), "C");
  require(std::isfinite(base_point(model, method)),
          "es-tr needs an explicit alpha, because this noise has no largest factor; or use es-tra");
  return {Index(5) * model.size()};
}

std::unique_ptr<Correction> make_correction(const Problem& problem, const SeriesShift& method) {
  return std::make_unique<SeriesEstimator>(problem, method);
}

}  // namespace opshift::detail
