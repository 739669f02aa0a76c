#include "estimate/estimation.hpp"

namespace opshift {
namespace detail {
namespace {

constexpr int kMostKeptCurrents = 32;

void check(const Request& request) {
  require(request.level > 0 && request.level < 1, mention::Argument{"level"}, " is ", request.level,
          "; it must be between 0 and 1, such as 0.9");
  require(request.rtol >= 0 && std::isfinite(request.rtol), mention::Argument{"rtol"}, " is ",
          request.rtol, "; it must be positive and finite");
}

// Empty if it would be NaN.
std::vector<double> column(const std::vector<Interval>& x, double Interval::* part) {
  std::vector<double> entries(std::isnan(x[0].*part) ? 0 : x.size());
  for (size_t i = 0; i < entries.size(); ++i) entries[i] = x[i].*part;
  return entries;
}

// Settings mostly have the same things to warn of, so each kind of warning is given once. But each
// has unjoined pairs of its own.
void add_new(const std::vector<Warning>& more, std::vector<Warning>& warnings) {
  for (const Warning& warning : more) {
    const auto alike = [&](const Warning& given) {
      return given.kind == warning.kind && given.kind != Warning::Kind::kUnjoined;
    };
    if (std::none_of(warnings.begin(), warnings.end(), alike)) warnings.push_back(warning);
  }
}

}  // namespace

Estimation::Estimation(const Model& model, const Request& request, const Options& options)
    : request_(request), options_(options), observed_(model.state().parameters) {
  check_options(options, model.size());
  check(request);
  require(!request.intervals || options.samples != 1, mention::Argument{"samples"},
          " is 1; an interval needs two or more");
  for (const Quantity& quantity : std::exchange(request_.quantities, {}))
    queries_.push_back(query_of(quantity, model));
  const auto requested = [model, load = request.load] {
    return std::make_unique<Setting>(model, load);
  };
  std::unique_ptr<Setting> first = requested();
  loaded_ = !first->forcing.idle();
  std::string first_name;  // the request's own setting has none

  // A request without a load borrows the first that a quantity has of its own.
  const auto lender = std::find_if(queries_.begin(), queries_.end(),
                                   [](const Query& query) { return !query.load_name.empty(); });
  if (!loaded_ && request.load.boundary.empty() && lender != queries_.end()) {
    if (auto lent = lender->own_setting(); lent->structure.size == model.size())
      first = std::move(lent), first_name = lender->load_name;
    const auto reads_load = [](const Query& query) { return query.reads_load; };
    require(!first_name.empty() || std::none_of(queries_.begin(), queries_.end(), reads_load),
            "some quantities need a load, and none is given. A conductivity's own load cannot "
            "serve, since it does not hold the grounded regions fixed; give sources or boundary "
            "values");
  }
  own_load_ = first->own_load;

  std::map<std::string, size_t> shared = {{first_name, 0}};
  parts_.resize(1);
  for (size_t q = 0; q < queries_.size(); ++q) {
    const Query& query = queries_[q];
    size_t part = query.reads_load ? 0 : parts_.size();
    if (!query.reads_load && (!query.own_setting || !query.load_name.empty()))
      part = shared.emplace(query.load_name, part).first->second;
    if (part == parts_.size())
      parts_.push_back({query.own_setting ? query.own_setting : requested});
    parts_[part].quantities.push_back(q);
  }

  // The other settings are built here only to find their slots, and to show mistakes early.
  slots_.resize(queries_.size());
  for (size_t part = 0; part < parts_.size(); ++part) {
    const std::unique_ptr<Setting> other = part ? parts_[part].build() : nullptr;
    for (const size_t q : parts_[part].quantities)
      slots_[q] = queries_[q].ask(part ? *other : *first);
  }
  first_ = std::make_shared<const Inference>(std::move(first), request_, options_, true);
}

std::shared_ptr<const Inference> Estimation::inference(size_t part) const {
  if (part == 0) return first_;
  const std::lock_guard lock(mutex_);
  if (latest_.first != part) {
    latest_ = {};
    std::unique_ptr<Setting> setting = parts_.at(part).build();
    for (const size_t q : parts_[part].quantities) queries_[q].ask(*setting);
    latest_ = {part,
               std::make_shared<const Inference>(std::move(setting), request_, options_, false)};
  }
  return latest_.second;
}

std::vector<Moments> Estimation::blocks(int stage, Index first, Index last) const {
  return stage < 0 ? inference(~stage)->blocks(first, last)
                   : first_->method_blocks(stage, first, last);
}

Solution Estimation::run(const Remote& remote) const {
  const auto pairs = std::count_if(queries_.begin(), queries_.end(),
                                   [](const Query& query) { return query.has_currents; });
  const Wanted wanted{!loaded_ && pairs > 0, pairs <= kMostKeptCurrents};
  Solution solution;
  Report& report = solution.report;
  solution.quantities.resize(queries_.size());
  Currents currents = wanted.sum ? Currents() : first_->currents();
  for (size_t part = 0; part < parts_.size(); ++part) {
    Inference::Result result = inference(part)->run(remote, at_stage(remote, ~int(part)), wanted);
    if (part == 0) {
      report = result.report;
      solution.x = column(result.x, &Interval::value);
      solution.low = column(result.x, &Interval::low);
      solution.high = column(result.x, &Interval::high);
      solution.deviation = column(result.x, &Interval::deviation);
      solution.plain = column(result.x, &Interval::plain);
    }
    report.samples = std::max(report.samples, result.report.samples);
    report.converged &= result.report.converged;
    add_new(result.report.warnings, report.warnings);
    for (const Outcome& outcome : result.outcomes)
      add_new(outcome.warnings, report.warnings), currents += outcome.summed;
    for (const size_t q : parts_[part].quantities) {
      Outcome& outcome = result.outcomes[slots_[q].response];
      solution.quantities[q] = outcome.numbers[slots_[q].number];
      if (!outcome.each.empty())
        solution.pair_currents[int(q)] = std::move(outcome.each[slots_[q].number]);
    }
  }
  solution.parameters = report.denoised.empty() ? *observed_ : report.denoised;
  solution.currents = std::move(currents.unknowns);
  solution.ground_currents = std::move(currents.ground);
  solution.summed = wanted.sum ? int(pairs) : 0;
  solution.own_load = own_load_;
  return solution;
}

Model as_stationary(const Model& chain, Request& request, const Options& options) {
  const Method method = request.method.value_or(Automatic());
  require(std::holds_alternative<Automatic>(method) || std::holds_alternative<Posterior>(method) ||
              std::holds_alternative<Naive>(method),
          mention::Argument{"method"}, " is ", method_name(method),
          "; a stationary distribution takes auto, posterior or naive");
  return restructured(chain, chain.state().structure->stationary(
                                 chain.parameters(), request.load.sources, options.solver));
}

}  // namespace detail

Solution stationary(const Model& chain, Request request, const Options& options) {
  const Model model = detail::as_stationary(chain, request, options);
  return estimate(model, request, options);
}

Solution estimate(const Model& model, const Request& request, const Options& options) {
  return detail::Estimation(model, request, options).run();
}

}  // namespace opshift
