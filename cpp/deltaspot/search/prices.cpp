#include "deltaspot/search/prices.hpp"

#include <algorithm>

namespace burstkit::deltaspot {
namespace {

constexpr double kBit = 0.6931471805599453;
constexpr double kFlag = kBit / 2;  // whether an occurrence has a strength
constexpr double kDoubtPerTick = 0.03;
constexpr double kSamePeriod = 2e-4;  // the largest relative gap to a usual one

// The prices of a date each year and of a day each month. A rule by weekday adds kWeekday, and also
// kUnnamedDay unless it falls on that weekday, as "the fourth Thursday" does.
constexpr double kYearlyDate = 0.5, kMonthlyDate = 3, kWeekday = 3, kUnnamedDay = 2;

// The price of an occurrence that does not show. Without it a short period collects stray spikes.
constexpr double kFamiliarBlank = 0.5, kBlank = 4;
constexpr double kLeastShown = 1.0 / 3;
// This many clear occurrences, and this share of all, leave no doubt about the period.
constexpr int kFewestClear = 4;
constexpr double kLeastClear = 0.75;

}  // namespace

Prices::Prices(int known, std::vector<UsualPeriod> usual)
    : usual(std::move(usual)),
      tick(std::log(known)),
      real(tick / 2),
      strength(real),
      span(known),
      doubt(kDoubtPerTick * known) {}

// Widths follow the prior 1 / (w (w + 1)), and a bit tells one-offs from cycles.
double Prices::one_off(int width) const {
  return kBit + tick + std::log(width * (width + 1.0)) + real;
}

double Prices::alone(const CyclicShock& cycle) const {
  if (const auto& dates = cycle.dates) {
    const double weekday = kWeekday + (dates->offset % 7 == 0 ? 0 : kUnnamedDay);
    return (dates->month ? kYearlyDate : kMonthlyDate) + (dates->weekday ? weekday : 0);
  }
  double price = tick + (cycle.period == std::round(cycle.period) ? 0 : real) + doubt;
  for (const auto& [ticks, usual_price] : usual) {
    if (std::abs(cycle.period / ticks - 1) > kSamePeriod) continue;
    price = std::min(price, usual_price + (cycle.period == ticks ? 0 : real));
  }
  return price;
}

double Prices::timing(const CyclicShock& cycle, const CyclicShock* others,
                      std::size_t count) const {
  const auto is_same = [&](const CyclicShock& other) { return other.period == cycle.period; };
  return !cycle.dates && std::any_of(others, others + count, is_same) ? kBit : alone(cycle);
}

double Prices::shocks(const TrialModel& model) const {
  double total = 0;
  for (const OneOff& shock : model.one_offs) total += one_off(shock.width);
  for (std::size_t i = 0; i < model.cycles.size(); ++i) {
    const CyclicShock& cycle = model.cycles[i];
    total += one_off(cycle.width) + timing(cycle, model.cycles.data(), i);
    if (cycle.is_shared()) continue;
    // A flag for each, and a real unless it is zero.
    for (const double own : cycle.strengths)
      total += (is_settled ? 0 : kFlag) + (own > 0 ? strength : 0);
    total -= strength;
  }
  return total;
}

double Prices::attendance(const CyclicShock& cycle, double timing, Attendance seen) const {
  if (is_settled) return seen.count >= 2 ? 0 : HUGE_VAL;
  const int needed = fewest(cycle);
  if (seen.shown < needed || seen.shown < kLeastShown * seen.count) return HUGE_VAL;
  const bool is_sure = seen.clear >= kFewestClear && seen.clear >= kLeastClear * seen.count;
  const bool is_doubted = !cycle.dates && alone(cycle) >= tick + doubt;
  if (is_doubted && seen.shown < std::min(seen.count, kFewestClear)) return HUGE_VAL;
  return (seen.count - seen.shown) * (alone(cycle) <= kFamiliarPrice ? kFamiliarBlank : kBlank) -
         (is_sure && is_doubted && timing > doubt ? doubt : 0);
}

int Prices::fewest(const CyclicShock& cycle) const {
  return alone(cycle) <= kFamiliarPrice && span < 3 * cycle.period ? 2 : 3;
}

}  // namespace burstkit::deltaspot
