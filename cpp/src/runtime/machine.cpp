#include "runtime/machine.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <limits>
#include <sstream>
#include <thread>
#include <vector>

#include "runtime/text.hpp"

#ifdef __linux__
#include <sched.h>
#include <sys/resource.h>
#endif
#ifdef _WIN32
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>
#else
#include <unistd.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

namespace opshift::detail {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

// The number at `position` in a file. Absent files, "max" and -1 all mean no limit.
double read_limit(const std::string& path, int position = 0) {
  std::ifstream file(path);
  double value = -1;
  for (int i = 0; i <= position; ++i) file >> value;
  return file && value > 0 ? value : kUnlimited;
}

// The folders of this process's control group and its ancestors, in both versions' layouts.
std::vector<std::string> group_folders(const std::string& root, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream file(root + "/proc/self/cgroup");
  for (std::string line; std::getline(file, line);) {
    const size_t first = line.find(':'), second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string names = line.substr(first + 1, second - first - 1);
    if (!names.empty() && ("," + names + ",").find("," + controller + ",") == std::string::npos) {
      continue;
    }
    const std::string mount = root + "/sys/fs/cgroup" + (names.empty() ? "" : "/" + controller);
    for (std::string path = line.substr(second + 1);; path.erase(path.rfind('/'))) {
      folders.push_back(mount + path);
      if (path.find('/') == std::string::npos) break;
    }
  }
  return folders;
}

// The bytes that a control group holds, in either version's layout. Cached files do not count,
// since the kernel gives those up before it refuses memory.
double memory_in_use(const std::string& folder) {
  const double second = read_limit(folder + "/memory.current");
  double bytes = std::min(second, read_limit(folder + "/memory.usage_in_bytes"));
  if (!std::isfinite(bytes)) return 0;
  const std::string prefix = std::isfinite(second) ? "" : "total_";
  std::ifstream file(folder + "/memory.stat");
  std::string name;
  for (double value; file >> name >> value;) {
    if (name == prefix + "active_file" || name == prefix + "inactive_file") bytes -= value;
  }
  return std::max(bytes, 0.0);
}

// What is free on Windows, and elsewhere all that is installed.
double physical_memory() {
#ifdef _WIN32
  MEMORYSTATUSEX status;
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? double(status.ullAvailPhys) : kUnlimited;
#else
  const double pages = double(sysconf(_SC_PHYS_PAGES));
  return pages > 0 ? pages * double(sysconf(_SC_PAGESIZE)) : kUnlimited;
#endif
}

std::string bytes_text(double bytes) {
  const char* const units[] = {"bytes", "kB", "MB", "GB", "TB"};
  int unit = 0;
  for (; bytes >= 1000 && unit < 4; ++unit) bytes /= 1000;
  return text(std::round(bytes * 10) / 10, " ", units[unit]);
}

}  // namespace

double cpu_quota(const std::string& root) {
  double cpus = kUnlimited;
  for (const std::string& folder : group_folders(root, "cpu")) {
    const double quota[] = {read_limit(folder + "/cpu.max"),
                            read_limit(folder + "/cpu.cfs_quota_us")};
    const double period[] = {read_limit(folder + "/cpu.max", 1),
                             read_limit(folder + "/cpu.cfs_period_us")};
    for (int version = 0; version < 2; ++version) {
      if (std::isfinite(period[version])) cpus = std::min(cpus, quota[version] / period[version]);
    }
  }
  return cpus;
}

int default_threads() {
  static const double quota = std::ceil(cpu_quota());
  double threads = quota;
#ifdef __linux__
  cpu_set_t allowed;
  bool bound = false;
#ifdef _OPENMP
  // With OMP_PROC_BIND the runtime pins this thread to one core, which says nothing of the rest.
  bound = omp_get_proc_bind() != omp_proc_bind_false;
#endif
  if (!bound && sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    threads = std::min<double>(threads, CPU_COUNT(&allowed));
  }
#endif
#ifdef _OPENMP
  threads = std::min<double>(threads, omp_get_max_threads());
#else
  threads = std::min<double>(threads, std::thread::hardware_concurrency());
#endif
  if (const char* setting = std::getenv("OMP_NUM_THREADS")) {
    const long wanted = std::strtol(setting, nullptr, 10);
    if (wanted > 0) threads = std::min(threads, double(wanted));
  }
  return allowed_threads(int(std::max(1.0, threads)));
}

int allowed_threads(int wanted) {
  if (wanted == 0) return default_threads();
  const char* setting = std::getenv("OMP_THREAD_LIMIT");
  const long limit = setting ? std::strtol(setting, nullptr, 10) : 0;
  return limit > 0 ? int(std::min<long>(wanted, limit)) : wanted;
}

void unpin_thread() {
#if defined(__linux__) && defined(_OPENMP)
  if (omp_get_proc_bind() == omp_proc_bind_false) return;
  cpu_set_t allowed;
  CPU_ZERO(&allowed);
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> cpus(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cpus.data());
    for (const int cpu : cpus) CPU_SET(cpu, &allowed);
  }
  if (CPU_COUNT(&allowed) > 0) sched_setaffinity(0, sizeof allowed, &allowed);
#endif
}

bool forked_without_exec() {
  std::ifstream file("/proc/self/stat");
  std::string line, field;
  std::getline(file, line);
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  for (int k = 0; k < 6; ++k) fields >> field;
  unsigned long flags = 0;
  constexpr unsigned long kForkedNoExec = 0x40;  // Linux's PF_FORKNOEXEC
  return fields >> flags && (flags & kForkedNoExec);
}

double address_room() {
  double room = kUnlimited;
#ifdef __linux__
  for (const auto& [resource, position] : {std::pair(RLIMIT_AS, 0), std::pair(RLIMIT_DATA, 5)}) {
    rlimit limit;
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const double used = read_limit("/proc/self/statm", position) * double(sysconf(_SC_PAGESIZE));
    room = std::min(room, double(limit.rlim_cur) - (std::isfinite(used) ? used : 0));
  }
#endif
  return std::max(room, 0.0);
}

double free_memory(const std::string& root) {
  double bytes = physical_memory();
  std::ifstream file(root + "/proc/meminfo");
  for (std::string word; file >> word;) {
    if (word == "MemAvailable:" && file >> bytes) {
      bytes *= 1024;
      break;
    }
  }
  for (const std::string& folder : group_folders(root, "memory")) {
    const double limit =
        std::min(read_limit(folder + "/memory.max"), read_limit(folder + "/memory.limit_in_bytes"));
    if (std::isfinite(limit)) bytes = std::min(bytes, std::max(limit - memory_in_use(folder), 0.0));
  }
  return std::min(bytes, address_room());
}

void require_memory(const char* what, double bytes, double limit, double held) {
  const auto refuse = [&](const auto&... bound) {
    throw MemoryLimitError(diagnose(what, " would need ", bytes_text(bytes), ", but ", bound...));
  };
  if (limit > 0 && bytes > limit)
    refuse("max_memory is ", bytes_text(limit), "; ", mention::Remedy{"max_memory", "raise it"});
  constexpr double kWorthAsking = 64e6;  // reading /proc takes longer than a small solve
  if (bytes - held > kWorthAsking) {
    const double free = free_memory() + held;
    if (bytes > free) refuse("the machine has room for ", bytes_text(free));
  }
}

}  // namespace opshift::detail
