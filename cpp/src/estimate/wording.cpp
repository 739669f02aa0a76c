#include "estimate/wording.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>

#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

std::string detail::rounded(double number, int digits) {
  if (std::isnan(number)) return "nan";
  const std::string numeral = text(std::setprecision(digits), number);
  if (numeral.find("e+") == std::string::npos) return numeral;
  std::istringstream in(numeral);
  in.imbue(std::locale::classic());
  in >> number;
  return std::abs(number) < 1e6 ? text(std::llround(number)) : numeral;
}

std::array<std::string, 4> detail::texts_of(const Interval& q) {
  int digits = 6;
  if (const double ratio = std::abs(q.value) / (q.high - q.low); ratio > 0 && std::isfinite(ratio))
    digits = std::clamp(2 + int(std::ceil(std::log10(ratio))), 3, 10);
  const auto words = [&](double number) {
    return std::isnan(number) ? "" : rounded(number, digits);
  };
  return {words(q.value), words(q.low), words(q.high), words(q.plain)};
}

std::string detail::caveat_of(const Interval& q) {
  const bool fragile = std::abs(q.sensitivity) > (q.high - q.low) / 2;
  if (!fragile) return "";
  return text("; 10% more noise would move it by ", q.sensitivity > 0 ? "+" : "",
              rounded(q.sensitivity, 2));
}

std::ostream& operator<<(std::ostream& out, const Interval& q) {
  if (std::isinf(q.value) && q.value > 0 && q.plain == q.value) return out << "infinite";
  const auto [value, low, high, plain] = texts_of(q);
  const std::string interval =
      low.empty() ? "" : text(" (", 100 * q.level, "% interval ", low, " to ", high, ")");
  return out << text(value, interval, "; the plain solve ", plain.empty() ? "fails" : "gives ",
                     plain, caveat_of(q));
}

}  // namespace opshift
