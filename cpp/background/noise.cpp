#include "background/noise.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>

namespace burstkit::background {
namespace {

constexpr double kMemories[] = {0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97};
// A transient must have died out well within the longest lag, or it is wander.
constexpr double kLagsPerMemory = 4;
constexpr double kVariogramError = 0.03;  // relative
constexpr int kMostPairs = 16'384;        // per lag
constexpr int kFewestPairs = 4;
// A deviation of 0.3%. Made-up series have none, and every bend in them would be an event.
constexpr double kLeastVariance = 1e-5;

struct Lag {
  int ticks;
  double variogram;
};

std::vector<Lag> measure(const Values& z, int longest_lag, double least_cut) {
  const int n = static_cast<int>(z.size());
  std::vector<Lag> lags;
  Values changes;
  for (int lag = 1; lag <= longest_lag; lag = std::max(lag + 1, lag * 3 / 2)) {
    const double stride = std::max(1.0, static_cast<double>(n - lag) / kMostPairs);
    changes.resize(std::min(std::max(n - lag, 0), kMostPairs));
    std::size_t pairs = 0;
    for (std::size_t i = 0; i < changes.size(); ++i) {
      const int t = static_cast<int>(static_cast<double>(i) * stride);
      changes[pairs] = z[t + lag] - z[t];
      pairs += !std::isnan(changes[pairs]);
    }
    changes.resize(pairs);
    if (changes.size() < kFewestPairs) continue;
    lags.push_back({lag, std::max(trimmed_variance(changes, least_cut) / 2, kLeastVariance)});
  }
  return lags;
}

struct Trial {
  Noise noise;
  double saving;  // in the sum of squares
};

// Least squares on relative errors, with at least `floor` white. Long lags have fewer independent
// pairs, so they weigh less.
Trial fit_variances(const std::vector<Lag>& lags, double memory, double floor) {
  Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
  Eigen::Vector3d scores = Eigen::Vector3d::Zero();
  for (const Lag& lag : lags) {
    const Eigen::Vector3d terms(1, 1 - std::pow(memory, lag.ticks), lag.ticks / 2.0);
    const double weight = square(lags[0].variogram / lag.variogram) / std::sqrt(lag.ticks);
    products += weight * terms * terms.transpose();
    scores += weight * (lag.variogram - floor) * terms;
  }
  // No variance is negative, so each subset of the three is tried with the others at 0.
  Trial best{{floor, 0, 0, 0}, 0};
  for (int subset = 1; subset < 8; ++subset) {
    const Eigen::Vector3d used(subset & 1, subset >> 1 & 1, subset >> 2 & 1);
    if (used.sum() > static_cast<double>(lags.size())) continue;
    Eigen::Matrix3d system = products.cwiseProduct(used * used.transpose());
    system.diagonal() += Eigen::Vector3d::Ones() - used;
    const Eigen::Vector3d sizes = system.inverse() * scores.cwiseProduct(used);
    if (const double saving = sizes.dot(scores); sizes.minCoeff() >= 0 && saving > best.saving) {
      best = {{floor + sizes[0], sizes[1], memory, sizes[2]}, saving};
    }
  }
  return best;
}

}  // namespace

Noise fit_noise(const Values& z, int longest_lag, double counting, double least_cut) {
  const std::vector<Lag> lags = measure(z, longest_lag, least_cut);
  if (lags.empty()) {
    Values centred = z;
    const double middle = quantile(z, 0.5);
    for (double& value : centred) value -= middle;
    return {std::max(trimmed_variance(centred, least_cut), kLeastVariance), 0, 0, 0};
  }
  const double floor = std::max(std::min(counting, lags[0].variogram), kLeastVariance);
  std::vector<Trial> trials;
  double most = 0;
  for (const double memory : kMemories) {
    if (memory > kMemories[0] && kLagsPerMemory / (1 - memory) > longest_lag) break;
    trials.push_back(fit_variances(lags, memory, floor));
    most = std::max(most, trials.back().saving);
  }
  // Memories that fit about as well are averaged, so that no small change tips the choice.
  Noise mean;
  double total = 0;
  for (const auto& [noise, saving] : trials) {
    const double weight = std::exp((saving - most) / square(kVariogramError * lags[0].variogram));
    total += weight;
    mean.white += weight * noise.white;
    mean.transient += weight * noise.transient;
    mean.memory += weight * noise.transient * noise.memory;
    mean.wander += weight * noise.wander;
  }
  return {mean.white / total, mean.transient / total,
          mean.transient > 0 ? mean.memory / mean.transient : 0, mean.wander / total};
}

}  // namespace burstkit::background
