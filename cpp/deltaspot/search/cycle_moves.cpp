#include "deltaspot/search/cycle_moves.hpp"

#include <set>
#include <utility>

#include "background/robust.hpp"
#include "deltaspot/screen.hpp"
#include "deltaspot/search/one_offs.hpp"
#include "deltaspot/search/proposals.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr std::size_t kOneOffShare = 3;  // one-offs at one turn in so many set its shape
constexpr int kMostNudges = 12;
constexpr double kWorthANudge = 0.3;  // nats
// A cycle replaces the one-offs at its occurrences, unless they are this many times weightier.
constexpr double kCoveredIfShared = 3, kCoveredIfFree = 6;
constexpr int kWidestCovered = 2;  // times the width of the occurrence and a tick

// Aligning moves each occurrence by up to kReach ticks, on a grid of origins and periods.
constexpr int kReach = 2;
constexpr int kAlignSteps = 24;            // to each side
constexpr double kAlignShift = 1.2;        // ticks that the last step moves the middle or the ends
constexpr std::size_t kMostAligned = 200;  // occurrences

// With `turns` fewer occurrences at the start, or more if that is negative.
CyclicShock starting_later(CyclicShock cycle, int turns) {
  cycle.origin += turns * cycle.period;
  if (cycle.is_shared()) return cycle;
  Values& strengths = cycle.strengths;
  if (turns < 0) strengths.insert(strengths.begin(), -turns, typical_strength(cycle));
  if (turns > 0 && strengths.size() > turns + 1U) {
    strengths.erase(strengths.begin(), strengths.begin() + turns);
  }
  return cycle;
}

// Shifted, at another width, and without a first occurrence that has slid off the data.
CyclicShock moved(CyclicShock cycle, int shift, int width, int onset) {
  for (double& strength : cycle.strengths) strength *= std::sqrt(1.0 * cycle.width / width);
  cycle.origin += shift;
  cycle.width = width;
  if (cycle.dates) cycle.dates->offset += shift;
  return starting_later(cycle, cycle.origin <= onset - 1 ? 1 : 0);
}

// The first tick of the occurrence that a one-off touches, unless it is too wide to be that.
std::optional<int> occurrence_under(const OneOff& shock, const std::vector<int>& begins,
                                    int width) {
  const auto next = std::lower_bound(begins.begin(), begins.end(), shock.begin - width);
  if (next == begins.end() || *next > shock.pulse().end ||
      shock.width > kWidestCovered * (width + 1))
    return {};
  return *next;
}

// Removes the one-offs whose work the cycle would take over, and returns them.
std::vector<OneOff> drop_covered(const Problem& problem, const CyclicShock& cycle,
                                 TrialModel& model) {
  const std::vector<int> begins = problem.begins(cycle);
  const double heaviest = (cycle.is_shared() ? kCoveredIfShared : kCoveredIfFree) *
                          std::log1p(typical_strength(cycle)) * cycle.width;
  const auto stays = [&](const OneOff& shock) {
    return !occurrence_under(shock, begins, cycle.width) ||
           std::log1p(shock.strength) * shock.width >= heaviest;
  };
  const auto end = std::stable_partition(model.one_offs.begin(), model.one_offs.end(), stays);
  std::vector<OneOff> covered(end, model.one_offs.end());
  model.one_offs.erase(end, model.one_offs.end());
  return covered;
}

CyclicShock shared(CyclicShock cycle) {
  cycle.strengths = {typical_strength(cycle)};
  return cycle;
}

// The cycles one step from this one, in start, width or the sharing of strengths.
std::vector<CyclicShock> neighbours(const Problem& problem, int onset, const CyclicShock& cycle) {
  std::vector<CyclicShock> found;
  for (const auto [shift, stretch] : nudges(cycle.width)) {
    if (cycle.width + stretch > 0)
      found.push_back(moved(cycle, shift, cycle.width + stretch, onset));
  }
  if (cycle.origin - cycle.period > onset - 1) found.push_back(starting_later(cycle, -1));
  if (const auto turns = static_cast<int>((cycle.origin - onset) / cycle.period); turns > 1) {
    found.push_back(starting_later(cycle, -turns));
  }
  found.push_back(starting_later(cycle, 1));
  if (!cycle.is_shared()) {
    found.push_back(shared(cycle));
  } else if (problem.begins(cycle).size() <= kMostFreeStrengths) {
    found.push_back(freed(problem, cycle));
  }
  return found;
}

// Walks one cycle downhill through its neighbours.
void nudge(const Problem& problem, TrialModel& model, std::size_t position) {
  const auto key = [&](const CyclicShock& cycle) {
    return std::tuple(std::lround(cycle.origin), cycle.width, cycle.is_shared());
  };
  std::set tried{key(model.cycles[position])};
  for (int step = 0; step < kMostNudges; ++step) {
    const TrialModel from = model;
    for (CyclicShock& cycle : neighbours(problem, from.base.onset, from.cycles[position])) {
      if (cycle.width > kWidestCycle * cycle.period || !tried.insert(key(cycle)).second) continue;
      TrialModel trial = from;
      if (cycle.origin < from.cycles[position].origin - cycle.period / 2) {
        drop_covered(problem, cycle, trial);  // it has gained occurrences
      }
      trial.cycles[position] = std::move(cycle);
      problem.offer(model, std::move(trial), kBrief);
    }
    if (model.cost > from.cost - kWorthANudge) return;
  }
}

// The origin and period at which the occurrences save most. `trials` has a row for each, with the
// ticks within kReach of its present start.
std::pair<double, double> best_line(const Problem& problem, const TrialModel& model,
                                    CyclicShock cycle, const std::vector<int>& begins,
                                    const std::vector<Trial>& trials) {
  const double middle = static_cast<double>(begins.size() - 1) / 2;
  const double old_period = cycle.period;
  const double centre = cycle.origin + middle * old_period;
  Values periods{std::round(old_period)};
  for (const UsualPeriod& usual : problem.prices.usual) periods.push_back(usual.ticks);
  for (int i = -kAlignSteps; i <= kAlignSteps; ++i) {
    periods.push_back(old_period + kAlignShift * i / kAlignSteps / middle);
  }
  std::vector<std::pair<double, double>> best;
  double most = -HUGE_VAL;
  for (const double period : periods) {
    if (std::abs(period - old_period) * middle > kReach) continue;
    if (period < std::max(cycle.width + 1.0, kShortestPeriod)) continue;
    cycle.period = period;
    const double price = problem.prices.timing(cycle, nullptr, 0);
    for (int i = -kAlignSteps; i <= kAlignSteps; ++i) {
      const double origin = centre - middle * period + kAlignShift * i / kAlignSteps;
      double saving = 0;
      for (std::size_t k = 0; k < begins.size(); ++k) {
        // Truncation rounds up here, since the argument is positive wherever it matters.
        const double place =
            origin + static_cast<double>(k) * period - begins[k] + kReach + 1 - kSlack;
        if (place >= 0 && place < 2 * kReach + 1) {
          saving += trials[k * (2 * kReach + 1) + static_cast<std::size_t>(place)].saving;
        }
      }
      const double nats = saving * model.nats_per_square() - price;
      if (nats > most) best.clear();
      if (nats >= most) best.emplace_back(origin, period);
      most = std::max(most, nats);
    }
  }
  // Among equals, the middle one is the safest guess for later occurrences.
  return best.empty() ? std::pair(cycle.origin, old_period) : best[best.size() / 2];
}

// Fits the cycle's line through its occurrences. One that is a tick off can cost more than the
// whole cycle, and moving only the origin or only the period mends one while it breaks another.
void align(const Problem& problem, TrialModel& model, std::size_t position) {
  CyclicShock cycle = model.cycles[position];
  const std::vector<int> begins = problem.begins(cycle);
  const bool is_plain = cycle.period == std::round(cycle.period) &&
                        problem.prices.timing(cycle, nullptr, 0) < problem.prices.tick;
  if (cycle.dates || problem.prices.is_settled || is_plain || begins.size() < 2 ||
      begins.size() > kMostAligned)
    return;
  TrialModel trial = model;
  Path path(*model.path);
  take_away(drop_covered(problem, cycle, trial), path);
  take_away(problem, cycle, path);
  std::vector<Pulse> pulses;
  for (const int begin : begins) {
    for (int t = begin - kReach; t <= begin + kReach; ++t) {
      const int inside = std::clamp(t, 0, problem.n - 1);
      pulses.push_back({inside, std::min(inside + cycle.width, problem.n)});
    }
  }
  const auto trials = path.best_strengths(pulses, problem.cancel);
  std::tie(cycle.origin, cycle.period) = best_line(problem, model, cycle, begins, trials);
  if (cycle.period == std::round(cycle.period)) cycle.origin = std::ceil(cycle.origin - kSlack);
  if (cycle.period == model.cycles[position].period && problem.begins(cycle) == begins &&
      trial.one_offs.size() == model.one_offs.size()) {
    model.cycles[position].origin = cycle.origin;
    return;
  }
  trial.cycles[position] = std::move(cycle);
  problem.offer(model, std::move(trial));
}

}  // namespace

double typical_strength(const CyclicShock& cycle) {
  return background::quantile(cycle.strengths, 0.5);
}

CyclicShock freed(const Problem& problem, CyclicShock cycle) {
  cycle.strengths.resize(std::max<std::size_t>(problem.begins(cycle).size(), 1),
                         cycle.strengths.back());
  return cycle;
}

void take_away(const Problem& problem, const CyclicShock& cycle, Path& path) {
  std::vector<Pulse> pulses;
  Values changes;
  for (const int begin : problem.begins(cycle)) {
    changes.push_back(-cycle.strength(pulses.size()));
    pulses.push_back({begin, std::min(begin + cycle.width, problem.n)});
  }
  path.add_all(pulses, changes);
}

void take_away(const std::vector<OneOff>& shocks, Path& path) {
  std::vector<Pulse> pulses;
  Values changes;
  for (const OneOff& shock : shocks) {
    pulses.push_back(shock.pulse());
    changes.push_back(-shock.strength);
  }
  path.add_all(pulses, changes);
}

TrialModel with_cycle(const Problem& problem, TrialModel model, std::size_t position,
                      CyclicShock cycle) {
  // Screening understates a strong cycle, so it takes the shape of the one-offs that it replaces.
  const std::vector<int> begins = problem.begins(cycle);
  Values shifts, widths, strengths;
  for (const OneOff& shock : model.one_offs) {
    const std::optional<int> begin = occurrence_under(shock, begins, cycle.width);
    if (!begin) continue;
    shifts.push_back(shock.begin - *begin);
    widths.push_back(shock.width);
    strengths.push_back(shock.strength);
  }
  if (shifts.size() >= 2 && kOneOffShare * shifts.size() >= begins.size()) {
    const auto median = [](const Values& values) { return background::quantile(values, 0.5); };
    cycle = moved(cycle, static_cast<int>(median(shifts)), static_cast<int>(median(widths)),
                  model.base.onset);
    std::fill(cycle.strengths.begin(), cycle.strengths.end(), median(strengths));
  }
  if (model.rates == Rates::kHeld) model.rates = Rates::kFast;
  drop_covered(problem, cycle, model);
  if (position == model.cycles.size()) model.cycles.emplace_back();
  model.cycles[position] = std::move(cycle);
  return model;
}

void settle(const Problem& problem, TrialModel& model, std::size_t position) {
  align(problem, model, position);
  const double before = model.cost;
  nudge(problem, model, position);
  if (model.cost < before - kWorthANudge) align(problem, model, position);
}

}  // namespace burstkit::deltaspot
