#include "opshift/method.hpp"

#include <charconv>
#include <cmath>

#include "prior/prior.hpp"
#include "runtime/text.hpp"
#include "shift/correction.hpp"

namespace opshift {

using namespace detail;

namespace {

// The methods whose name says all.
std::vector<std::pair<const char*, Method>> named_methods() {
  return {{"auto", Automatic()},     {"naive", Naive()},      {"es", EnergyShift()},
          {"gs", GeneralShift()},    {"rs", ResidualShift()}, {"blend", Blend()},
          {"posterior", Posterior()}};
}

// In the order of Window.
const char* const kSeriesNames[] = {"es-t-s", "es-t-h", "es-tr", "es-tra", "es-t-custom"};

}  // namespace

void detail::validate(const SeriesShift& m) {
  require(m.order >= 1 && m.order <= kHighestOrder, "order is ", m.order, "; it must be from 1 to ",
          kHighestOrder);
  const bool plain = m.window == Window::kSoft || m.window == Window::kHard;
  require(!plain || m.order % 2 == 0, "order is ", m.order,
          "; the soft and hard windows need an even one");
  require(m.alpha == 0 || (m.alpha >= 1 && std::isfinite(m.alpha)), "alpha is ", m.alpha,
          "; it must be finite and at least 1");
  require(m.alpha == 0 || m.window == Window::kRebased || m.window == Window::kCustom,
          "alpha belongs to es-tr and to custom windows; ", kSeriesNames[int(m.window)],
          " sets its own");
  const size_t length = m.window == Window::kCustom ? size_t(m.order) + 1 : 0;
  require(m.numerator.size() == length && m.denominator.size() == length, "window has ",
          m.numerator.size(), " and ", m.denominator.size(), " weights; it must have ", length,
          " of each");
}

// A shift that is best for the residual can make a smooth load's solution far worse.
Method detail::resolve(const Method& method, const Model& model, Aim aim) {
  if (!std::holds_alternative<Automatic>(method)) return method;
  // Denoising a scan closes its throats, which only the samples of `estimate` make up for.
  if (maps(model) && aim != Aim::kIntervals) return Naive();
  const bool unshifted = aim == Aim::kLoad && model.state().structure->exact_entries;
  if ((aim >= Aim::kEstimate || unshifted) && obstacle(model).empty()) return Posterior();
  if (aim == Aim::kIntervals) return Naive();  // the bootstrap corrects each entry on its own
  if (model.state().structure->symmetric)
    return aim == Aim::kEstimate ? Method(Blend()) : EnergyShift();
  return aim == Aim::kInverse ? Method(ResidualShift()) : GeneralShift();
}

Method parse_method(const std::string& name) {
  for (const auto& [known, method] : named_methods()) {
    if (name == known) return method;
  }
  const size_t colon = name.find(':');
  for (int window = 0; window < int(Window::kCustom) && colon != std::string::npos; ++window) {
    SeriesShift series;
    series.window = Window(window);
    const char* end = name.data() + name.size();
    const auto [stop, error] = std::from_chars(name.data() + colon + 1, end, series.order);
    if (name.substr(0, colon) != kSeriesNames[window] || error != std::errc() || stop != end)
      continue;
    validate(series);
    return series;
  }
  throw InputError(
      text("method is '", name,
           "'; it must be auto, naive, es, gs, rs, blend, posterior, or one of es-t-s, es-t-h, ",
           "es-tr and es-tra with its order, as in es-tra:4"));
}

std::string method_name(const Method& method) {
  for (const auto& [name, known] : named_methods()) {
    if (method.index() == known.index()) return name;
  }
  const SeriesShift& series = std::get<SeriesShift>(method);
  return text(kSeriesNames[int(series.window)], ":", series.order);
}

}  // namespace opshift
