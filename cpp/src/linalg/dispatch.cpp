#include <atomic>
#include <cstdlib>
#include <string>

#include "linalg/kernels.hpp"
#include "linalg/prior_kernels.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {

extern const Kernels kernels_baseline;
extern const PriorKernels prior_kernels_baseline;
#ifdef OPSHIFT_X86_DISPATCH
extern const Kernels kernels_avx2, kernels_avx512;
extern const PriorKernels prior_kernels_avx2, prior_kernels_avx512;
#endif

namespace {

std::atomic<const Kernels*> chosen(nullptr);

const Kernels* find(const std::string& name) {
#ifdef OPSHIFT_X86_DISPATCH
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (avx512 && (name.empty() || name == "avx512")) return &kernels_avx512;
  if (avx2 && (name.empty() || name == "avx2")) return &kernels_avx2;
#endif
  return name.empty() || name == "baseline" ? &kernels_baseline : nullptr;
}

}  // namespace

const Kernels& kernels() {
  const Kernels* current = chosen.load(std::memory_order_relaxed);
  if (current) return *current;
  const char* setting = std::getenv("OPSHIFT_ISA");
  const std::string name = setting ? setting : "";
  current = find(name);
  require(current, "OPSHIFT_ISA is '", name,
          "'; it must be one of avx512, avx2 and baseline that this CPU and build support");
  chosen = current;
  return *current;
}

const PriorKernels& prior_kernels() {
#ifdef OPSHIFT_X86_DISPATCH
  const Kernels* current = &kernels();
  if (current == &kernels_avx512) return prior_kernels_avx512;
  if (current == &kernels_avx2) return prior_kernels_avx2;
#endif
  return prior_kernels_baseline;
}

bool force_instruction_set(const char* name) {
  const Kernels* found = find(name);
  if (found) chosen = *name ? found : nullptr;
  return found != nullptr;
}

}  // namespace opshift::detail
