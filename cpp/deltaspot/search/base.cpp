#include "deltaspot/search/base.hpp"

#include <numeric>

#include "background/robust.hpp"

namespace burstkit::deltaspot {
namespace {

// Stray counts can come long before a keyword really starts. An onset is the first positive tick
// from which a few ticks average one of these shares of the mean.
constexpr std::array<double, 3> kOnsetLevels = {0, 0.05, 0.3};
constexpr int kOnsetTicks = 8;
constexpr int kStartTicks = 3;  // whose mean is the first guess of the count at the onset

// The level is a mean of the middle half of the values in a window. That covers a share of the
// series, or the longest of a day, a week and a year that the series holds a few times.
constexpr double kLevelShare = 0.125, kFewestTurns = 2.5;
constexpr int kShortestLevel = 24;  // ticks
constexpr int kKnotsPerHalf = 6;

constexpr double kLeastLevel = 1e-7;   // of the peak
constexpr double kMostCrowding = 0.6;  // of a first guess, so that a shock can reach the peak
constexpr double kStrongestGuess = 5;

constexpr double kLeastBeforeGrowth = 0.05;
constexpr double kLeastAfterGrowth = 0.15;  // a later step cannot be told from a long shock
constexpr int kFewestAroundGrowth = 4;      // ticks
constexpr int kGrowthGuesses = 3;           // evenly spread, beside the sharpest bend
constexpr int kLongShock = 8;               // ticks from which a shock may stand in for the step
constexpr int kFirstStrides = 16;           // across the series, as the step is walked into place
constexpr int kLaterStride = 2;             // ticks, for a step that was walked before
constexpr double kWorthAStride = 0.5;       // nats

double mean_of_known(const double* first, const double* last) {
  double sum = 0;
  int count = 0;
  for (; first < last; ++first) {
    if (std::isnan(*first)) continue;
    sum += *first;
    ++count;
  }
  return sum / std::max(count, 1);
}

// Sets the rates and the population for a steady `level`. The reach is lowered if the population
// would otherwise be too small for the peak.
void hold_level(double level, Dynamics dynamics, Model& base) {
  const auto [reach, delta, gamma] = dynamics;
  const double awake = gamma / (gamma + delta);
  const double crowding = std::min((1 - 1 / reach) * awake / level, kMostCrowding);
  const double taken = crowding * level / awake;
  base.x[kCrowding] = crowding;
  base.x[kExcess] = delta * taken / (1 - taken);
  base.x[kDelta] = delta;
  base.x[kGamma] = gamma;
  base.x[kVigilant] = std::exp(base.x[kLogInfective]) * delta / gamma;
}

// The tick at which the mean of the misfits changes most.
int sharpest_bend(const Path& path, int earliest, int latest) {
  const simd::Ticks& ticks = path.ticks();
  const double span = ticks.n - ticks.onset;
  const double mean =
      std::accumulate(ticks.misfit + ticks.onset, ticks.misfit + ticks.n, 0.0) / span;
  double sum = 0;
  double best = -1;
  int bend = earliest;
  for (int t = ticks.onset; t <= latest; ++t) {
    sum += ticks.misfit[t] - mean;
    const double score = sum * sum / ((ticks.n - t) * (t - ticks.onset + 1.0));
    if (t >= earliest && score > best) {
      best = score;
      bend = t;
    }
  }
  return bend;
}

TrialModel growing_from(TrialModel model, int tick) {
  model.base.growth_start = tick;
  return model;
}

void walk_growth(const Problem& problem, TrialModel& model, int stride, int earliest, int latest) {
  while (stride > 0) {
    const double before = model.cost;
    const int now = model.base.growth_start;
    for (const int tick : {now - stride, now + stride}) {
      if (tick < earliest || tick > latest) continue;
      if (problem.offer(model, growing_from(model, tick), kBrief)) break;
    }
    if (model.cost > before - kWorthAStride) stride /= 2;
  }
}

}  // namespace

std::vector<int> likely_onsets(const Problem& problem) {
  const double* values = problem.values.data();
  const double mean = mean_of_known(values + problem.first, values + problem.n);
  std::vector<int> onsets;
  int t = problem.first;
  for (const double share : kOnsetLevels) {
    const auto has_begun = [&] {
      const double* end = values + std::min(t + kOnsetTicks, problem.n);
      return values[t] > 0 && mean_of_known(values + t, end) >= share * mean;
    };
    while (t < problem.n && !has_begun()) ++t;
    if (t < problem.n && (onsets.empty() || t > onsets.back())) onsets.push_back(t);
  }
  return onsets;
}

Values levelled(const Problem& problem, int onset) {
  const int span = problem.n - onset;
  double window = std::max<double>(kLevelShare * span, kShortestLevel);
  for (const auto& [ticks, price] : problem.prices.usual) {
    if (price <= kFamiliarPrice && kFewestTurns * ticks <= span) window = std::max(window, ticks);
  }
  const int half = std::min(static_cast<int>(window / 2), (span - 1) / 2);
  // Only at knots, since the level moves slowly. Near the ends the window is cut short.
  const int stride = std::max(half / kKnotsPerHalf, 1);
  Values knots;
  for (int t = onset; t < problem.n + stride; t += stride) {
    const int middle = std::min(t, problem.n - 1);
    const auto begin = problem.logs.begin() + std::max(middle - half, onset);
    const auto end = problem.logs.begin() + std::min(middle + half + 1, problem.n);
    Values near;
    std::copy_if(begin, end, std::back_inserter(near), [](double x) { return !std::isnan(x); });
    std::sort(near.begin(), near.end());
    const std::size_t cut = near.size() / 4;
    knots.push_back(near.empty()
                        ? background::kMissing
                        : mean_of_known(near.data() + cut, near.data() + near.size() - cut));
  }
  Values flat(problem.n, background::kMissing);
  for (int t = onset; t < problem.n; ++t) {
    const int knot = (t - onset) / stride;
    const double share = static_cast<double>((t - onset) % stride) / stride;
    const double next = share > 0 ? knots[knot + 1] : knots[knot];
    flat[t] = std::exp(problem.logs[t] - (knots[knot] + share * (next - knots[knot])));
  }
  return flat;
}

Model steady_base(const Problem& problem, int onset, Dynamics dynamics) {
  const Values later(problem.values.begin() + onset, problem.values.end());
  const double least =
      std::min(problem.offset, mean_of_known(later.data(), later.data() + later.size()));
  const double start =
      mean_of_known(later.data(), later.data() + std::min(kStartTicks, problem.n - onset));
  Model base{{}, onset, problem.n};
  base.x[kLogInfective] = std::max(std::log(start + 1e-300), kLowest[kLogInfective]);
  hold_level(std::max({background::quantile(later, 0.5), least / 2, kLeastLevel}), dynamics, base);
  return base;
}

int best_onset(const Problem& problem) {
  const std::vector<int> onsets = likely_onsets(problem);
  if (onsets.size() == 1) return onsets[0];
  TrialModel best;
  best.base.onset = onsets[0];
  for (const int onset : onsets) {
    TrialModel model;
    model.base = steady_base(problem, onset, kMiddling);
    keep_cheaper(best, problem.fit(model, kThorough));
  }
  return best.base.onset;
}

TrialModel with_dynamics(TrialModel model, Dynamics dynamics) {
  const Base old = model.base.x;
  if (old[kExcess] <= 0) {
    model.base.x[kDelta] = dynamics.delta;
    model.base.x[kGamma] = dynamics.gamma;
  } else {
    const double taken = old[kExcess] / model.base.contact();
    const double level = taken * old[kGamma] / (old[kGamma] + old[kDelta]) / old[kCrowding];
    hold_level(level, dynamics, model.base);
    model.base.x[kGrowth] *= model.base.x[kExcess] / model.base.contact() / taken;
  }
  const auto rescale = [&](double& strength) {
    strength = std::min(strength * old[kDelta] / dynamics.delta, kStrongestGuess);
  };
  for (OneOff& shock : model.one_offs) rescale(shock.strength);
  for (CyclicShock& cycle : model.cycles) {
    std::for_each(cycle.strengths.begin(), cycle.strengths.end(), rescale);
  }
  return model;
}

void revise_growth(const Problem& problem, TrialModel& model) {
  if (model.cost == HUGE_VAL) return;
  const int span = problem.n - model.base.onset;
  const auto ticks = [&](double share) {
    return std::max(static_cast<int>(std::ceil(share * span)), kFewestAroundGrowth);
  };
  const int earliest = model.base.onset + ticks(kLeastBeforeGrowth);
  const int latest = problem.n - ticks(kLeastAfterGrowth);
  const bool grew = problem.grows(model);
  const TrialModel plain = grew ? problem.fit(growing_from(model, problem.n), kThorough) : model;
  if (earliest > latest || plain.cost == HUGE_VAL) {
    keep_cheaper(model, plain);
    return;
  }
  // A step in the wrong place earns only part of its price.
  TrialModel best = plain;
  best.cost += problem.prices.growth() / 2;
  if (grew) keep_cheaper(best, model);
  problem.offer(best, growing_from(plain, sharpest_bend(*plain.path, earliest, latest)));
  for (int i = 0; i < kGrowthGuesses && !grew; ++i) {
    const int tick = earliest + (latest - earliest) * (2 * i + 1) / (2 * kGrowthGuesses);
    problem.offer(best, growing_from(plain, tick), kBrief);
  }
  TrialModel bare = plain;
  bare.one_offs.clear();
  for (const OneOff& shock : plain.one_offs) {
    if (shock.width < kLongShock || shock.begin < earliest) {
      bare.one_offs.push_back(shock);
    } else {
      bare.base.growth_start = std::min(bare.base.growth_start, shock.begin);
    }
  }
  if (bare.base.growth_start <= latest) problem.offer(best, bare);
  if (problem.grows(best)) {
    const bool is_new = best.base.growth_start != model.base.growth_start;
    walk_growth(problem, best, is_new ? std::max(span / kFirstStrides, 1) : kLaterStride, earliest,
                latest);
    keep_cheaper(model, best);
  }
  keep_cheaper(model, plain);
}

}  // namespace burstkit::deltaspot
