#include "deltaspot/search/search.hpp"

#include <utility>

#include "background/robust.hpp"
#include "deltaspot/search/base.hpp"
#include "deltaspot/search/cycle_moves.hpp"
#include "deltaspot/search/cycles.hpp"
#include "deltaspot/search/one_offs.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr double kLevelledMemory = 0.95;  // the longest allowed while cycles are sought
constexpr double kExactMemory = 0.1;      // misfits with less need no second start
constexpr double kLeastReach = 1.0001;

constexpr double kPromising = 15;   // nats that moving the shocks might make up
constexpr double kWorthARound = 6;  // nats that a round must save to earn another

// A curve is not steady if it spans this ratio, leaving out this share of it at each extreme.
constexpr double kLargeChange = 2, kBrieflyShare = 0.1;
constexpr double kWhiteMemory = 0.3;       // misfits with less have nothing left to describe
constexpr double kFinalStrengthPrice = 1;  // nats; twice what a strength gains by chance
constexpr std::size_t kMostFinalStrengths = 450;
constexpr Effort kFinal{60, 2e-5};

void round(const Problem& problem, TrialModel& model) {
  if (model.cost == HUGE_VAL) return;
  if (model.rates == Rates::kFree) {
    revise_growth(problem, model);
    refine_dominant(problem, model);
  }
  revise_cycles(problem, model);
  if (!problem.prices.is_settled) add_cycles(problem, model);
  if (model.rates == Rates::kHeld) {
    model.rates = Rates::kFast;
    model = problem.fit(std::move(model), kThorough);
  }
  revise_one_offs(problem, model);
  add_one_offs(problem, model);
  if (!problem.prices.is_settled) drop_chance_cycles(problem, model);
}

void try_dynamics(const Problem& problem, TrialModel& model, bool may_move_shocks) {
  const TrialModel from = model;
  for (const Dynamics dynamics : kDynamics) {
    TrialModel trial =
        problem.fit(with_dynamics(from, dynamics), kThorough, model.cost + kPromising);
    if (may_move_shocks && trial.cost < model.cost + kPromising) revise_one_offs(problem, trial);
    keep_cheaper(model, std::move(trial));
  }
}

void improve(const Problem& problem, TrialModel& model) {
  const double before = model.cost;
  try_dynamics(problem, model, true);
  round(problem, model);
  if (model.cost < before - kWorthARound) round(problem, model);
}

// Whether it leaves so little pattern in the misfits that another start would not do better.
bool is_exact(const TrialModel& model) {
  return model.cost < HUGE_VAL && model.memory < kExactMemory && !model.cycles.empty();
}

TrialModel find_cycles(const Problem& logs, int onset) {
  Problem flat(levelled(logs, onset), true, logs.prices.usual, logs.calendar, logs.cancel);
  flat.longest_memory = kLevelledMemory;
  const std::vector<OneOff> rises = clear_rises(flat);
  const auto opened = [&](Dynamics dynamics, Rates rates) {
    TrialModel model = seeded(flat, steady_base(flat, onset, dynamics), rates, rises);
    revise_one_offs(flat, model);
    round(flat, model);
    return model;
  };
  TrialModel best = opened(kMiddling, Rates::kHeld);
  if (!is_exact(best)) keep_cheaper(best, opened(kSharp, Rates::kFast));
  round(flat, best);
  return best;
}

// A fitted model with the cycles and onset of `like`, and otherwise made afresh from some one-offs.
TrialModel afresh(const Problem& problem, const TrialModel& like,
                  const std::vector<OneOff>& shocks) {
  const Model base = steady_base(problem, like.base.onset, kMiddling);
  TrialModel model = seeded(problem, base, Rates::kFast, shocks);
  model.cycles = like.cycles;
  model = problem.fit(std::move(model), kThorough);
  // While the dynamics are fast, since slow ones would stand in for a step.
  revise_growth(problem, model);
  revise_one_offs(problem, model);
  add_one_offs(problem, model);
  model.rates = Rates::kFree;
  return problem.fit(std::move(model), kThorough);
}

// The shocks that were found against the background, on a base at the series' own level.
TrialModel at_own_level(const Problem& logs, TrialModel model) {
  const Model& old = model.base;
  const Dynamics dynamics{std::max(old.contact() / old.x[kDelta], kLeastReach), old.x[kDelta],
                          old.x[kGamma]};
  model.rates = Rates::kFree;
  model.base = steady_base(logs, old.onset, dynamics);
  return logs.fit(std::move(model), kThorough);
}

// Whether the model says more than that the series is steady.
bool is_eventful(const Problem& problem, const TrialModel& model) {
  if (!model.cycles.empty() || !model.one_offs.empty() || problem.grows(model)) return true;
  const double* curve = model.path->ticks().infective;
  const Values later(curve + model.base.onset, curve + problem.n);
  return background::quantile(later, 1 - kBrieflyShare) >
         kLargeChange * background::quantile(later, kBrieflyShare);
}

// Less the cycles that no longer repeat often enough, whose occurrences become one-offs.
TrialModel still_valid(const Problem& problem, TrialModel model) {
  const std::vector<CyclicShock> cycles = std::exchange(model.cycles, {});
  std::vector<OneOff> apart;
  for (const CyclicShock& cycle : cycles) {
    model.cycles.push_back(cycle);
    if (problem.fit(model, kNoFit).cost < HUGE_VAL) continue;
    model.cycles.pop_back();
    add_as_one_offs(problem, cycle, apart);
  }
  model.one_offs.insert(model.one_offs.end(), apart.begin(), apart.end());
  return model;
}

// Unfitted, with a strength for each occurrence of as many cycles as there is room for.
TrialModel with_free_strengths(const Problem& problem, TrialModel model) {
  std::size_t count = model.one_offs.size();
  for (CyclicShock& cycle : model.cycles) {
    CyclicShock free = freed(problem, cycle);
    if (count + free.strengths.size() <= kMostFinalStrengths) cycle = std::move(free);
    count += cycle.strengths.size();
  }
  return model;
}

}  // namespace

TrialModel search(Problem logs, const std::vector<OneOff>& known) {
  const TrialModel found = find_cycles(logs, best_onset(logs));
  logs.prices.settle(logs.prices.real);
  TrialModel model = at_own_level(logs, found);
  if (!is_exact(model)) keep_cheaper(model, afresh(logs, found, known));
  improve(logs, model);
  return model;
}

TrialModel resume(const Problem& logs, const TrialModel& earlier) {
  TrialModel fresh;
  fresh.base = steady_base(logs, best_onset(logs), kMiddling);
  TrialModel best = logs.fit(fresh, kThorough);
  TrialModel warm = still_valid(logs, earlier);
  keep_cheaper(best, logs.fit(warm));
  // A new peak can outgrow the old population, which only a fresh base mends.
  warm.base = fresh.base;
  logs.offer(best, std::move(warm), kThorough);
  round(logs, best);
  return best;
}

TrialModel finish(const Problem& logs, Problem roots, TrialModel model) {
  roots.prices.settle(kFinalStrengthPrice);
  // Square roots would take the noise of a quiet series, or of a peak that is well described, for
  // shocks.
  if (model.memory >= kWhiteMemory && is_eventful(logs, model)) {
    Problem weighted = roots;
    // On logarithms a stretch full of peaks looks like a loud era, so that counts for less here.
    Values weights = logs.weights;
    for (double& weight : weights) weight = std::sqrt(weight);
    weighted.series = {roots.values.data(), weights.data(), roots.n, false, roots.offset, 0};
    model = weighted.fit(std::move(model), kThorough);
    keep_cheaper(model, afresh(weighted, model, clear_rises(weighted)));
    improve(weighted, model);
  }

  // Weights and memory guard the choice of shocks, but let the curve stray from the data.
  roots.longest_memory = 0;
  model = roots.fit(std::move(model), kThorough);
  if (is_eventful(roots, model)) try_dynamics(roots, model, false);
  if (!model.cycles.empty())
    keep_cheaper(model, roots.fit(with_free_strengths(roots, model), kThorough));
  if (roots.grows(model)) {  // it may only have been making up for shared strengths
    TrialModel level = model;
    level.base.growth_start = roots.n;
    level = roots.fit(std::move(level), kThorough);
    if (level.cost < model.cost - roots.prices.growth() / 2) model = std::move(level);
  }
  return roots.fit(std::move(model), kFinal);
}

}  // namespace burstkit::deltaspot
