#include "estimate/estimation.hpp"

#include "response/shared_sites.hpp"

namespace opshift {
namespace detail {
namespace {

constexpr int kMostKeptCurrents = 32;

// A setting for each right-hand side.
Settings settings_of(const Model& model, const Load& load) {
  check_sources(load.sources, model.size());
  Settings settings;
  auto next = load.sources.begin();
  do {
    const auto first = std::exchange(next, next + (load.sources.empty() ? 0 : model.size()));
    settings.push_back(std::make_unique<Setting>(model, Load{{first, next}, load.boundary}));
  } while (next != load.sources.end());
  return settings;
}

Settings only(std::unique_ptr<Setting> setting) {
  Settings settings;
  settings.push_back(std::move(setting));
  return settings;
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
  check(Precision{request.level, request.rtol}, options, request.intervals);
  for (const Quantity& quantity : std::exchange(request_.quantities, {}))
    queries_.push_back(query_of(quantity, model));
  share_sites(model, options, queries_);
  Settings first = settings_of(model, request.load);
  request_.load = {};
  const auto requested = [model, load = first[0]->load] {
    return std::make_unique<Setting>(model, load);
  };
  loaded_ = first.size() > 1 || !first[0]->forcing.idle();
  std::string first_name;  // the request's own setting has none

  // A request without a load borrows the first that a quantity has of its own.
  const auto lender = std::find_if(queries_.begin(), queries_.end(),
                                   [](const Query& query) { return !query.load_name.empty(); });
  if (!loaded_ && request.load.boundary.empty() && lender != queries_.end()) {
    if (auto lent = lender->own_setting(); lent->structure.size == model.size())
      first[0] = std::move(lent), first_name = lender->load_name;
    const auto reads_load = [](const Query& query) { return query.reads_load; };
    require(!first_name.empty() || std::none_of(queries_.begin(), queries_.end(), reads_load),
            "some quantities need a load, and none is given. A conductivity's own load cannot "
            "serve, since it does not hold the grounded regions fixed; give sources or boundary "
            "values");
  }
  own_load_ = first[0]->own_load;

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
  slots_.push_back(ask(0, first));
  for (size_t part = 1; part < parts_.size(); ++part)
    slots_.push_back(ask(part, only(parts_[part].build())));
  first_ = std::make_shared<const Inference>(std::move(first), request_, options_, true);
}

std::vector<std::vector<Slot>> Estimation::ask(size_t part, const Settings& settings) const {
  std::vector<std::vector<Slot>> slots;
  for (const size_t q : parts_[part].quantities) {
    const bool each = queries_[q].reads_load && !queries_[q].whole;
    std::vector<Slot>& own = slots.emplace_back();
    for (size_t load = each ? 0 : settings.size() - 1; load < settings.size(); ++load)
      own.push_back(queries_[q].ask(*settings[load]));
  }
  return slots;
}

std::shared_ptr<const Inference> Estimation::inference(size_t part) const {
  if (part == 0) return first_;
  const std::lock_guard lock(mutex_);
  if (latest_.first != part) {
    latest_ = {};
    Settings settings = only(parts_.at(part).build());
    ask(part, settings);
    latest_ = {part,
               std::make_shared<const Inference>(std::move(settings), request_, options_, false)};
  }
  return latest_.second;
}

std::vector<Moments> Estimation::blocks(int stage, Index first, Index last) const {
  return stage < 0 ? inference(~stage)->blocks(first, last)
                   : first_->method_blocks(stage, first, last);
}

Solution Estimation::run(const Remote& remote) {
  require(bool(first_), "this estimate has been run already");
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
      first_ = nullptr;
      report = std::move(result.report), result.report = {};
      solution.x = std::move(result.x), solution.plain = std::move(result.plain);
      solution.low = std::move(result.low), solution.high = std::move(result.high);
      solution.deviation = std::move(result.deviation), solution.fields = std::move(result.fields);
    }
    report.samples = std::max(report.samples, result.report.samples);
    report.converged &= result.report.converged;
    add_new(result.report.warnings, report.warnings);
    for (const std::vector<Outcome>& outcomes : result.outcomes) {
      for (const Outcome& outcome : outcomes)
        add_new(outcome.warnings, report.warnings), currents += outcome.summed;
    }
    for (size_t k = 0; k < slots_[part].size(); ++k) {
      const int q = int(parts_[part].quantities[k]);
      const std::vector<Slot>& slots = slots_[part][k];
      std::vector<Interval> numbers;
      auto load = result.outcomes.end() - Index(slots.size());
      for (const Slot slot : slots) {
        Outcome& outcome = (*load++)[slot.response];
        numbers.push_back(outcome.numbers[slot.number]);
        if (queries_[q].whole) numbers = std::move(outcome.numbers);
        if (!outcome.each.empty()) solution.pair_currents[q] = std::move(outcome.each[slot.number]);
      }
      solution.quantities[q] = numbers[0];
      if (queries_[q].whole || numbers.size() > 1) solution.arrays[q] = std::move(numbers);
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
  require(Index(request.load.sources.size()) <= chain.size(), mention::Argument{"restart"},
          " has several columns; a stationary distribution takes one");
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
