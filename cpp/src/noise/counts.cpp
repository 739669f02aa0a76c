// The laws of counts. Each parameter or row has a stream of its own, so none moves another's draw.
#include "noise/counts.hpp"

#include <cmath>

#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

// Up to this mean a count is found by walking along its distribution.
constexpr double kLongestWalk = 24;

// Of a shape from 1 on (Marsaglia and Tsang, 2000).
double draw_gamma(double shape, Stream& stream) {
  const double d = shape - 1.0 / 3, c = 1 / std::sqrt(9 * d);
  for (;;) {
    const double x = stream.normal(), t = c * x, excess = t * (3 + t * (3 + t));
    if (t > -1 && std::log(stream.uniform()) < x * x / 2 + d * (std::log1p(excess) - excess))
      return d + d * excess;
  }
}

// `step(k)` is the chance of k over that of k - 1.
template <class Step>
double walk(double chance_of_zero, Stream& stream, const Step& step) {
  double count = 0, chance = chance_of_zero;
  for (double rest = stream.uniform(); rest > chance && chance > 1e-18; chance *= step(++count))
    rest -= chance;
  return count;
}

// The weights' total, shared out again in `draws` equal parts that fall in proportion to them. Each
// count is binomial, given those before it.
void draw_multinomial(Span weights, double draws, Stream& stream, double* sample) {
  double total = 0;
  for (Index i = weights.size() - 1; i >= 0; --i) sample[i] = total += weights[i];
  const double share = total / draws;
  for (Index i = 0; i < weights.size(); ++i) {
    const double count = weights[i] > 0 ? draw_binomial(draws, weights[i] / sample[i], stream) : 0;
    draws -= count;
    sample[i] = share * count;
  }
}

void require_countable(Span parameters) {
  for (Index i = 0; i < parameters.size(); ++i) {
    require(parameters[i] >= 0, "parameters[", i, "] is ", parameters[i],
            "; under this noise it must not be negative");
  }
}

class CountNoise : public Noise {
 public:
  NoiseTraits traits() const final { return {/*unbiased=*/true}; }
};

class Poisson final : public CountNoise {
 public:
  explicit Poisson(Dispersion dispersion) : d_(std::move(dispersion)) {}
  Likelihood likelihood() const override {
    Likelihood likelihood{nullptr, d_.settings, d_.unit};
    const double shared = d_.shared * d_.shared;  // the variance that each end adds
    likelihood.count_excess = d_.relative + (1 + d_.relative) * shared * (2 + shared);
    return likelihood;
  }

  void draw(Span parameters, Stream stream, double* sample) const override {
    require_countable(parameters);
    std::vector<double> means(parameters.begin(), parameters.end());
    const SparseMatrix& at = d_.at_node;
    for (int node = 0; node < at.rows; ++node) {
      Stream own(stream.key(), ~std::uint64_t(node));
      const double factor = draw_factor(d_.shared * d_.shared, own);
      for (Index k = at.starts[node]; k < at.starts[node + 1]; ++k) means[at.indices[k]] *= factor;
    }
    for (size_t i = 0; i < means.size(); ++i) {
      Stream own(stream.key(), i);
      const double setting = d_.settings[i % d_.settings.size()], unit = setting * d_.unit;
      const double mean = means[i] * draw_factor(setting * d_.relative, own) / unit;
      require(mean <= 1e18, "unit is ", unit, ", which makes a count larger than 1e18");
      sample[i] = unit * draw_poisson(mean, own);
    }
  }

 private:
  Dispersion d_;
};

class Resample final : public CountNoise {
 public:
  explicit Resample(Index size) : size_(size) {}

  void draw(Span parameters, Stream stream, double* sample) const override {
    require_countable(parameters);
    draw_multinomial(parameters, double(size_ ? size_ : parameters.size()), stream, sample);
  }

 private:
  Index size_;
};

class MultinomialRows final : public CountNoise {
 public:
  MultinomialRows(Transitions transitions, double unit, double single_unit)
      : rows_(std::move(transitions.leaving)), unit_(unit), single_unit_(single_unit) {
    for (const auto& pair : transitions.pairs) states_.push_back(pair[0]);
  }
  // Given their totals, Poisson counts are multinomial.
  Likelihood likelihood() const override { return {nullptr, {1}, single_unit_, states_}; }

  void draw(Span counts, Stream stream, double* sample) const override {
    require(counts.size() == Index(states_.size()), "noise is the law of another chain's counts");
    std::vector<double> row, drawn;
    for (size_t state = 0; state + 1 < rows_.starts.size(); ++state) {
      const int* transitions = rows_.items.data() + rows_.starts[state];
      row.resize(rows_.starts[state + 1] - rows_.starts[state]), drawn.resize(row.size());
      double total = 0;
      for (size_t k = 0; k < row.size(); ++k) total += row[k] = counts[transitions[k]];
      // A fractional total is rounded at random, so that the variance is still 1 / total of a
      // step's.
      Stream own(stream.key(), state);
      const double steps = std::clamp(total / unit_, 1.0, 1e15), whole = std::floor(steps);
      const bool down = own.uniform() * steps <= whole * (whole + 1 - steps);
      draw_multinomial(row, whole + !down, own, drawn.data());
      for (size_t k = 0; k < row.size(); ++k) sample[transitions[k]] = drawn[k];
    }
  }

 private:
  Lists rows_;
  double unit_, single_unit_;
  std::vector<int> states_;  // that each transition leaves
};

}  // namespace

double detail::draw_factor(double variance, Stream& stream) {
  if (variance < 1e-12) return 1;
  if (variance <= 1) return variance * draw_gamma(1 / variance, stream);
  const double boost = std::pow(stream.uniform(), variance);
  return variance * boost * draw_gamma(1 + 1 / variance, stream);
}

// Both skip ahead by an order statistic, which is exact at any size (Devroye, 1986, chapter 10).
double detail::draw_poisson(double mean, Stream& stream) {
  if (mean <= kLongestWalk)
    return walk(std::exp(-mean), stream, [&](double k) { return mean / k; });
  const double events = std::floor(mean - std::sqrt(mean)), time = draw_gamma(events, stream);
  return time < mean ? events + draw_poisson(mean - time, stream)
                     : draw_binomial(events - 1, mean / time, stream);
}

double detail::draw_binomial(double trials, double chance, Stream& stream) {
  if (chance > 0.5) return trials - draw_binomial(trials, std::max(0.0, 1 - chance), stream);
  if (trials * chance <= kLongestWalk) {
    return walk(
        std::exp(trials * std::log1p(-chance)), stream,
        [&, odds = chance / (1 - chance)](double k) { return odds * (trials + 1 - k) / k; });
  }
  const double rank = std::floor(trials * chance), below = draw_gamma(rank, stream);
  const double place = below / (below + draw_gamma(trials + 1 - rank, stream));
  return place < chance
             ? rank + draw_binomial(trials - rank, (chance - place) / (1 - place), stream)
             : draw_binomial(rank - 1, chance / place, stream);
}

NoisePtr detail::multinomial_rows(Transitions transitions, double unit, double single_unit) {
  return std::make_shared<MultinomialRows>(std::move(transitions), unit, single_unit);
}

NoisePtr noise::poisson(double unit) {
  require(unit > 0 && std::isfinite(unit), "unit is ", unit, "; it must be positive and finite");
  return dispersed_counts({unit});
}

NoisePtr detail::dispersed_counts(Dispersion dispersion) {
  return std::make_shared<Poisson>(std::move(dispersion));
}

NoisePtr noise::resample(Index size) {
  require(size >= 0, "size is ", size, "; it must be positive, or 0 for the parameters' number");
  return std::make_shared<Resample>(size);
}

}  // namespace opshift
