// The user's own function of the solution.
#include "response/response.hpp"
#include "runtime/text.hpp"

namespace opshift::detail {
namespace {

class OwnFunction final : public Response {
 public:
  OwnFunction(const Setting& setting, quantities::Function function)
      : function_(std::move(function)), level_(setting.forcing.drive.level) {
    require(bool(function_), "a quantity's function is not set");
  }

  Reads reads() const override { return Reads::kSolution; }
  std::vector<Range> ranges() const override { return {Range()}; }
  void read(const Solved& solved, Lanes* numbers) const override {
    for (int lane = 0; lane < solved.lanes; ++lane) {
      std::vector<double> x = solved.change ? solved.change->lane(lane) : std::vector<double>();
      x.resize(solved.system.size());
      for (size_t i = 0; i < x.size(); ++i) x[i] += solved.base[Index(i)] + level_;
      const double result = (*numbers)[lane] = function_(x);
      require(std::isfinite(result), "a quantity's function came out as ", result,
              "; it must be finite");
    }
  }

 private:
  quantities::Function function_;
  double level_;
};

}  // namespace

Query query_of(const quantities::Function& function, const Model&) {
  return {[function](Setting& setting) {
    return setting.add(std::make_unique<OwnFunction>(setting, function));
  }};
}

}  // namespace opshift::detail
