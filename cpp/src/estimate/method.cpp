#include "opshift/method.hpp"

#include "runtime/text.hpp"

namespace opshift {

Method parse_method(const std::string& name) {
  if (name == "naive") return Naive();
  detail::require(name == "es", "method is '", name, "'; it must be naive or es");
  return EnergyShift();
}

std::string method_name(const Method& method) {
  return std::holds_alternative<Naive>(method) ? "naive" : "es";
}

}  // namespace opshift
