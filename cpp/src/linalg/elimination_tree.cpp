#include "linalg/elimination_tree.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

// Liu's algorithm (1986): each row adopts the roots of the subtrees that its entries lie in.
Buffer<int> find_parents(const Pattern& pattern, const Buffer<int>& position) {
  const Lists rows = make_lists(pattern.size, [&](const auto& put) {
    for_each_entry(pattern, position, [&](int column, int row, int) { put(row, column); });
  });
  Buffer<int> parent(pattern.size, -1), shortcut(pattern.size, -1);
  for (int row = 0; row < pattern.size; ++row) {
    for (Index k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      for (int node = rows.items[k]; node != row;) {
        const int next = std::exchange(shortcut[node], row);
        if (next < 0) {
          parent[node] = row;
          break;
        }
        node = next;
      }
    }
  }
  return parent;
}

// Each node's place in a postorder that keeps siblings in their order. Parents follow children, so
// subtree sizes add up in one sweep and ranges are handed down in another.
Buffer<int> postorder(const Buffer<int>& parent) {
  const int n = int(parent.size());
  Buffer<int> size(n, 1), place(n), free_end(n);
  for (int node = 0; node < n; ++node) {
    if (parent[node] >= 0) size[parent[node]] += size[node];
  }
  for (int node = n - 1, roots_end = n; node >= 0; --node) {
    int& end = parent[node] < 0 ? roots_end : free_end[parent[node]];
    free_end[node] = place[node] = end - 1;
    end -= size[node];
  }
  return place;
}

// Gilbert, Ng and Peyton (1994). Row i of the factor is the subtree spanned by i and that row's
// entries. Put +1 on each entry, -1 on the common ancestor of consecutive ones and -1 on i: the sum
// over any node's descendants is then 1 if row i passes through the node, and otherwise 0.
Buffer<int> count_below(const Pattern& pattern, const Buffer<int>& position,
                        const Buffer<int>& parent) {
  const int n = pattern.size;
  const Lists columns = make_lists(n, [&](const auto& put) {
    for_each_entry(pattern, position, [&](int column, int row, int) { put(column, row); });
  });
  Buffer<int> count(n, 0), previous(n, -1), link(n);
  std::iota(link.begin(), link.end(), 0);
  for (int column = 0; column < n; ++column) {
    for (Index k = columns.starts[column]; k < columns.starts[column + 1]; ++k) {
      const int row = columns.items[k];
      int meeting = std::exchange(previous[row], column);
      if (meeting < 0) meeting = row;
      while (link[meeting] != meeting) meeting = link[meeting] = link[link[meeting]];
      ++count[column];
      --count[meeting];
    }
    if (parent[column] >= 0) link[column] = parent[column];
  }
  for (int column = 0; column < n; ++column) {
    if (parent[column] >= 0) count[parent[column]] += count[column];
  }
  return count;
}

}  // namespace

Buffer<int> invert(const std::vector<int>& permutation) {
  Buffer<int> inverse(permutation.size());
  for (size_t k = 0; k < permutation.size(); ++k) inverse[permutation[k]] = int(k);
  return inverse;
}

EliminationTree::EliminationTree(const Pattern& pattern, const std::vector<int>& order)
    : unknown(pattern.size), parent(pattern.size) {
  const Buffer<int> unordered = find_parents(pattern, invert(order));
  checkpoint();
  const Buffer<int> place = postorder(unordered);
  for (int k = 0; k < pattern.size; ++k) {
    unknown[place[k]] = order[k];
    parent[place[k]] = unordered[k] < 0 ? -1 : place[unordered[k]];
  }
  below = count_below(pattern, invert(unknown), parent);
  for (const int count : below) flops += double(count) * count;
  checkpoint();
}

}  // namespace opshift::detail
