#include "opshift/method.hpp"

#include <charconv>
#include <cmath>

#include "prior/prior.hpp"
#include "runtime/text.hpp"
#include "shift/correction.hpp"
#include "shift/windows.hpp"

namespace opshift {

using namespace detail;

namespace {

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
  if (aim == Aim::kEstimate && obstacle(model).empty()) return Posterior();
  if (model.state().structure->symmetric)
    return aim == Aim::kEstimate ? Method(Blend()) : EnergyShift();
  return aim == Aim::kInverse ? Method(ResidualShift()) : GeneralShift();
}

Method parse_method(const std::string& name) {
  if (name == "naive") return Naive();
  if (name == "es") return EnergyShift();
  if (name == "blend") return Blend();
  if (name == "posterior") return Posterior();
  if (name == "auto") return Automatic();
  if (name == "rs") return ResidualShift();
  if (name == "gs") return GeneralShift();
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
  if (const auto* series = std::get_if<SeriesShift>(&method)) {
    return text(kSeriesNames[int(series->window)], ":", series->order);
  }
  if (std::holds_alternative<Posterior>(method)) return "posterior";
  if (std::holds_alternative<Automatic>(method)) return "auto";
  if (std::holds_alternative<ResidualShift>(method)) return "rs";
  if (std::holds_alternative<Blend>(method)) return "blend";
  if (std::holds_alternative<GeneralShift>(method)) return "gs";
  return std::holds_alternative<Naive>(method) ? "naive" : "es";
}

}  // namespace opshift
