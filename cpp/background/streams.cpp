#include "background/streams.hpp"

#include <algorithm>
#include <array>
#include <numeric>

namespace burstkit::background {
namespace {

constexpr double kClip = 2.5;  // in deviations
constexpr int kMostWinsorRounds = 60;
constexpr double kWinsorTolerance = 1e-3;
constexpr int kPairsPerBlock = 4;  // pairs overlap, so that it matters little where blocks start

constexpr int kLevelRounds = 2;  // the second knows the cycle, which matters beside gaps
constexpr int kClipRounds = 4;
constexpr double kFullCell = 5;           // events; a median of emptier cells says little
constexpr double kCycleDeviations = 2.5;  // by which the slots must differ
constexpr double kLeastFactor = 1e-3;

constexpr int kNeighbours = 2;  // on each side, so three high ticks in a row are kept
constexpr double kClumpDeviations = 3;

Values running_total(const Values& values) {
  Values sums(values.size() + 1);
  std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
  return sums;
}

// The mean of the squares, each limited to kClip^2 times that mean; at least 1.
double winsorised_mean(const Values& squares, Cancel& cancel) {
  if (squares.empty()) return 1;
  double mean = std::max(quantile(squares, 0.5), 1.0);
  for (int round = 0; round < kMostWinsorRounds; ++round) {
    double sum = 0;
    for (const double value : squares) sum += std::min(value, square(kClip) * mean);
    const double before = mean;
    mean = std::max(sum / static_cast<double>(squares.size()), 1.0);
    if (std::abs(mean - before) < kWinsorTolerance * before) break;
    cancel.poll(static_cast<std::int64_t>(squares.size()));
  }
  return mean;
}

// One slot of one turn.
struct Cell {
  int slot;
  double seen, expected;
};

// Each tick is expected to follow the level of the turn around it, so a step is no part of a cycle.
std::vector<Cell> cells_of(const Tally& tally, const Values& turns, const Turning& turning,
                           const Values& factors) {
  const int n = static_cast<int>(turns.size());
  const int width = static_cast<int>(std::min<double>(std::round(turning.period), n));
  Values cycled(n);
  for (int t = 0; t < n; ++t) cycled[t] = tally.exposures[t] * factors[t];
  const Values seen = running_total(tally.counts);
  const Values exposed = running_total(cycled);
  std::vector<Cell> cells;
  double latest = -1;
  for (int t = 0; t < n; ++t) {
    const int first = std::clamp(t - width / 2, 0, n - width);
    const double around = exposed[first + width] - exposed[first];
    if (around <= 0) continue;
    const double expected = tally.exposures[t] * (seen[first + width] - seen[first]) / around;
    if (expected <= 0) continue;
    const double place = std::floor(turns[t] * turning.slots);
    if (place != latest) cells.push_back({static_cast<int>(std::fmod(place, turning.slots)), 0, 0});
    latest = place;
    cells.back().seen += tally.counts[t];
    cells.back().expected += expected;
  }
  return cells;
}

// By slot, the median ratio where cells are full enough, and else the pooled one.
Values first_profile(const std::vector<Cell>& cells, int slots) {
  std::vector<Values> ratios(slots);
  Values seen(slots);
  Values expected(slots);
  for (const Cell& cell : cells) {
    ratios[cell.slot].push_back(cell.seen / cell.expected);
    seen[cell.slot] += cell.seen;
    expected[cell.slot] += cell.expected;
  }
  Values profile(slots, 1);
  for (int j = 0; j < slots; ++j) {
    if (ratios[j].empty()) continue;
    const bool is_full = seen[j] >= kFullCell * static_cast<double>(ratios[j].size());
    profile[j] = is_full ? quantile(ratios[j], 0.5) : seen[j] / expected[j];
  }
  return profile;
}

// Paulson's normal deviate for an F statistic.
double deviations_of(double f, double freedom, double residual_freedom) {
  const double above = 2 / (9 * freedom);
  const double below = 2 / (9 * residual_freedom);
  const double root = std::cbrt(f);
  return ((1 - below) * root - (1 - above)) / std::sqrt(above + below * square(root));
}

// The factor of each slot, shrunk by its noise. Empty if the slots differ no more than turns do.
Values profile_of(const std::vector<Cell>& cells, int slots, Cancel& cancel) {
  const auto count = static_cast<double>(cells.size());
  if (count < 2.0 * slots) return {};
  const double freedom = count - slots - count / slots;  // each turn also has a level
  if (freedom < 1) return {};
  Values profile = first_profile(cells, slots);
  Values weights(slots);
  for (const Cell& cell : cells) weights[cell.slot] += cell.expected;
  double scatter = 0;
  for (int round = 0; round < kClipRounds; ++round) {
    Values squares;
    for (const Cell& cell : cells) {
      const double mean = cell.expected * profile[cell.slot];
      squares.push_back(square(cell.seen - mean) / std::max(mean, 1.0));
    }
    const double spread = winsorised_mean(squares, cancel) * count / freedom;
    Values moves(slots);
    scatter = 0;
    for (const Cell& cell : cells) {
      const double mean = cell.expected * profile[cell.slot];
      const double limit = kClip * std::sqrt(spread * std::max(mean, 1.0));
      const double error = std::clamp(cell.seen - mean, -limit, limit);
      moves[cell.slot] += error / weights[cell.slot];
      scatter += square(error);
    }
    for (int j = 0; j < slots; ++j) profile[j] = std::max(profile[j] + moves[j], 0.0);
  }
  const double weight = total(weights);
  const double mean =
      std::inner_product(profile.begin(), profile.end(), weights.begin(), 0.0) / weight;
  double between = 0;
  for (int j = 0; j < slots; ++j) between += weights[j] * square(profile[j] - mean);
  const double f = between / (slots - 1) / std::max(scatter / weight * count / freedom, mean);
  const bool is_cycle = deviations_of(f, slots - 1, freedom) > kCycleDeviations;
  if (!is_cycle) return {};
  for (int j = 0; j < slots; ++j) {
    const double swing = weights[j] > 0 ? profile[j] / mean - 1 : 0;
    profile[j] = std::max(1 + swing * (1 - 1 / f), kLeastFactor);
  }
  const double size = total(profile) / slots;
  for (double& factor : profile) factor /= size;
  return profile;
}

double factor_at(const Values& profile, double turn, bool is_stepwise) {
  const int slots = static_cast<int>(profile.size());
  const double place = (turn - std::floor(turn)) * slots + (is_stepwise ? 0 : slots - 0.5);
  const int slot = static_cast<int>(place);
  const double past = is_stepwise ? 0 : place - slot;
  return (1 - past) * profile[slot % slots] + past * profile[(slot + 1) % slots];
}

}  // namespace

Values cycle_factors(const Tally& tally, const Values& turns, const Turning& turning,
                     Cancel& cancel) {
  Values factors(turns.size(), 1);
  for (int round = 0; round < kLevelRounds; ++round) {
    const Values profile =
        profile_of(cells_of(tally, turns, turning, factors), turning.slots, cancel);
    if (profile.empty()) return round == 0 ? Values() : factors;
    for (std::size_t t = 0; t < turns.size(); ++t) {
      factors[t] = factor_at(profile, turns[t], turning.is_stepwise);
    }
    cancel.poll(static_cast<std::int64_t>(turns.size()));
  }
  return factors;
}

double dispersion(const Tally& tally, bool binomial, int longest, Cancel& cancel) {
  const auto n = static_cast<std::ptrdiff_t>(tally.counts.size());
  const Values seen = running_total(tally.counts);
  const Values exposed = running_total(tally.exposures);
  double largest = 1;
  Values squares;
  for (std::ptrdiff_t block = 1; block <= longest; block *= 2) {
    squares.clear();
    const auto stride = std::max<std::ptrdiff_t>(block / kPairsPerBlock, 1);
    for (auto t = block; t + block <= n; t += stride) {
      const double events = seen[t + block] - seen[t - block];
      const double exposure = exposed[t + block] - exposed[t - block];
      if (events <= 0 || exposure <= 0) continue;
      const double share = (exposed[t] - exposed[t - block]) / exposure;
      const double variance = events * share * (1 - share) * (binomial ? 1 - events / exposure : 1);
      if (variance <= 0) continue;
      squares.push_back(square(seen[t] - seen[t - block] - events * share) / variance);
    }
    largest = std::max(largest, winsorised_mean(squares, cancel));
    cancel.poll(n / stride);
  }
  return largest;
}

Values without_clumps(const Tally& tally, double dispersion, Cancel& cancel) {
  constexpr int kWindow = 2 * kNeighbours + 1;
  std::vector<int> known;
  for (int t = 0; t < static_cast<int>(tally.counts.size()); ++t) {
    if (tally.exposures[t] > 0) known.push_back(t);
  }
  Values kept = tally.counts;
  const int n = static_cast<int>(known.size());
  if (n < kWindow) return kept;
  for (int i = 0; i < n; ++i) {
    const int first = std::clamp(i - kNeighbours, 0, n - kWindow);
    std::array<double, kWindow> rates{};
    for (int k = 0; k < kWindow; ++k) {
      rates[k] = tally.counts[known[first + k]] / tally.exposures[known[first + k]];
    }
    std::nth_element(rates.begin(), rates.begin() + kNeighbours, rates.end());
    const double usual = rates[kNeighbours] * tally.exposures[known[i]];
    const double most = usual + kClumpDeviations * std::sqrt(dispersion * std::max(usual, 1.0));
    kept[known[i]] = std::min(kept[known[i]], std::ceil(most));
    cancel.poll(kWindow);
  }
  return kept;
}

}  // namespace burstkit::background
