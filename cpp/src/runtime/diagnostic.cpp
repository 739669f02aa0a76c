#include "opshift/diagnostic.hpp"

#include "runtime/text.hpp"

namespace opshift {

using Kind = Diagnostic::Part::Kind;

std::string Diagnostic::text() const {
  std::string joined;
  for (const Part& part : parts) joined += part.words;
  return joined;
}

std::string Diagnostic::argument() const {
  for (const Part& part : parts) {
    if (part.kind == Kind::kArgument) return part.name;
  }
  return "";
}

std::vector<int> Diagnostic::nodes() const {
  std::vector<int> found;
  for (const Part& part : parts) {
    if (part.kind == Kind::kNode)
      found.insert(found.end(), part.numbers.begin(), part.numbers.end());
  }
  return found;
}

std::vector<int> Diagnostic::unknowns() const {
  std::vector<int> found;
  for (const Part& part : parts) {
    if (part.kind == Kind::kUnknown || part.kind == Kind::kUnknowns)
      found.insert(found.end(), part.numbers.begin(), part.numbers.end());
  }
  return found;
}

std::vector<std::string> Diagnostic::remedies() const {
  std::vector<std::string> found;
  for (const Part& part : parts) {
    if (part.kind == Kind::kRemedy) found.push_back(part.name);
  }
  return found;
}

const char* name_of(Warning::Kind kind) {
  switch (kind) {
    case Warning::Kind::kSampleLimit: return "sample_limit";
    case Warning::Kind::kInfiniteMoment: return "infinite_moment";
    case Warning::Kind::kSeriesRange: return "series_range";
    case Warning::Kind::kNearlySingular: return "nearly_singular";
    case Warning::Kind::kOverstatedNoise: return "overstated_noise";
    case Warning::Kind::kUnjoined: return "unjoined";
    case Warning::Kind::kUnderstatedNoise: return "understated_noise";
    case Warning::Kind::kNoiseCeiling: return "noise_ceiling";
    case Warning::Kind::kMissingZeros: return "missing_zeros";
    case Warning::Kind::kCounts: return "counts";
    case Warning::Kind::kRepeats: return "repeats";
    case Warning::Kind::kGeometry: return "geometry";
    case Warning::Kind::kDroppedData: return "dropped_data";
  }
  return "";
}

Error::Error(Diagnostic diagnostic)
    : std::runtime_error(diagnostic.text()),
      diagnostic_(std::make_shared<const Diagnostic>(std::move(diagnostic))) {}

Diagnostic Error::diagnostic() const {
  return diagnostic_ ? *diagnostic_ : Diagnostic{"", {{Kind::kWords, what()}}};
}

namespace detail {

Composer::Composer() { words_.imbue(std::locale::classic()); }

void Composer::add(const mention::Code& code) { whole_.code = code.name; }

void Composer::add(const mention::Node& node) {
  add_part({Kind::kNode, text(node.noun, node.number), "", {node.number}});
}

void Composer::add(const mention::Unknown& unknown) {
  add_part({Kind::kUnknown, text("unknown ", unknown.number), "", {unknown.number}});
}

void Composer::add(const mention::Unknowns& unknowns) {
  add_part({Kind::kUnknowns, unknowns.words, "", unknowns.numbers});
}

void Composer::add(const mention::Argument& argument) {
  add_part({Kind::kArgument, argument.name, argument.name});
}

void Composer::add(const mention::Remedy& remedy) {
  add_part({Kind::kRemedy, remedy.words, remedy.name});
}

void Composer::add(const Diagnostic& inner) {
  if (whole_.code.empty()) whole_.code = inner.code;
  for (const Diagnostic::Part& part : inner.parts) add_part(part);
}

Diagnostic Composer::finish() {
  end_words();
  return std::move(whole_);
}

void Composer::add_part(Diagnostic::Part part) {
  end_words();
  whole_.parts.push_back(std::move(part));
}

void Composer::end_words() {
  if (std::string words = words_.str(); !words.empty())
    whole_.parts.push_back({Kind::kWords, std::move(words)});
  words_.str("");
}

}  // namespace detail
}  // namespace opshift
