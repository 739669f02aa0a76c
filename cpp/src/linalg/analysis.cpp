#include "linalg/analysis.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/machine.hpp"
#include "runtime/parallel.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

// Below this many flops per column, a factor has no dense blocks worth making, and its columns
// stay single: the simplicial form.
constexpr double kSimplicialFlops = 12;
// A supernode joins its parent if that stores no more zeros than this, plus a share of its entries.
constexpr Index kFreeZeros = 12;
constexpr Index kEntriesPerZero = 16;

}  // namespace

Analysis::Analysis(const Pattern& pattern, const EliminationTree& tree, std::string ordering_name,
                   double max_memory, int threads)
    : size(pattern.size), ordering(std::move(ordering_name)), flops(tree.flops) {
  Buffer<int> panel_of(size), first_piece;
  form_panels(tree, panel_of, first_piece);
  require_memory("the Cholesky factor", bytes(), max_memory);
  checkpoint();
  parallel_for(2, size < 20000 ? 1 : threads, [&](Index task, int) {
    if (task == 0) return find_rows(pattern, panel_of, first_piece);
    entries = make_lists(int(panels.size()), [&](const auto& put) {
      for_each_entry(pattern, position, [&](int column, int, int e) { put(panel_of[column], e); });
    });
  });
  plan_updates(panel_of);
}

double Analysis::bytes() const {
  // Updates and entries are not counted yet; about four updates a panel is typical.
  const double per_panel = sizeof(Panel) + 4 * sizeof(Update) + 2 * sizeof(Index);
  return factor_bytes() + 4.0 * double(row_count) + per_panel * double(panels.size()) + 16.0 * size;
}

void Analysis::form_panels(const EliminationTree& tree, Buffer<int>& panel_of,
                           Buffer<int>& first_piece) {
  // Every column starts as a supernode; `top` ends as the last column of the one that it joined.
  const bool simplicial = flops < kSimplicialFlops * size;
  Buffer<int> width(size, 1), top(size);
  for (int column = 0; column < size; ++column) {
    const int parent = tree.parent[column];
    top[column] = column;
    if (parent < 0 || simplicial) continue;
    const Index own = width[column], below = tree.below[column];
    const Index zeros = own * (width[parent] + tree.below[parent] - below);
    if (zeros <= kFreeZeros + own * below / kEntriesPerZero) {
      top[column] = parent;
      width[parent] += width[column];
    }
  }
  for (int column = size - 1; column >= 0; --column) top[column] = top[top[column]];

  // Supernodes in the order of their last columns are still in postorder. Wide ones are cut up.
  Buffer<int> next(size);
  for (int column = 0, first = 0; column < size; ++column) {
    if (top[column] != column) continue;
    next[column] = first;
    const int head = int(panels.size());
    for (int left = width[column]; left > 0;) {
      const int taken = std::min(left, kPanelWidth);
      left -= taken;
      const int height = left + tree.below[column];
      const int panel = int(panels.size());
      std::fill_n(&panel_of[first], taken, panel);
      first_piece.push_back(head);
      panels.push_back({value_count, row_count, first, taken, height, left > 0 ? panel + 1 : -1});
      first += taken;
      value_count += taken * (taken - 1) / 2 + Index(taken) * height;
      row_count += height;
      most_rows = std::max(most_rows, taken + height);
      most_work = std::max(most_work, Index(taken + height) * padded(taken));
    }
  }
  permutation.resize(size);
  position.resize(size);
  for (int column = 0; column < size; ++column) {
    const int place = next[top[column]]++;
    permutation[place] = tree.unknown[column];
    position[tree.unknown[column]] = place;
  }
  for (int column = 0; column < size; ++column) {
    if (top[column] != column || tree.parent[column] < 0) continue;
    const int above = panel_of[position[tree.unknown[tree.parent[column]]]];
    panels[panel_of[next[column] - 1]].parent = first_piece[above];
  }
}

// Row i belongs to every panel on the way up from its entries' panels to its own. Taking the rows
// in order leaves each panel's list sorted. The pieces of a supernode share their rows, so the way
// starts at the first piece.
void Analysis::find_rows(const Pattern& pattern, const Buffer<int>& panel_of,
                         const Buffer<int>& first_piece) {
  const int count = int(panels.size());
  const Lists starts = make_lists(size, [&](const auto& put) {
    for_each_entry(pattern, position,
                   [&](int column, int row, int) { put(row, first_piece[panel_of[column]]); });
  });
  rows.resize(row_count);
  Buffer<int> filled(count, 0), last_row(count, -1);
  for (int row = 0; row < size; ++row) {
    if (row % 4096 == 0) checkpoint();
    const int own = panel_of[row];
    const auto climb = [&](int p) {
      for (; p != own && last_row[p] != row; p = panels[p].parent) {
        last_row[p] = row;
        rows[panels[p].rows + filled[p]++] = row;
      }
    };
    if (first_piece[own] != own) climb(first_piece[own]);
    for (Index k = starts.starts[row]; k < starts.starts[row + 1]; ++k) climb(starts.items[k]);
  }
}

void Analysis::plan_updates(const Buffer<int>& panel_of) {
  const int count = int(panels.size());
  const auto for_each_update = [&](const auto& put) {
    for (int source = 0; source < count; ++source) {
      const int* below = rows.data() + panels[source].rows;
      const int height = panels[source].height;
      for (int first = 0, last = 0; first < height; first = last) {
        const int target = panel_of[below[first]];
        while (last < height && panel_of[below[last]] == target) ++last;
        put(target, Update{source, first, last - first});
      }
    }
  };
  // An estimate of the time that each panel takes, in flops.
  std::vector<double> work(count, 0.0);
  update_starts.assign(size_t(count) + 2, 0);
  for_each_update([&](int target, const Update& update) {
    const Panel& source = panels[update.source];
    ++update_starts[target + 2];
    work[target] +=
        1000 + (source.width + 8.0) * (source.height - update.first) * padded(update.count);
  });
  std::partial_sum(update_starts.begin(), update_starts.end(), update_starts.begin());
  updates.resize(update_starts.back());
  for_each_update(
      [&](int target, const Update& update) { updates[update_starts[target + 1]++] = update; });
  for (int p = 0; p < count; ++p) {
    work[p] += 1000 + 8.0 * padded(panels[p].width) * (panels[p].width + panels[p].height);
  }
  checkpoint();
  plan_tasks(work);
}

void Analysis::plan_tasks(const std::vector<double>& own_work) {
  const int count = int(panels.size());
  std::vector<double> work = own_work;  // of whole subtrees
  double total = 0;
  for (int p = 0; p < count; ++p) {
    (panels[p].parent < 0 ? total : work[panels[p].parent]) += work[p];
  }
  // Small subtrees go first, in bundles; then the panels above them, one by one, as a pipeline.
  const double bundle = total / 48;
  std::vector<Task> above;
  double gathered = 0, chained = 0;
  for (int p = 0, first = 0; p < count; ++p) {
    const int parent = panels[p].parent;
    if (work[p] > bundle) {
      // Handing a tiny panel to another thread costs more than factorising it.
      if (above.empty() || above.back().last != p || chained + own_work[p] > 2e5) {
        above.push_back({p, p, true});
        chained = 0;
      }
      ++above.back().last;
      chained += own_work[p];
      first = p + 1;
    } else if (parent < 0 || work[parent] > bundle) {
      gathered += work[p];
      if (gathered < bundle && p + 1 < count && work[p + 1] <= bundle) continue;
      tasks.push_back({first, p + 1, false});
      first = p + 1;
      gathered = 0;
    }
  }
  tasks.insert(tasks.end(), above.begin(), above.end());
}

}  // namespace opshift::detail
