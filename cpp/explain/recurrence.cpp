#include "explain/recurrence.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace burstkit::explain {
namespace {

constexpr int kMostMarks = 200;         // the strongest
constexpr int kMarksForSpacings = 10;   // whose distances are tried
constexpr int kMostChains = 16;
constexpr double kShortestSpacing = 8;  // of those, in ticks
constexpr double kRelativeTolerance = 0.012;  // 4 days in a year
constexpr double kUnnamedTrials = 10;   // what trying those distances multiplies chance by
constexpr double kLargestChance = 0.02;
constexpr double kLeastShareOfTurns = 0.5;

struct Trial {
  Chain chain;
  double log_chance = HUGE_VAL;
};

double log_choose(double n, int k) {
  double sum = 0;
  for (int i = 0; i < k; ++i) sum += std::log(std::max(n - i, 1.0) / (i + 1));
  return sum;
}

// `free` lists marks from the strongest down. The chain is that of the one at `lead`, and takes the
// strongest later one at each turn. If its k-th member has rank m, then chance needs k - 1 of the
// other m - 1 marks to fall on turns, for some lead among the m.
Trial follow(const std::vector<Mark>& marks, const std::vector<int>& free, int lead,
             double origin, const Spacing& spacing, int n) {
  const double turns = 1 + std::floor((origin + spacing.tolerance) / spacing.ticks) +
                       std::floor((n - 1 - origin + spacing.tolerance) / spacing.ticks);
  Trial trial{{spacing, origin, {}}};
  std::vector<double> taken;
  double missed = 0;
  for (int rank = lead; rank < static_cast<int>(free.size()); ++rank) {
    const double distance = marks[free[rank]].tick - origin;
    const double turn = std::round(distance / spacing.ticks);
    const double miss = distance - turn * spacing.ticks;
    if (std::abs(miss) > spacing.tolerance) continue;
    if (std::find(taken.begin(), taken.end(), turn) != taken.end()) continue;
    taken.push_back(turn);
    missed += miss;
    trial.chain.members.push_back(free[rank]);
    const int others = static_cast<int>(taken.size()) - 1;
    if (others == 0 || others + 1 < kLeastShareOfTurns * turns) continue;
    const double hit = -std::expm1(-rank * (2 * spacing.tolerance + 1) / n);
    trial.log_chance = std::min(trial.log_chance, std::log(rank + 1.0) + others * std::log(hit) +
                                                      log_choose(turns - 1, others));
  }
  trial.chain.anchor += missed / static_cast<double>(taken.size());
  return trial;
}

}  // namespace

std::vector<Chain> find_chains(const std::vector<Mark>& marks, int n, std::vector<Spacing> spacings,
                               bool find_spacings) {
  std::vector<int> free(marks.size());
  std::iota(free.begin(), free.end(), 0);
  std::stable_sort(free.begin(), free.end(),
                   [&](int a, int b) { return marks[a].strength > marks[b].strength; });
  free.resize(std::min<std::size_t>(free.size(), kMostMarks));
  const std::size_t named = spacings.size();
  const int strong = find_spacings ? std::min<int>(free.size(), kMarksForSpacings) : 0;
  for (int i = 0; i < strong; ++i) {
    for (int j = 0; j < i; ++j) {
      const double ticks = std::abs(marks[free[i]].tick - marks[free[j]].tick);
      if (ticks >= kShortestSpacing) spacings.push_back({ticks, std::max(kRelativeTolerance * ticks, 1.0)});
    }
  }

  std::vector<Chain> chains;
  while (chains.size() < kMostChains) {
    Trial best{{}, std::log(kLargestChance)};
    for (std::size_t s = 0; s < spacings.size(); ++s) {
      const bool is_named = s < named;
      if (kLeastShareOfTurns * n / spacings[s].ticks > static_cast<double>(free.size())) continue;
      const int leads = std::min<int>(free.size(), is_named ? kMostMarks : kMarksForSpacings);
      for (int lead = 0; lead < leads; ++lead) {
        Trial trial = follow(marks, free, lead, marks[free[lead]].tick, spacings[s], n);
        // The lead may itself be early or late.
        if (trial.log_chance < std::log(kLargestChance)) {
          Trial centred = follow(marks, free, lead, trial.chain.anchor, spacings[s], n);
          if (centred.chain.members.size() > trial.chain.members.size()) trial = std::move(centred);
        }
        if (!is_named) {
          // Any two marks are some distance apart, so the second proves nothing.
          if (trial.chain.members.size() < 3) continue;
          trial.log_chance += std::log(kUnnamedTrials);
        }
        if (trial.log_chance < best.log_chance) best = std::move(trial);
      }
    }
    const std::vector<int>& members = best.chain.members;
    if (members.empty()) break;
    const auto is_member = [&](int i) { return std::count(members.begin(), members.end(), i) > 0; };
    free.erase(std::remove_if(free.begin(), free.end(), is_member), free.end());
    chains.push_back(std::move(best.chain));
  }
  return chains;
}

}  // namespace burstkit::explain
