// Building error messages.
#pragma once

#include <locale>
#include <sstream>
#include <string>

#include "opshift/error.hpp"

namespace opshift::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << parts);
  return out.str();
}

template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) throw InputError(text(parts...));
}

}  // namespace opshift::detail
