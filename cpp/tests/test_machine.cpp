#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>

#include "harness.hpp"
#include "runtime/machine.hpp"

namespace fs = std::filesystem;
using namespace opshift::detail;

TEST(container_limits_are_read_from_either_version_of_control_groups) {
  const fs::path root =
      fs::temp_directory_path() / ("opshift-" + std::to_string(std::random_device()()));
  const auto write = [&](const char* path, const char* text) {
    fs::create_directories((root / path).parent_path());
    std::ofstream(root / path) << text;
  };
  const double unlimited = cpu_quota(root.string());
  write("proc/meminfo", "MemTotal: 9000 kB\nMemAvailable: 8000 kB\n");
  write("proc/self/cgroup", "0::/pod/job\n");
  write("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/pod/cpu.max", "150000 100000\n");
  write("sys/fs/cgroup/pod/job/memory.max", "5000000\n");
  const double second[] = {cpu_quota(root.string()), free_memory(root.string())};
  write("proc/self/cgroup", "4:cpu,cpuacct:/docker/abc\n3:cpuset:/\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "300000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  const double first[] = {cpu_quota(root.string()), free_memory(root.string())};
  fs::remove_all(root);
  CHECK(std::isinf(unlimited));
  CHECK(second[0] == 1.5 && second[1] == 5e6);
  CHECK(first[0] == 3 && first[1] == 8000 * 1024);
}

TEST(memory_in_use_counts_against_a_containers_limit_but_cached_files_do_not) {
  const fs::path root =
      fs::temp_directory_path() / ("opshift-" + std::to_string(std::random_device()()));
  const auto free_after = [&](const char* path, const char* text) {
    fs::create_directories((root / path).parent_path());
    std::ofstream(root / path) << text;
    return free_memory(root.string());
  };
  free_after("proc/meminfo", "MemAvailable: 8000 kB\n");
  free_after("proc/self/cgroup", "0::/pod/job\n");
  free_after("sys/fs/cgroup/pod/job/memory.max", "5000\n");
  const double used = free_after("sys/fs/cgroup/pod/job/memory.current", "4000\n");
  const double cached = free_after("sys/fs/cgroup/pod/job/memory.stat",
                                   "anon 2500\nfile 1500\ninactive_file 700\nactive_file 300\n");
  free_after("sys/fs/cgroup/pod/memory.max", "9000\n");
  const double shared = free_after("sys/fs/cgroup/pod/memory.current", "8500\n");
  const double overdrawn = free_after("sys/fs/cgroup/pod/memory.current", "9100\n");
  free_after("proc/self/cgroup", "5:memory:/docker/abc\n");
  free_after("sys/fs/cgroup/memory/memory.limit_in_bytes", "6000\n");
  free_after("sys/fs/cgroup/memory/memory.usage_in_bytes", "5000\n");
  const double first_version =
      free_after("sys/fs/cgroup/memory/memory.stat",
                 "inactive_file 10\ntotal_inactive_file 400\ntotal_active_file 100\n");
  fs::remove_all(root);
  CHECK(used == 1000 && cached == 2000);
  CHECK(shared == 500 && overdrawn == 0);
  CHECK(first_version == 1500);
}

TEST(memory_is_known_without_the_files_of_linux) {
  const double bytes = free_memory("no-such-root");
  CHECK(bytes > 1e6 && std::isfinite(bytes));
}
