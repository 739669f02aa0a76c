// The resistance between two sites of a grid, each of which covers several cells. For this one pair
// the cells of each site become one node, so the pair has a matrix of its own. Many pairs may do
// without that; see shared_sites.hpp.
#include <set>

#include "model/structures.hpp"
#include "response/resistance.hpp"
#include "response/shared_sites.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

using Sites = std::array<std::vector<int>, 2>;

// The node of an active cell, as quantities name it.
int node_of(const Structure& structure, int cell) {
  const std::vector<int>& labels = structure.description()->regions;
  return !labels.empty() && labels[cell] > 0 ? -labels[cell] : structure.boundary.slot(cell);
}

// Makes the site one region, together with the regions that it overlaps. It is grounded if one of
// them was.
void merge(const std::vector<int>& site, Grid& grid) {
  std::set<int> overlapped, ground(grid.ground.begin(), grid.ground.end());
  for (const int cell : site) overlapped.insert(grid.regions[cell]);
  overlapped.erase(0);
  const std::set<int> taken(grid.regions.begin(), grid.regions.end());
  int label = 1;
  while (taken.count(label)) ++label;
  for (const int old : overlapped) {
    if (ground.erase(old)) ground.insert(label);
  }
  for (int& own : grid.regions) own = overlapped.count(own) ? label : own;
  for (const int cell : site) grid.regions[cell] = label;
  grid.ground.assign(ground.begin(), ground.end());
}

// Calls visit(slot in `from`, slot in `to`) for each node of `from`. Both have the same cells.
template <class Visit>
void for_each_node(const Structure& from, const Structure& to, const Visit& visit) {
  std::vector<char> seen(from.size + from.boundary.terminals, false);
  for (Index cell = 0; cell < from.parameter_count; ++cell) {
    const int slot = from.boundary.slot(cell);
    if (slot != Boundary::kNowhere && !std::exchange(seen[slot + from.boundary.terminals], true))
      visit(slot, to.boundary.slot(cell));
  }
}

std::unique_ptr<Setting> merged_setting(const Model& model, const Sites& sites) {
  const Structure& whole = *model.state().structure;
  Grid grid = *whole.description();
  grid.regions.resize(whole.parameter_count);
  for (const std::vector<int>& site : sites) merge(site, grid);
  if (grid.decay.size() > 1) {  // a merged node takes the mean of its parts, by their volumes
    grid.decay = {};
    const auto merged = make_structure(grid);
    grid.decay.resize(merged->size);
    for_each_node(whole, *merged, [&](int from, int to) {
      if (to >= 0 && !whole.known.values.empty())
        grid.decay[to] += whole.known.values[from] / merged->masses[to];
    });
  }
  return std::make_unique<Setting>(restructured(model, make_structure(grid)), Load());
}

// Reports its currents by the nodes of the unmerged model. All parts of a site get the site's.
class MergedPair final : public Resistances {
 public:
  MergedPair(const Setting& setting, Model whole)
      : Resistances(setting), merged_(setting.structure), whole_(std::move(whole)) {}

  void finish(const Solved& centre, const std::vector<Interval>& x,
              Outcome& outcome) const override {
    Resistances::finish(centre, x, outcome);
    if (outcome.wanted.sum) outcome.summed = spread(outcome.summed);
    for (Currents& currents : outcome.each) currents = spread(currents);
  }

 private:
  Currents spread(const Currents& own) const {
    const Structure& whole = *whole_.state().structure;
    Currents found{std::vector<double>(whole.size),
                   std::vector<double>(whole.boundary.grounded_nodes())};
    for_each_node(whole, merged_, [&](int from, int to) {
      (from < 0 ? found.ground[~from] : found.unknowns[from]) =
          to < 0 ? own.ground[~to] : own.unknowns[to];
    });
    return found;
  }

  const Structure& merged_;
  Model whole_;
};

Query query_of_sites(Sites sites, const Model& model) {
  const Structure& structure = *model.state().structure;
  require(structure.description() && structure.cells,
          "sites of several cells need a grid of cells");
  const Boundary& boundary = structure.boundary;
  bool single = true;
  for (std::vector<int>& site : sites) {
    for (const int cell : site) {
      require(cell >= 0 && cell < structure.parameter_count, "a site names cell ", cell,
              "; the cells are 0 to ", structure.parameter_count - 1);
    }
    const auto inactive = [&](int cell) { return boundary.slot(cell) == Boundary::kNowhere; };
    site.erase(std::remove_if(site.begin(), site.end(), inactive), site.end());
    for (const int cell : site) single &= boundary.slot(cell) == boundary.slot(site[0]);
  }
  if (sites[0].empty() || sites[1].empty())
    return unjoined_query(diagnose("a site without active cells and the other"));
  const int a = node_of(structure, sites[0][0]), b = node_of(structure, sites[1][0]);
  if (single) return query_of(quantities::Resistance{a, b}, model);
  const Diagnostic name = diagnose("the sites at ", mention::Node{a}, " and ", mention::Node{b});
  const auto ask = [=](Setting& setting) {
    auto pair = std::make_unique<MergedPair>(setting, model);
    pair->add(node_of(setting.structure, sites[0][0]), node_of(setting.structure, sites[1][0]),
              name);
    return setting.add(std::move(pair));
  };
  Query query = pair_query(ask, [=] { return merged_setting(model, sites); });
  query.sites = std::make_shared<const TwoSites>(TwoSites{sites, name});
  return query;
}

}  // namespace
}  // namespace opshift::detail

opshift::Quantity opshift::quantities::site_resistance(std::vector<int> a, std::vector<int> b) {
  return detail::define([sites = detail::Sites{std::move(a), std::move(b)}](const Model& model) {
    return detail::query_of_sites(sites, model);
  });
}
