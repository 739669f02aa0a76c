// Resistances between many pairs of sites, from one factor of the matrix in which none is merged.
//
// Merging a site lets a current spread over its nodes at no cost. By Thomson's principle, a pair's
// resistance is then the least q^T A^-1 q over the currents q that add up to 1 on one site and to
// -1 on the other. With A = L D L^T that is the squared length of D^-1/2 L^-1 q, which is a small
// problem of least squares. Only the columns of L above a site in the elimination tree take part.
#pragma once

#include "model/currents.hpp"

namespace opshift::detail {

class SitePairs {
 public:
  // The structure has edges, and must outlive this. The analysis is that of its matrix.
  SitePairs(const Structure& structure, std::shared_ptr<const Analysis> analysis);

  // A site's unknowns, ascending. Returns its number, which is the same for equal sites.
  int add_site(const std::vector<int>& unknowns);
  // The two must be joined, and share no unknown. Returns the pair's number.
  size_t add_pair(int a, int b);
  size_t size() const { return pairs_.size(); }

  // Whether a pair with this site can be cheaper here than with a merged matrix of its own.
  bool is_small(int site) const;
  // Whether all the pairs together are, and fit within `max_memory` if that is not 0.
  bool pays(double max_memory) const;

  struct Found {
    double resistance;
    std::array<std::vector<double>, 2> sources;  // the best q, on the rim of each site
  };
  // Factorises the matrix of these parameters, which leave these parts loose.
  std::vector<Found> solve(Span parameters, const double* dispersion, const LooseParts& loose,
                           int threads) const;
  // Visits each pair's currents in order, given what `solve` found for this system. All nodes of
  // the pair's two sites get their site's.
  void each_currents(const System& system, const std::vector<Found>& found, int threads,
                     const std::function<void(Currents)>& visit) const;

 private:
  // No current enters a node that has no decay, and whose neighbours are all in its site. The
  // others are the site's *rim*.
  struct Site {
    std::vector<int> unknowns, rim;
    bool used = false;
  };
  double pair_work(int a, int b) const;
  double merged_work() const;
  Currents currents(const System& system, size_t pair, const Found& found, Span x) const;

  const Structure& structure_;
  std::shared_ptr<const Analysis> analysis_;
  std::map<std::vector<int>, int> numbers_;
  std::vector<Site> sites_;
  std::vector<std::array<int, 2>> pairs_;
};

}  // namespace opshift::detail
