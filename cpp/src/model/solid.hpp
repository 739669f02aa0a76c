// Linear elasticity on a box of cells. One cell's matrix serves for all, and nothing is assembled
// unless a factor is wanted.
//
// Every entry of every node is an unknown, so that x is the whole displacement under any supports.
// An entry that is held is joined only to its given value, by a *spring*. One that no bearing cell
// touches is a loose part of its own, and so is zero.
#pragma once

#include "model/brick.hpp"
#include "model/derivative.hpp"

namespace opshift::detail {

class SolidStructure final : public Structure, public Differentiable {
 public:
  explicit SolidStructure(const Solid& solid);

  std::unique_ptr<LaneProduct> product(Span parameters, const double*) const override;
  std::unique_ptr<LaneProduct> lane_product() const override;
  Assembly assemble(Span parameters, const double*) const override;
  LooseParts loose_parts(Span parameters) const override;
  Places places() const override { return Lattice{given.shape, sides, false}; }
  Finest finest_level(Span parameters, const double*, const LooseParts&) const override;
  // Cells that share faces form a part. It bears load if its own supports keep it from moving.
  // Parts that hang by an edge, a corner or nothing do not, and get the coefficient zero.
  std::vector<double> bearing(Span parameters) const override;
  std::vector<Warning> remarks(Span parameters) const override;
  void check(Span parameters) const override;
  std::map<std::string, std::vector<double>> fields(Span x, Span parameters) const override;
  // An empty cell has one only if bearing cells or supports hold all its corners.
  std::vector<double> derivatives(Span parameters, const LooseParts& loose, Driven solution,
                                  Driven adjoint) const override;

  // Calls visit(cell, its first node) for each cell whose value is positive.
  template <class Visit>
  void each_cell(Span values, const Visit& visit) const {
    Index cell = 0;
    for (int i = 0; i < extents[0]; ++i) {
      for (int j = 0; j < extents[1]; ++j) {
        for (int k = 0; k < extents[2]; ++k, ++cell) {
          if (values[cell] > 0) visit(cell, i * strides[0] + j * strides[1] + k * strides[2]);
        }
      }
    }
  }
  // The unknown of a cell's entry.
  Index unknown(int first_node, int entry) const {
    return Index(first_node) * dimension + entry_offsets_[entry];
  }
  bool held(Index unknown) const { return boundary.slots[unknown] < 0; }
  Point place(int node) const;
  bool on_side(int node, Side side) const {
    return node / strides[side.axis] % (extents[side.axis] + 1) == side.high * extents[side.axis];
  }
  std::vector<double> stresses(Span x, Span moduli) const;  // von Mises's, by cell
  double spring(Span parameters) const;

  const Solid given;
  const std::vector<double> sides;  // of a cell
  const Brick brick;
  std::array<int, 3> extents = {1, 1, 1};  // in cells
  std::array<int, 3> strides = {};         // of the nodes; a plane's third is 0
  bool needs_bearing = true;  // false if supports that hold no part are an answer, and no error

 private:
  void add_boundary();
  std::vector<double> entering() const;  // 1 for each active cell, and 0 for the others

  std::array<int, 24> entry_offsets_ = {};
};

// Throws InputError if the model is no solid. `user` is what needs one.
const SolidStructure& solid_of(const Model& model, const char* user);

// The solid's matrix for these bearing coefficients, as multigrid's finest level.
std::unique_ptr<Level> solid_level(const SolidStructure& solid, Span bearing);

}  // namespace opshift::detail
