// The build compiles this file once per instruction set, with OPSHIFT_KERNELS set to its name.
#include "linalg/kernels/denoising.hpp"
#include "linalg/kernels/learning.hpp"
#include "linalg/kernels/panel.hpp"
#include "linalg/kernels/products.hpp"
#include "linalg/kernels/random.hpp"
#include "linalg/kernels/triangular.hpp"

#define OPSHIFT_DEFINE(name)                                                \
  extern const PriorKernels prior_kernels_##name;                           \
  const PriorKernels prior_kernels_##name = {read_stencil, predict, infer}; \
  extern const Kernels kernels_##name;                                      \
  const Kernels kernels_##name = {#name,                                    \
                                  dot,                                      \
                                  combine,                                  \
                                  logarithm,                                \
                                  exponential,                              \
                                  log_odds,                                 \
                                  list_weights,                             \
                                  edge_form,                                \
                                  sparse_form,                              \
                                  dense_form,                               \
                                  sparse_product,                           \
                                  dense_product,                            \
                                  forward,                                  \
                                  backward,                                 \
                                  gather_columns,                           \
                                  forward_columns,                          \
                                  backward_columns,                         \
                                  solve_vector,                             \
                                  subtract_product,                         \
                                  factor_panel,                             \
                                  draw_noise,                               \
                                  draw_signs,                               \
                                  summarise,                                \
                                  convolve,                                 \
                                  mixture_sums,                             \
                                  add_outer};
#define OPSHIFT_EXPAND(name) OPSHIFT_DEFINE(name)

namespace opshift::detail {
OPSHIFT_EXPAND(OPSHIFT_KERNELS)
}  // namespace opshift::detail
