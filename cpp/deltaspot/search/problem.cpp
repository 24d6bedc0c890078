#include "deltaspot/search/problem.hpp"

#include <numeric>
#include <utility>

namespace burstkit::deltaspot {
namespace {

constexpr double kFastExcess = 0.03, kFastDelta = 0.3, kFastGamma = 0.3;
constexpr double kStrongest = 1e4;
constexpr double kNoiseFloor = 3e-3;     // smaller residuals are not worth explaining
constexpr double kLongestMemory = 0.85;  // any more, and the fit may wander from the data
constexpr double kShows = 3;             // nats from which an occurrence counts as having happened
constexpr double kClearFall = 2;         // deviations; a shock during such a fall is no event
constexpr double kGoalSlack = 2;         // nats that a fit may yet gain from a better memory
constexpr double kRootOffset = 0.03;     // of the peak; below it, misfits count as they are

double highest(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.0,
                         [](double most, double value) { return value > most ? value : most; });
}

template <class Function>
Values mapped(Values values, Function function) {
  for (double& value : values) value = function(value);
  return values;
}

int first_positive(const Values& values) {
  const auto found = std::find_if(values.begin(), values.end(), [](double x) { return x > 0; });
  return static_cast<int>(found - values.begin());
}

int count_known(const Values& values, int first) {
  const auto is_known = [](double value) { return !std::isnan(value); };
  return static_cast<int>(std::count_if(values.begin() + first, values.end(), is_known));
}

bool is_sound(const CyclicShock& cycle) {
  constexpr int kShortestMonth = 28, kShortestYear = 364;  // days between anchors
  if (!cycle.dates) return cycle.width <= cycle.period;
  return std::abs(cycle.dates->offset) <= kFarthestOffset &&
         cycle.width <= (cycle.dates->month ? kShortestYear : kShortestMonth);
}

// The squared change that a shock makes to the residuals, which grows as ln(1 + strength). `size`
// is that of one more unit of strength, and is 0 if the shock already reaches everyone.
double effect_of(double strength, double size) {
  const double units = (1 + strength) * std::log1p(strength);
  return size == 0 && strength > 0 ? HUGE_VAL : units * units * size;
}

// How far the data lie, while a shock shows, below where they were. NaN if any is missing.
double fall_under(const Values& logs, int begin, int width) {
  const int count = std::min(width, static_cast<int>(logs.size()) - begin - 1);
  const auto shown = logs.begin() + begin + 1;
  return logs[begin] - std::accumulate(shown, shown + count, 0.0) / count;
}

double memory_of(const simd::Ticks& ticks) {
  const Eigen::Map<const Eigen::VectorXd> misfit(ticks.misfit, ticks.n);
  return misfit.head(ticks.n - 1).dot(misfit.tail(ticks.n - 1)) / (misfit.squaredNorm() + 1e-300);
}

}  // namespace

Problem::Problem(const Values& counts, bool is_logarithmic, std::vector<UsualPeriod> usual,
                 Calendar calendar, Cancel& cancel)
    : n(static_cast<int>(counts.size())),
      peak(highest(counts)),
      values(mapped(counts, [this](double count) { return count / peak; })),
      first(first_positive(values)),
      known(count_known(values, first)),
      offset(is_logarithmic ? steadying_offset(values, first) : kRootOffset),
      logs(mapped(values, [this](double value) { return std::log(value + offset); })),
      weights(is_logarithmic ? noise_weights(logs, first) : Values(n, 1)),
      series(values.data(), weights.data(), n, is_logarithmic, offset, 0),
      prices(known, std::move(usual)),
      calendar(std::move(calendar)),
      longest_memory(kLongestMemory),
      cancel(cancel) {}

std::vector<int> Problem::begins(const CyclicShock& cycle) const {
  std::vector<int> ticks;
  if (cycle.dates) {
    const double earliest = std::max(cycle.origin - cycle.period / 2, 0.0);
    for (const int tick : calendar.ticks(*cycle.dates)) {
      if (tick >= earliest && tick < n - 1) ticks.push_back(tick);
    }
    return ticks;
  }
  for (int k = 0;; ++k) {
    const double tick = std::ceil(cycle.origin - kSlack + k * cycle.period);
    if (tick >= n - 1) return ticks;
    ticks.push_back(static_cast<int>(tick));
  }
}

std::optional<Candidate> Problem::candidate(const TrialModel& model) const {
  std::vector<Occurrence> occurrences;
  Values x;
  for (const CyclicShock& cycle : model.cycles) {
    const std::vector<int> ticks = begins(cycle);
    if (ticks.empty() || ticks[0] < 0 || !is_sound(cycle)) return std::nullopt;
    for (std::size_t k = 0; k < ticks.size(); ++k) {
      if (k == 0 || !cycle.is_shared()) x.push_back(cycle.strength(k));
      occurrences.push_back(
          {{ticks[k], std::min(ticks[k] + cycle.width, n)}, static_cast<int>(x.size()) - 1});
    }
  }
  for (const OneOff& shock : model.one_offs) {
    occurrences.push_back({shock.pulse(), static_cast<int>(x.size())});
    x.push_back(shock.strength);
  }
  if (x.size() > most_strengths) return std::nullopt;
  x.insert(x.end(), model.base.x.begin(), model.base.x.end());
  Series remembering = series;
  remembering.memory = std::min(model.memory, longest_memory);
  return Candidate{std::move(remembering), model.base, std::move(occurrences),
                   Eigen::Map<Eigen::VectorXd>(x.data(), static_cast<Eigen::Index>(x.size()))};
}

Settings Problem::bounds(const TrialModel& model, Eigen::Index variables) const {
  Settings settings = Settings::Zero(variables, 4);
  settings.col(kUpper).setConstant(kStrongest);
  auto base = settings.bottomRows<kCoordinates>();
  for (int i = 0; i < (grows(model) ? kCoordinates : kGrowth); ++i) {
    base(i, kLower) = kLowest[i];
    base(i, kUpper) = kHighest[i];
  }
  if (!grows(model)) base(kGrowth, kUpper) = 0;
  if (model.rates == Rates::kHeld) {
    for (const Coordinate rate : {kExcess, kDelta, kGamma}) {
      base.row(rate).head<2>().setConstant(model.base.x[rate]);
    }
  } else if (model.rates == Rates::kFast) {
    base(kExcess, kLower) = std::min(kFastExcess, model.base.x[kExcess]);
    base(kDelta, kLower) = kFastDelta;
    base(kGamma, kLower) = kFastGamma;
  }
  return settings;
}

double Problem::price(const TrialModel& model) const {
  return prices.shocks(model) + (grows(model) ? prices.growth() : 0);
}

double Problem::price_of_attendance(const TrialModel& model, const Eigen::VectorXd& sizes) const {
  double total = 0;
  const double* size = sizes.data();
  for (std::size_t i = 0; i < model.cycles.size(); ++i) {
    const CyclicShock& cycle = model.cycles[i];
    const std::vector<int> ticks = begins(cycle);
    Attendance seen{static_cast<int>(ticks.size()), 0, 0};
    const int sharing = cycle.is_shared() ? seen.count : 1;
    const double alone = prices.one_off(cycle.width);
    const double clear_fall = kClearFall * std::sqrt(model.variance);
    for (std::size_t k = 0; k < cycle.strengths.size(); ++k, ++size) {
      if (sharing == 1 && fall_under(logs, ticks[k], cycle.width) > clear_fall) continue;
      const double nats = effect_of(cycle.strengths[k], *size) * model.nats_per_square();
      seen.shown += nats > kShows ? sharing : 0;
      seen.clear += nats > alone * sharing ? sharing : 0;
    }
    total += prices.attendance(cycle, prices.timing(cycle, model.cycles.data(), i), seen);
  }
  return total;
}

void Problem::adopt(Fitted found, TrialModel& model) const {
  const double* x = found.x.data();
  for (CyclicShock& cycle : model.cycles) {
    const std::size_t count = cycle.is_shared() ? 1 : begins(cycle).size();
    cycle.strengths.assign(x, x + count);
    x += count;
  }
  for (OneOff& shock : model.one_offs) shock.strength = *x++;
  std::copy_n(x, kCoordinates, model.base.x.begin());
  const double memory = memory_of(found.path.ticks());
  model.memory = memory > 0 ? std::min(memory, longest_memory) : 0;
  model.variance = found.path.remember(model.memory) / known + kNoiseFloor * kNoiseFloor;
  model.converged = found.converged;
  model.path = std::make_shared<const Path>(std::move(found.path));
  model.cost = known / 2.0 * std::log(model.variance) + price(model) +
               price_of_attendance(model, found.sizes);
  if (!std::isfinite(model.cost)) model.cost = HUGE_VAL;
}

TrialModel Problem::fit(TrialModel model, Effort effort, double below) const {
  model.cost = model.variance = HUGE_VAL;
  std::optional<Candidate> start = candidate(model);
  if (!start) return model;
  // The goal is the sum of squares at which the model would cost `below`. It allows for cycles
  // getting cheaper in the fit, as a strength falls to zero or a period ceases to be doubted.
  const double relief =
      model.cycles.empty() ? 0 : prices.real + std::min(prices.doubt, prices.tick);
  const double goal = std::exp(2 * (below + kGoalSlack + relief - price(model)) / known) * known;
  const Settings settings = bounds(model, start->x.size());
  adopt(deltaspot::fit(std::move(*start), settings, effort.iterations, effort.tolerance, goal,
                       cancel),
        model);
  return model;
}

bool Problem::offer(TrialModel& best, TrialModel rival, Effort effort) const {
  return keep_cheaper(best, fit(std::move(rival), effort, best.cost));
}

std::vector<int> width_ladder(int n) {
  constexpr int kWidestShare = 6;  // one part in so many
  std::vector<int> widths = {1,  2,  3,  4,  5,  6,  8,  10,  13,  16,
                             20, 26, 32, 40, 52, 66, 84, 108, 140, 180};
  while (widths.size() > 1 && widths.back() > n / kWidestShare) widths.pop_back();
  return widths;
}

}  // namespace burstkit::deltaspot
