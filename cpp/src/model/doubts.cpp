// Signs that a model's data are valid, but not what they are taken for.
#include <cmath>

#include "model/steps.hpp"
#include "model/system.hpp"
#include "runtime/text.hpp"

namespace opshift {

using namespace detail;

namespace {

using Warnings = std::vector<Warning>;

constexpr double kManyOnes = 0.1, kFewestOnes = 10;  // as a share of the counts, and as a number
constexpr double kRounding = 0.021;                  // of a sum of probabilities with two decimals

// Rates that give many ones give about as many zeros. `unit` is what one count weighs.
void doubt_missing_zeros(Span counts, double unit, double nodes, Warnings& found) {
  const double edges = double(counts.size());
  const auto ones =
      std::count_if(counts.begin(), counts.end(), [&](double count) { return count < 1.5 * unit; });
  if (double(ones) < std::max(kFewestOnes, kManyOnes * edges) || 2 * edges >= nodes * (nodes - 1))
    return;
  const auto [least, most] = std::minmax_element(counts.begin(), counts.end());
  if (*least == 0 || *least == *most) return;
  found.push_back(
      warning(Warning::Kind::kMissingZeros, ones, " of the ", counts.size(),
              " counts are 1 and none is 0, so pairs that were not seen are probably left out, and "
              "rare pairs will seem too strong. ",
              mention::Remedy{"possible", "List those of possible_edges too, with a count of 0"}));
}

// Tables have their totals last. With fewer than four states, the sums may agree by chance.
void doubt_totals(const std::vector<Pair>& transitions, Span counts, int states, Warnings& found) {
  if (states < 4 || summed_axes(transitions, counts, states, states - 1) < 2) return;
  found.push_back(warning(Warning::Kind::kCounts, mention::Code{"totals"},
                          mention::Node{states - 1},
                          " is taken for a state, but looks like a row or column of totals; if it "
                          "is one, leave it out"));
}

void doubt_probabilities(const std::vector<Pair>& transitions, Span counts, int states,
                         Warnings& found) {
  if (std::all_of(counts.begin(), counts.end(),
                  [](double count) { return count == std::floor(count); }))
    return;
  for (const int end : {0, 1}) {
    std::vector<double> sums(states, 0.0);
    for (Index e = 0; e < counts.size(); ++e) sums[transitions[e][end]] += counts[e];
    if (std::any_of(sums.begin(), sums.end(),
                    [](double sum) { return sum > 0 && std::abs(sum - 1) > kRounding; }))
      continue;
    const char* line = end ? "column" : "row";
    found.push_back(
        warning(Warning::Kind::kCounts, mention::Code{"probabilities"}, "every ", line,
                " sums to 1, so these look like probabilities, and are taken as one step a ", line,
                ". Counts are needed: multiply each ", line, " by its number of steps"));
    return;
  }
}

void doubt_thin_axis(const std::vector<int>& shape, const Boundary& boundary, Warnings& found) {
  if (shape.size() != 3) return;
  for (int axis = 0; axis < 3; ++axis) {
    if (shape[axis] > 1 || (boundary.sides[axis][0].closed && boundary.sides[axis][1].closed))
      continue;
    found.push_back(warning(
        Warning::Kind::kGeometry, mention::Code{"thin_axis"}, mention::Argument{"coefficients"},
        " has the shape (", shape[0], ", ", shape[1], ", ", shape[2],
        "), so the grid is 3D, and every cell leaks through the sides of axis ", axis,
        ". If that is a raster's band, squeeze it out; if it is one layer, list the axis in ",
        mention::Remedy{"no_flow", "no_flow"}));
    return;
  }
}

// A learned law's own unit includes the excess scatter. One count in a mean of n periods weighs 1 /
// n.
double one_count(const Noise& law) {
  const double unit = law.likelihood().count_unit;
  return unit > 0 && law.fit() ? 1.0 / law.fit()->repeats : unit;
}

}  // namespace

int detail::summed_axes(const std::vector<Pair>& transitions, Span counts, int states, int state) {
  int summed = 0;
  for (const int end : {0, 1}) {
    std::vector<double> own(states, 0.0), rest = own;
    for (Index e = 0; e < counts.size(); ++e)
      (transitions[e][end] == state ? own : rest)[transitions[e][1 - end]] += counts[e];
    if (*std::max_element(own.begin(), own.end()) == 0) continue;
    for (int other = 0; other < states; ++other) {
      if (std::abs(own[other] - rest[other]) > 1e-3 * rest[other]) return 0;
    }
    ++summed;
  }
  return summed;
}

std::vector<Warning> Model::warnings() const {
  const Structure& structure = *state_->structure;
  Warnings found = noise()->warnings(parameters());
  for (Warning& remark : structure.remarks(*state_->coefficients))
    found.push_back(std::move(remark));
  if (structure.cells && structure.has_edges) {
    doubt_thin_axis(structure.grid.extents, structure.boundary, found);
  } else if (structure.has_edges && structure.boundary.sides.empty()) {
    doubt_missing_zeros(parameters(), one_count(*noise()), double(structure.boundary.slots.size()),
                        found);
  } else if (!structure.symmetric) {
    const Places places = structure.places();
    if (const auto* chain = std::get_if<Transitions>(&places)) {
      const int states = int(structure.boundary.slots.size());
      doubt_totals(chain->pairs, parameters(), states, found);
      doubt_probabilities(chain->pairs, parameters(), states, found);
    }
  }
  return found;
}

}  // namespace opshift
