#include "deltaspot/search/cycles.hpp"

#include <numeric>
#include <set>
#include <utility>

#include "deltaspot/search/cycle_moves.hpp"
#include "deltaspot/search/one_offs.hpp"
#include "deltaspot/search/proposals.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr std::size_t kMostCycles = 6;
constexpr std::size_t kProposals = 3;       // that are fitted
constexpr std::size_t kRivals = 2;          // that are fitted in place of a cycle
constexpr std::size_t kFewOccurrences = 5;  // of which one could carry a shared strength

TrialModel without_cycle(TrialModel model, std::size_t position) {
  model.cycles.erase(model.cycles.begin() + static_cast<std::ptrdiff_t>(position));
  return model;
}

// Whether the last cycle shows more than once, and does more than raise the level from its start
// on.
bool truly_repeats(const Problem& problem, const TrialModel& model) {
  const CyclicShock& cycle = model.cycles.back();
  const std::vector<int> begins = problem.begins(cycle);
  if (cycle.is_shared() && begins.size() <= kFewOccurrences) {
    TrialModel each = model;
    each.cycles.back() = freed(problem, cycle);
    if (problem.fit(std::move(each), kBrief).cost == HUGE_VAL) return false;
  }
  const int begin = begins[0];
  if (begin - cycle.period < model.base.onset) return true;  // the base could have done that
  TrialModel level = without_cycle(model, model.cycles.size() - 1);
  const int width = problem.n - 1 - begin;
  level.one_offs.push_back({begin, width, typical_strength(cycle) * cycle.width / cycle.period});
  level = problem.fit(std::move(level), kBrief);
  return model.cost <
         level.cost - problem.prices.one_off(width) + problem.prices.one_off(cycle.width);
}

// Adds the best cycle that shows on `path`, if it pays.
bool add_cycle(const Problem& problem, TrialModel& model, const Path& path) {
  const std::size_t position = model.cycles.size();
  TrialModel best;
  for (CyclicShock& cycle : proposed_cycles(problem, model, path, {}, kProposals)) {
    TrialModel trial = with_cycle(problem, model, position, std::move(cycle));
    keep_cheaper(best, problem.fit(std::move(trial), kUsual, best.cost));
  }
  if (best.cost == HUGE_VAL) return false;
  // It competes with one-offs that each sit exactly right.
  settle(problem, best, position);
  revise_one_offs(problem, best);
  if (best.one_offs.size() < model.one_offs.size() && best.cost >= model.cost) {
    add_one_offs(problem, best);
  }
  if (best.cost >= model.cost || !truly_repeats(problem, best)) return false;
  model = std::move(best);
  return true;
}

// Looks for a cycle again without it, at its period and at multiples and parts of that.
void refold(const Problem& problem, TrialModel& model, std::size_t position) {
  const TrialModel from = model;
  const double period = from.cycles[position].period;
  Values periods{period, 2 * period, 3 * period};
  for (const double part : {period / 2, period / 3}) {
    if (!is_overtone(problem, part)) periods.push_back(part);
  }
  Path path(*from.path);
  take_away(problem, from.cycles[position], path);
  for (CyclicShock& cycle : proposed_cycles(problem, from, path, periods, kRivals)) {
    problem.offer(model, with_cycle(problem, from, position, std::move(cycle)), kBrief);
  }
}

// Tries one-offs in place of all the cycles of one period, if they are few. Each can then find its
// own place, which shows up a cycle that only strings chance spikes together.
void dissolve(const Problem& problem, TrialModel& model, double period) {
  TrialModel trial = model;
  trial.cycles.clear();
  for (const CyclicShock& cycle : model.cycles) {
    if (cycle.period == period) {
      if (problem.begins(cycle).size() > kFewOccurrences) return;
      add_as_one_offs(problem, cycle, trial.one_offs);
    } else {
      trial.cycles.push_back(cycle);
    }
  }
  trial = problem.fit(std::move(trial), kBrief);
  revise_one_offs(problem, trial);
  keep_cheaper(model, std::move(trial));
}

// Tries one cycle, at a period that divides theirs, in place of two.
bool merge(const Problem& problem, TrialModel& model, std::size_t a, std::size_t b) {
  const auto [shorter, longer] = std::minmax(model.cycles[a].period, model.cycles[b].period);
  constexpr double kWholeMultiple = 0.02;
  if (std::abs(longer / shorter - std::round(longer / shorter)) > kWholeMultiple) return false;
  Values periods{shorter};
  if (!is_overtone(problem, shorter / 2)) periods.push_back(shorter / 2);
  Path path(*model.path);
  take_away(problem, model.cycles[a], path);
  take_away(problem, model.cycles[b], path);
  const TrialModel rest = without_cycle(model, b);
  TrialModel best;
  for (CyclicShock& cycle : proposed_cycles(problem, model, path, periods, kRivals)) {
    keep_cheaper(best, problem.fit(with_cycle(problem, rest, a, std::move(cycle)), kBrief));
  }
  if (best.cost > model.cost + problem.prices.doubt + problem.prices.growth()) return false;
  settle(problem, best, a);
  return keep_cheaper(model, std::move(best));
}

}  // namespace

void add_as_one_offs(const Problem& problem, const CyclicShock& cycle,
                     std::vector<OneOff>& shocks) {
  std::size_t k = 0;
  for (const int begin : problem.begins(cycle)) {
    const double strength = cycle.strength(k++);
    if (strength > 0 && begin >= 0)
      shocks.push_back({begin, std::min(cycle.width, problem.n - begin), strength});
  }
}

void drop_chance_cycles(const Problem& problem, TrialModel& model) {
  std::set<double> periods;
  for (const CyclicShock& cycle : model.cycles) periods.insert(cycle.period);
  for (const double period : periods) dissolve(problem, model, period);
}

void add_cycles(const Problem& problem, TrialModel& model) {
  // Cycles among the one-offs are sought first, since what those leave in the residuals repeats
  // too.
  for (bool is_among_one_offs = true; model.cycles.size() < kMostCycles && model.cost < HUGE_VAL;) {
    Path path(*model.path);
    is_among_one_offs = is_among_one_offs && model.one_offs.size() >= 2;
    if (is_among_one_offs) take_away(model.one_offs, path);
    if (add_cycle(problem, model, path)) continue;
    if (!std::exchange(is_among_one_offs, false)) return;
  }
}

void revise_cycles(const Problem& problem, TrialModel& model) {
  for (std::size_t position = model.cycles.size(); position-- > 0;) {
    const double period = model.cycles[position].period;
    const auto has_period = [&](const CyclicShock& cycle) { return cycle.period == period; };
    const bool is_settled = problem.prices.is_settled;
    const bool may_go =
        !is_settled || std::count_if(model.cycles.begin(), model.cycles.end(), has_period) > 1;
    if (may_go && problem.offer(model, without_cycle(model, position), kBrief)) continue;
    if (!is_settled) refold(problem, model, position);
    settle(problem, model, position);
  }
  if (problem.prices.is_settled) return;
  for (std::size_t b = model.cycles.size(); b-- > 1;) {
    for (std::size_t a = 0; a < b && !merge(problem, model, a, b);) ++a;
  }
}

}  // namespace burstkit::deltaspot
