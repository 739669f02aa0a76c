// A test runner small enough that `make test` needs no C++ package besides Eigen.
#pragma once

#include <Eigen/Core>
#include <stdexcept>
#include <string>

#include "linalg/block.hpp"
#include "opshift/error.hpp"

int register_test(const char* name, void (*body)());

#define TEST(name)                                                 \
  static void name();                                              \
  static const int name##_registered = register_test(#name, name); \
  static void name()

#define CHECK(condition)                                                                         \
  do {                                                                                           \
    if (!(condition)) {                                                                          \
      throw std::logic_error(__FILE__ ":" + std::to_string(__LINE__) + ": failed: " #condition); \
    }                                                                                            \
  } while (false)

// Whether `body` throws an E whose message holds `words`.
template <class E, class Body>
bool throws(const char* words, const Body& body) {
  try {
    body();
  } catch (const E& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

using BlockMatrix = Eigen::Matrix<double, Eigen::Dynamic, opshift::kLanes, Eigen::RowMajor>;

inline Eigen::Map<BlockMatrix> view(opshift::detail::Block& block) {
  return {block.data(), block.rows(), opshift::kLanes};
}

inline Eigen::MatrixXd dense(const opshift::SparseMatrix& m) {
  Eigen::MatrixXd out = Eigen::MatrixXd::Zero(m.rows, m.columns);
  for (int i = 0; i < m.rows; ++i) {
    for (auto k = m.starts[i]; k < m.starts[i + 1]; ++k) out(i, m.indices[k]) += m.values[k];
  }
  return out;
}
