// Runs every test on the instruction set that the argument names.
#include <cstdio>
#include <utility>
#include <vector>

#include "harness.hpp"

static auto& tests() {
  static std::vector<std::pair<const char*, void (*)()>> all;
  return all;
}

int register_test(const char* name, void (*body)()) {
  tests().emplace_back(name, body);
  return 0;
}

int main(int argc, char** argv) {
  if (argc > 1 && !opshift::detail::force_instruction_set(argv[1])) return 77;
  int failed = 0;
  for (const auto& [name, body] : tests()) {
    try {
      body();
    } catch (const std::exception& error) {
      std::printf("%s: %s\n", name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", int(tests().size()) - failed, failed);
  return failed > 0;
}
