#include "deltaspot/search/local.hpp"

#include <set>
#include <utility>

#include "deltaspot/search/base.hpp"
#include "deltaspot/search/cycle_moves.hpp"
#include "numeric/errors.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr Effort kRough{20, 1e-4}, kFinal{100, 1e-5};
// A local strength's prior deviation, as shares of the keyword's strength and of its cycle's mean.
// Larger shares let a location differ more, and follow its noise more.
constexpr double kOwnSpread = 0.7, kCycleSpread = 0.3;
constexpr double kLeastSpread = 1e-3;  // keeps the prior finite where the keyword's strength is 0
constexpr double kLeastStart = 1e-7;   // of the peak
constexpr double kLeastTotal = 1e-9;   // of the peak, for a location with nothing after the onset
constexpr std::size_t kMostLocalStrengths = 2000;  // a cycle that would exceed it shares one

struct Group {
  Eigen::Index first, count;  // among the variables
};

// The strengths of each shock.
std::vector<Group> groups_of(const TrialModel& model) {
  std::vector<Group> groups;
  Eigen::Index first = 0;
  for (const CyclicShock& cycle : model.cycles) {
    groups.push_back({first, static_cast<Eigen::Index>(cycle.strengths.size())});
    first += groups.back().count;
  }
  for (std::size_t i = 0; i < model.one_offs.size(); ++i) groups.push_back({first++, 1});
  return groups;
}

// With a strength for each occurrence of as many cycles as there is room for.
TrialModel with_own_strengths(const Problem& problem, TrialModel model) {
  std::size_t count = model.one_offs.size();
  for (const CyclicShock& cycle : model.cycles) count += cycle.strengths.size();
  for (CyclicShock& cycle : model.cycles) {
    CyclicShock free = freed(problem, cycle);
    const std::size_t total = count - cycle.strengths.size() + free.strengths.size();
    if (total > kMostLocalStrengths && cycle.is_shared()) continue;
    count = total;
    cycle = std::move(free);
  }
  return model;
}

// The keyword's model shrunk to this location's size, starting at `onset`.
TrialModel scaled(const Problem& problem, TrialModel pattern, const double* curve, int onset) {
  double ours = kLeastTotal;
  double theirs = 1e-300;
  for (int t = onset; t < problem.n; ++t) {
    if (std::isnan(problem.values[t])) continue;
    ours += problem.values[t];
    theirs += curve[t];
  }
  const double share = ours / theirs;
  Model& base = pattern.base;
  base.x[kCrowding] /= share;
  base.x[kLogInfective] = std::log(std::max(share * curve[onset], kLeastStart));
  base.x[kVigilant] *= onset == base.onset ? share : 0;
  base.onset = onset;
  return pattern;
}

// No strength is left in the occurrences that are over before the location starts.
void clear_before_onset(const Problem& problem, TrialModel& model) {
  for (OneOff& shock : model.one_offs) {
    if (shock.pulse().end <= model.base.onset) shock.strength = 0;
  }
  for (CyclicShock& cycle : model.cycles) {
    cycle = freed(problem, cycle);
    const std::vector<int> begins = problem.begins(cycle);
    for (std::size_t k = 0; k < begins.size(); ++k) {
      if (begins[k] + cycle.width <= model.base.onset) cycle.strengths[k] = 0;
    }
  }
}

Candidate checked_candidate(const Problem& problem, const TrialModel& model) {
  std::optional<Candidate> candidate = problem.candidate(model);
  if (!candidate) throw InputError("the keyword has too many shocks, or one outside the series");
  return std::move(*candidate);
}

}  // namespace

TrialModel fit_location(Problem roots, TrialModel pattern, bool pull) {
  pattern = with_own_strengths(roots, std::move(pattern));
  pattern.rates = Rates::kHeld;
  roots.longest_memory = 0;
  roots.most_strengths = kMostLocalStrengths;
  const Candidate whole = checked_candidate(roots, pattern);
  Objective keyword(whole);
  keyword.follow(whole.x);
  const Eigen::Index size = whole.x.size() - kCoordinates;
  const Eigen::VectorXd centre = whole.x.head(size);
  Settings settings = roots.bounds(pattern, whole.x.size());
  Eigen::VectorXd x;
  Eigen::VectorXd sizes;
  const auto solve = [&](TrialModel model, const Settings& rows, Effort effort) {
    Fitted found = fit(checked_candidate(roots, model), rows, effort.iterations, effort.tolerance,
                       HUGE_VAL, roots.cancel);
    x = found.x;
    sizes = found.sizes;
    roots.adopt(std::move(found), model);
    return model;
  };

  Settings held = settings;
  held.col(kLower).head(size) = held.col(kUpper).head(size) = centre;
  std::set onsets{pattern.base.onset};
  for (const int onset : likely_onsets(roots)) onsets.insert(std::max(onset, pattern.base.onset));
  TrialModel model;
  for (const int onset : onsets) {
    TrialModel rival =
        solve(scaled(roots, pattern, keyword.path.ticks().infective, onset), held, kRough);
    if (!model.path || rival.variance < model.variance) model = std::move(rival);
  }

  const std::vector<Group> groups = groups_of(pattern);
  Eigen::VectorXd precision = Eigen::VectorXd::Zero(size);
  for (const auto [first, count] : groups) {
    const auto own = centre.segment(first, count).array();
    if (pull) {
      precision.segment(first, count) =
          (kOwnSpread * own + kCycleSpread * own.mean() + kLeastSpread).square().inverse();
    }
  }
  settings.col(kPriorCentre).head(size) = centre;
  settings.col(kPriorWeight).head(size) = model.variance * precision;
  model = solve(std::move(model), settings, kRough);
  // A place that ignores a cycle ignores all of it, so its occurrences share their evidence.
  for (const auto [first, count] : groups) {
    const auto own = centre.segment(first, count);
    const Eigen::VectorXd weights =
        (sizes - settings.col(kPriorWeight)).segment(first, count).cwiseProduct(own);
    if (const double total = weights.dot(own); count > 1 && total > 0) {
      settings.col(kPriorCentre).segment(first, count) =
          own * (weights.dot(x.segment(first, count)) / total);
    }
  }
  settings.col(kPriorWeight).head(size) = model.variance * precision;
  model = solve(std::move(model), settings, kFinal);
  clear_before_onset(roots, model);
  return model;
}

}  // namespace burstkit::deltaspot
