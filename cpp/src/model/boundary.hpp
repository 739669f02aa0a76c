// Where a structure is held fixed. Each fixed value is a *terminal*: a grounded node, or a face on
// a grid's side. With terminals at g, a row of B measures inner x + outer g.
#pragma once

#include <array>
#include <limits>
#include <map>
#include <vector>

#include "linalg/matrices.hpp"
#include "opshift/load.hpp"

namespace opshift::detail {

// Boundary values, prepared. The solution that they drive is level + A^-1 f, which is exact for
// constant values whatever the weights are.
struct Drive {
  double level = 0;
  std::vector<double> fixed;    // g
  std::vector<double> offsets;  // outer (g - level); empty if that is zero

  // Whether f is zero, so that the weights do not matter.
  bool idle() const { return offsets.empty(); }
  double largest() const;
  void divide(double divisor);
};

struct Boundary {
  struct Range {
    int first = 0, count = 0;
    bool closed = false;
  };

  static constexpr int kNowhere = std::numeric_limits<int>::min();

  int terminals = 0;
  std::vector<int> rows;      // of B: those that touch a terminal
  SparseMatrix inner, outer;  // those rows' entries, on the unknowns and on the terminals
  // Of each node: its unknown, ~terminal, or kNowhere. Empty if the nodes are the unknowns.
  std::vector<int> slots;
  std::vector<std::array<Range, 2>> sides;  // a grid's terminals
  std::map<int, int> regions;               // a grid's slots, by label
  bool differences = false;                 // B annihilates constants
  double volume = 1;  // of a grid's mean cell, by which its equations are divided

  // Sets `slots` and `terminals`, and returns the number of unknowns.
  int number_nodes(int nodes, const std::vector<int>& ground, const std::vector<char>& active = {});
  int slot(int node) const { return slots.empty() ? node : slots[node]; }
  // Of a node that a quantity names. A grid's are named by their unknowns, or by minus a label.
  int slot_of(int node, int unknowns) const;
  // Whether an edge between two slots joins anything, and its pair in a Pattern.
  static bool joins(int a, int b) { return a != b && std::min(a, b) != kNowhere; }
  static std::array<int, 2> ends(int a, int b) {
    if (!joins(a, b)) return {-1, -1};
    return {std::max({a, b, -1}), std::max(std::min(a, b), -1)};
  }
  // Adds such an edge as `row`, if it touches a terminal, and then returns true.
  bool touch(int row, int a, int b) {
    if (!joins(a, b) || std::min(a, b) >= 0) return false;
    return add(row, a, 1), add(row, b, -1), true;
  }
  // Adds an entry to a row; rows come in order.
  void add(int row, int slot, double value);
  // Begins a row, which may have the number, and so the weight, of the one before.
  void begin_row(int row);

  // The terminals at a place. `name` is the argument to blame if there are none.
  Range at(const Place& place, const char* name, bool may_be_closed = false) const;
  // They are the first terminals. A grid's sides follow them, and are no nodes.
  int grounded_nodes() const { return sides.empty() ? terminals : sides[0][0].first; }

  // `levelled` says that the matrix leaves a constant alone, so that one may be taken out.
  Drive prepare(const std::vector<Fixed>& values, bool levelled) const;
  // f += the drive's load, for these weights of the rows.
  void add_load(const Drive& drive, Weights weights, Block& f) const;
  // The same for one matrix, with a weight for each of the boundary's own rows.
  void add_load(const Drive& drive, Span weights, std::vector<double>& f) const;
};

}  // namespace opshift::detail
