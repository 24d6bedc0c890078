#include "deltaspot/search/noise.hpp"

#include <algorithm>
#include <cmath>

#include "background/robust.hpp"

namespace burstkit::deltaspot {
namespace {

using background::quantile;

constexpr double kLeastMove = 0.004;  // a run of equal counts says nothing of the noise

constexpr double kLeastOffset = 1e-5;
constexpr double kOffsetStep = 1.5;
constexpr double kHighestOffset = 0.75;  // as a quantile of the positive values

constexpr int kShortestEra = 40;         // ticks that differ from the one before
constexpr double kLeastEraShare = 0.15;  // or a burst of shocks would pass for an era
constexpr double kQuietRatio = 1.6;      // eras within this of the quietest are as quiet, by chance
constexpr double kWidestRatio = 8;       // between the loudest era and the quietest
constexpr double kSmallMove = 0.25;      // of the median; smaller ones count as this

// An outage lies far below the ticks on both sides, which no shock can describe.
constexpr int kOutageReach = 7;
constexpr double kLargeMove = 0.85;  // as a quantile; a weekend's fall must be among these
constexpr double kOutageDepth = 3;   // in large moves

// The Laplace code length of the changes, in the units of the values.
double length_at(const Values& values, int first, double offset) {
  double sizes = 0;
  double stretch = 0;
  int count = 0;
  for (std::size_t t = first + 1; t < values.size(); ++t) {
    const double sum = values[t] + values[t - 1];
    if (!(sum > 0)) continue;
    sizes += std::abs(std::log((values[t] + offset) / (values[t - 1] + offset)));
    stretch += std::log(sum / 2 + offset);
    ++count;
  }
  return count * std::log(sizes + 1e-300) + stretch;
}

// At each tick, the noise of the louder of the eras before and after it.
Values era_noise(const Values& logs, int first, double typical) {
  const auto n = static_cast<int>(logs.size());
  Values sums{0};  // of logarithms, so that shocks count for little
  std::vector<int> rank(n);
  for (int t = first + 1; t < n; ++t) {
    const double move = std::abs(logs[t] - logs[t - 1]);
    if (move > kLeastMove) sums.push_back(sums.back() + std::log(move + kSmallMove * typical));
    rank[t] = static_cast<int>(sums.size()) - 1;
  }
  const int count = rank.back();
  const int era = std::max(kShortestEra, static_cast<int>(kLeastEraShare * count));
  Values noise(n, 1);
  if (count < 2 * era) return noise;
  const auto from = [&](int begin) {
    begin = std::clamp(begin, 0, count - era);
    return sums[begin + era] - sums[begin];
  };
  for (int t = 0; t < n; ++t)
    noise[t] = std::exp(std::max(from(rank[t] - era), from(rank[t])) / era);
  const auto [quietest, loudest] = std::minmax_element(noise.begin(), noise.end());
  const double least = std::max(kQuietRatio * *quietest, *loudest / kWidestRatio);
  for (double& one : noise) one = std::max(one / least, 1.0);
  return noise;
}

// The median of the known values in ticks begin .. end - 1, or infinity if there are none.
double median_of(const Values& logs, int begin, int end) {
  double known[kOutageReach];
  double* last = std::copy_if(logs.data() + begin, logs.data() + end, known,
                              [](double value) { return !std::isnan(value); });
  return last == known ? HUGE_VAL : quantile(known, last, 0.5);
}

}  // namespace

Values moves(const Values& logs, int first, int lag) {
  Values sizes;
  for (std::size_t t = first + lag; t < logs.size(); ++t) {
    const double size = std::abs(logs[t] - logs[t - lag]);
    if (size > kLeastMove) sizes.push_back(size);
  }
  return sizes;
}

double steadying_offset(const Values& values, int first) {
  Values positive;
  std::copy_if(values.begin(), values.end(), std::back_inserter(positive),
               [](double value) { return value > 0; });
  const double least =
      std::max(*std::min_element(positive.begin(), positive.end()) / 2, kLeastOffset);
  const double most = quantile(positive, kHighestOffset);
  double best = least;
  double shortest = HUGE_VAL;
  for (int step = 0; most / std::pow(kOffsetStep, step) >= least; ++step) {
    const double offset = most / std::pow(kOffsetStep, step);
    const double length = length_at(values, first, offset);
    if (length >= shortest) break;
    shortest = length;
    best = offset;
  }
  return best;
}

Values noise_weights(const Values& logs, int first) {
  const auto n = static_cast<int>(logs.size());
  const Values sizes = moves(logs, first, 1);
  Values weights(n, 1);
  if (sizes.empty()) return weights;
  const Values noise = era_noise(logs, first, quantile(sizes, 0.5));
  const double deep = kOutageDepth * quantile(sizes, kLargeMove);
  for (int t = 0; t < n; ++t) {
    weights[t] = 1 / noise[t];
    if (t <= first || t == n - 1) continue;
    const double around = std::min(median_of(logs, std::max(t - kOutageReach, first), t),
                                   median_of(logs, t + 1, std::min(t + 1 + kOutageReach, n)));
    const double depth = around - logs[t];
    if (depth > deep && std::isfinite(depth)) weights[t] *= background::square(deep / depth);
  }
  return weights;
}

}  // namespace burstkit::deltaspot
