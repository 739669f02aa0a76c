// What an error or a warning says, as data.
#pragma once

#include <string>
#include <vector>

namespace opshift {

// A message in parts. A program that has its own names for nodes or arguments can put those in
// place of a part's words, and never needs to search the text.
struct Diagnostic {
  struct Part {
    enum class Kind {
      kWords,
      kNode,      // numbers[0], as the model's description and its quantities number nodes
      kUnknown,   // numbers[0] is an entry of the solution
      kUnknowns,  // all that are concerned, though the words may list only the first few
      kArgument,  // `name` is the argument that breaks a rule
      kRemedy,    // `name` is the option or function that would help
    };
    Kind kind;
    std::string words;
    std::string name = {};
    std::vector<int> numbers = {};
  };

  std::string code;  // the cause, such as "disconnected"; empty if the type or kind says it all
  std::vector<Part> parts;

  std::string text() const;      // the parts' words, joined
  std::string argument() const;  // empty if none is named
  std::vector<int> nodes() const;
  std::vector<int> unknowns() const;
  std::vector<std::string> remedies() const;
};

struct Warning {
  enum class Kind {
    kSampleLimit,
    kInfiniteMoment,
    kSeriesRange,
    kNearlySingular,
    kOverstatedNoise,
    kUnjoined,
    kUnderstatedNoise,
    kNoiseCeiling,
    kMissingZeros,  // pairs that were never counted seem to be left out
    kCounts,        // a chain's counts look like totals or probabilities
    kRepeats,       // repeated measurements are identical, or do not belong to the parameters
    kGeometry,      // a grid is valid, but hardly the one that was meant
    kDroppedData    // some of a solid's cells bear no load, and are left out
  };
  Kind kind;
  std::string message;
  Diagnostic diagnostic = {};  // the message in parts; it has none if there are only words
};

// A name that never changes, such as "sample_limit".
const char* name_of(Warning::Kind kind);

}  // namespace opshift
