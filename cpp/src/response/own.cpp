// The user's own function of the solutions and the coefficients.
#include "response/own.hpp"

#include "response/response.hpp"
#include "runtime/parallel.hpp"

namespace opshift::detail {

std::vector<double> call_own(const std::function<std::vector<double>()>& call, size_t count,
                             const std::string& name) {
  checkpoint();
  std::vector<double> found;
  try {
    found = call();
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& error) {
    std::throw_with_nested(InputError(text(name, " failed: ", error.what())));
  }
  require(!found.empty(), name, " gave no number");
  require(count == 0 || found.size() == count, name, " gave ", found.size(), " numbers, and ",
          count, " before; it must always give as many");
  for (size_t k = 0; k < found.size(); ++k) {
    if (std::isfinite(found[k])) continue;
    throw InputError(text(name, " gave ", std::isnan(found[k]) ? "NaN" : "infinity",
                          found.size() > 1 ? text(" as its entry ", k) : "",
                          "; it must be finite for any coefficients that the noise can give"));
  }
  return found;
}

namespace {

class OwnNumbers final : public Response {
 public:
  OwnNumbers(const Setting& setting, quantities::Numbers function, std::string name)
      : function_(std::move(function)),
        name_(std::move(name)),
        level_(setting.forcing.drive.level) {
    require(bool(function_), "a quantity's function is not set");
  }

  Reads reads() const override { return Reads::kEverything; }
  std::vector<Range> ranges() const override { return std::vector<Range>(at_centre_.size()); }
  void prepare(const Solved& centre, const Options&, bool) override {
    at_centre_ = call(centre, 0), centre_ = &centre.system;
  }
  void read(const Solved& solved, Lanes* numbers) const override {
    for (int lane = 0; lane < solved.lanes; ++lane) {
      std::vector<double> found;
      if (solved.samples) {
        in_sample(solved.samples->first() + lane, [&] { found = call(solved, lane); });
      } else {
        found = &solved.system == centre_ ? at_centre_ : call(solved, 0);
      }
      for (size_t k = 0; k < found.size(); ++k) numbers[k][lane] = found[k];
    }
  }

 private:
  std::vector<double> call(const Solved& last, int lane) const {
    std::vector<const Solved*> loads;
    for (const Solved* load = &last; load; load = load->previous) loads.push_back(load);
    std::vector<double> x;
    for (auto load = loads.rbegin(); load != loads.rend(); ++load) {
      for (Index i = 0; i < last.system.size(); ++i) x.push_back((*load)->x(i)[lane] + level_);
    }
    const Structure& structure = last.system.structure();
    const std::vector<double> coefficients =
        last.samples ? structure.bearing(last.samples->parameters().lane(lane))
                     : structure.bearing(last.system.parameters());
    return call_own([&] { return function_(x, coefficients); }, at_centre_.size(), name_);
  }

  quantities::Numbers function_;
  std::string name_;
  double level_;
  const System* centre_ = nullptr;
  std::vector<double> at_centre_;
};

}  // namespace
}  // namespace opshift::detail

opshift::Quantity opshift::quantities::of(Numbers function, std::string name) {
  using namespace detail;
  return define([=](const Model&) {
    Query query{[=](Setting& setting) {
      return setting.add(std::make_unique<OwnNumbers>(setting, function, name));
    }};
    query.whole = true;
    return query;
  });
}
