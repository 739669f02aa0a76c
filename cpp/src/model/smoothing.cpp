#include "model/smoothing.hpp"

#include <utility>

#include "runtime/parallel.hpp"

namespace opshift::detail {
namespace {

void average_rows(SparseMatrix& m) {
  m.values.resize(m.indices.size());
  for (int i = 0; i < m.rows; ++i) {
    const Index count = m.starts[i + 1] - m.starts[i];
    for (Index k = m.starts[i]; k < m.starts[i + 1]; ++k) m.values[k] = 1.0 / double(count);
  }
}

}  // namespace

Smoothing::Smoothing(const FormStructure& form, Span parameters) {
  const SparseMatrix& rows = form.squared_rows();
  // Where most rows touch most unknowns, all parameters are neighbours, as if through one unknown.
  const bool dense = form.size > 8 &&
                     2.0 * double(rows.indices.size()) > double(form.size) * double(form.row_count);
  gather_ = {dense ? 1 : form.size, int(parameters.size()), {0}, {}, {}};
  std::vector<int> seen(parameters.size(), -1);
  for (int i = 0; i < form.size; ++i) {
    const int unknown = dense ? 0 : i;
    const auto add = [&](int parameter) {
      if (parameters[parameter] > 0 && std::exchange(seen[parameter], unknown) != unknown) {
        gather_.indices.push_back(parameter);
      }
    };
    for (Index k = rows.starts[i]; k < rows.starts[i + 1]; ++k) {
      const int row = rows.indices[k];
      add(form.map.first.empty() ? row : form.map.first[row]);
      if (!form.map.second.empty()) add(form.map.second[row]);
    }
    if (!dense || i + 1 == form.size) gather_.starts.push_back(Index(gather_.indices.size()));
  }
  spread_ = transpose(gather_);
  average_rows(gather_);
  average_rows(spread_);

  double pairs = 0;
  for (int p = 0; p < spread_.rows; ++p) {
    const double count = double(spread_.starts[p + 1] - spread_.starts[p]);
    active_count_ += count > 0;
    pairs += count * count;
  }
  if (pairs <= 4.0 * double(spread_.indices.size())) step_ = multiply(gather_, spread_);
}

void Smoothing::gather(const Block& parameters, Block& means) const {
  multiply(gather_, parameters, means);
}

void Smoothing::step(int count, Block& means, Block& spare, Block& wide) const {
  for (int k = 0; k < count; ++k) {
    checkpoint();
    if (step_.rows > 0) {
      multiply(step_, means, spare);
      std::swap(means, spare);
    } else {
      spread(means, wide);
      gather(wide, means);
    }
  }
}

void Smoothing::spread(const Block& means, Block& parameters) const {
  multiply(spread_, means, parameters);
}

}  // namespace opshift::detail
