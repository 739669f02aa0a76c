// Building the messages of errors and warnings.
//
//   require(joined, mention::Code{"apart"}, "no path leads to ", mention::Node{a});
//   report.warnings.push_back(warning(Warning::Kind::kUnjoined, "no path leads to ",
//   mention::Node{a}));
#pragma once

#include <locale>
#include <sstream>
#include <string>
#include <vector>

#include "opshift/error.hpp"

namespace opshift::detail {

template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  (out << ... << parts);
  return out.str();
}

// The parts of a message that are data. Python and the command put their own words in their place.
namespace mention {
struct Code {  // adds no words
  const char* name;
};
struct Node {
  int number;
  const char* noun = "node ";
};
struct Unknown {
  int number;
};
struct Unknowns {
  std::vector<int> numbers;
  std::string words;
};
struct Argument {
  const char* name;
};
struct Remedy {
  const char* name;
  const char* words;
};
}  // namespace mention

// Collects the parts of one message. Whatever is not a mention or a Diagnostic is printed.
class Composer {
 public:
  Composer();
  template <class Printable>
  void add(const Printable& value) {
    words_ << value;
  }
  void add(const mention::Code& code);
  void add(const mention::Node& node);
  void add(const mention::Unknown& unknown);
  void add(const mention::Unknowns& unknowns);
  void add(const mention::Argument& argument);
  void add(const mention::Remedy& remedy);
  void add(const Diagnostic& inner);
  Diagnostic finish();

 private:
  void add_part(Diagnostic::Part part);
  void end_words();

  Diagnostic whole_;
  std::ostringstream words_;  // since the last part
};

// As `text`, but the mentions stay data. A part may itself be a result of this.
template <class... Parts>
Diagnostic diagnose(const Parts&... parts) {
  Composer composer;
  (composer.add(parts), ...);
  return composer.finish();
}

template <class... Parts>
Warning warning(Warning::Kind kind, const Parts&... parts) {
  Diagnostic diagnostic = diagnose(parts...);
  return {kind, diagnostic.text(), std::move(diagnostic)};
}

template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) throw InputError(diagnose(parts...));
}

inline int checked_node(int node, int nodes, const char* name) {
  require(node >= 0 && node < nodes, mention::Argument{name}, " names node ", node,
          "; the nodes are 0 to ", nodes - 1);
  return node;
}

}  // namespace opshift::detail
