// How much work `shift` does, and with what.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "opshift/matrix.hpp"
#include "opshift/noise.hpp"

namespace opshift {

enum class Ordering {
  kAuto,        // dissection for a grid; otherwise AMD, then `partitioner` if AMD's fill is high
  kAmd,         // approximate minimum degree
  kDissection,  // nested dissection from a grid's shape
  kPartitioner,
  kGiven,
};

enum class SolverKind {
  kAuto,       // iterative where it applies, if a factor would take longer or would not fit
  kDirect,     // sparse Cholesky
  kIterative,  // conjugate gradients; for graphs, grids, solids, and elements with points
};

struct SolverOptions {
  Ordering ordering = Ordering::kAuto;
  // For kGiven: permutation[k] is the unknown that is eliminated k-th.
  std::vector<int> permutation;
  // Such a permutation for an adjacency structure (no values), from METIS for instance.
  std::function<std::vector<int>(const SparseMatrix&)> partitioner;
  // The most bytes that factors and sampling buffers may take. 0: what the machine has free.
  double max_memory = 0;
  // Replaces the factorisation. Given the matrix, it returns a symmetric positive definite map
  // close to its inverse, which preconditions conjugate gradients.
  std::function<OperatorPtr(const SparseMatrix&)> preconditioner;
  SolverKind kind = SolverKind::kAuto;
};

// R = E[q q^T] over the right-hand sides q of interest. Set at most one member. The default is I
// for `shift`, and the load itself for `solve`.
struct SecondMoment {
  OperatorPtr factor;                            // any Q with R = Q Q^T
  std::function<void(Stream, double*)> sampler;  // writes one right-hand side
  bool white = false;                            // I, for `solve` too
};

struct Progress {
  Index samples = 0;  // finished so far
  double beta = 0;
  double standard_error = 0;
};

struct Options {
  Index samples = 0;   // draw exactly this many; 0 stops at `rtol`
  double rtol = 0.05;  // the standard error to reach, relative to beta
  Index max_samples = 10000;
  int probes = 1;  // right-hand sides per sample
  SecondMoment second_moment;
  std::uint64_t seed = 0;
  int threads = 0;  // 0: as OMP_NUM_THREADS, CPU affinity and the container's quota allow
  SolverOptions solver;
  // Called on the calling thread, about 20 times a second. Return false to throw Cancelled.
  std::function<bool(const Progress&)> progress;
};

}  // namespace opshift
