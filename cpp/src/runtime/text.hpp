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

inline int checked_node(int node, int nodes, const char* name) {
  require(node >= 0 && node < nodes, name, " names node ", node, "; the nodes are 0 to ",
          nodes - 1);
  return node;
}

}  // namespace opshift::detail
