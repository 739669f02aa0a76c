// Everything about a Cholesky factor that depends on the pattern alone. Immutable once built.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "linalg/elimination_tree.hpp"
#include "linalg/kernels.hpp"
#include "linalg/ordering.hpp"
#include "opshift/options.hpp"

namespace opshift::detail {

// Rows [first, first + count) below panel `source` are columns of the panel being updated.
struct Update {
  int source;
  int first;
  int count;
};

// Panels [first, last), for one thread.
struct Task {
  int first;
  int last;
  bool waits;  // for other tasks; otherwise it is made of whole subtrees
};

struct Analysis {
  // Throws MemoryLimitError, before its own large allocations, if the factor would not fit.
  Analysis(const Pattern& pattern, const EliminationTree& tree, std::string ordering_name,
           double max_memory, int threads);

  int size;
  std::string ordering;
  std::vector<int> permutation;  // the unknown of each column
  Buffer<Panel> panels;
  Buffer<int> rows;
  Lists entries;         // the pattern's entries, by the panel that they fall in
  Buffer<int> position;  // the column of each unknown
  Buffer<Index> update_starts;
  Buffer<Update> updates;  // by target panel
  std::vector<Task> tasks;
  Index value_count = 0;
  Index row_count = 0;
  int most_rows = 0;    // of any panel, its own columns included
  Index most_work = 0;  // the largest PanelWork, in doubles
  double flops;

  // Of one numeric factor, and of that plus this analysis.
  double factor_bytes() const { return 8.0 * double(value_count + size); }
  double bytes() const;
  FactorView view(const double* values, const double* pivots) const {
    return {size,  int(panels.size()), panels.data(), rows.data(), permutation.data(), values,
            pivots};
  }

 private:
  void form_panels(const EliminationTree& tree, Buffer<int>& panel_of, Buffer<int>& first_piece);
  void find_rows(const Pattern& pattern, const Buffer<int>& panel_of,
                 const Buffer<int>& first_piece);
  void plan_updates(const Buffer<int>& panel_of);
  void plan_tasks(const std::vector<double>& own_work);
};

// What a factor would be for. The more solves it serves, the more it may cost.
// kAlone is one load, with no samples that lean on the same solver.
enum class Use { kAlone, kOneLoad, kIntervals, kManyLoads, kNoAlternative };

// Orders and analyses; or returns null where the iterative solver would be faster for this use.
std::shared_ptr<const Analysis> analyse(const Pattern& pattern, const GridShape& grid,
                                        const SolverOptions& options, int threads,
                                        Use use = Use::kNoAlternative);

inline int padded(int width) { return (width + 7) / 8 * 8; }

}  // namespace opshift::detail
