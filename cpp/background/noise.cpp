#include "background/noise.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>

namespace burstkit::background {
namespace {

constexpr double kMemories[] = {0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.92, 0.95, 0.97};
// A transient must have died out well within the longest lag, or it is wander.
constexpr double kLagsPerMemory = 4;
constexpr int kMostPairs = 16'384;  // per lag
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
    changes.clear();
    for (int i = 0; i * stride < n - lag; ++i) {
      const int t = static_cast<int>(i * stride);
      if (const double change = z[t + lag] - z[t]; !std::isnan(change)) changes.push_back(change);
    }
    if (changes.size() < kFewestPairs) continue;
    lags.push_back({lag, std::max(trimmed_variance(changes, least_cut) / 2, kLeastVariance)});
  }
  return lags;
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
  Noise best{lags[0].variogram, 0, 0, 0};
  double best_saving = 0;
  for (const double memory : kMemories) {
    if (memory > kMemories[0] && kLagsPerMemory / (1 - memory) > longest_lag) break;
    // Least squares on relative errors. Long lags have fewer independent pairs.
    Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
    Eigen::Vector3d scores = Eigen::Vector3d::Zero();
    for (const Lag& lag : lags) {
      const Eigen::Vector3d terms(1, 1 - std::pow(memory, lag.ticks), lag.ticks / 2.0);
      const double weight = square(lags[0].variogram / lag.variogram) / std::sqrt(lag.ticks);
      products += weight * terms * terms.transpose();
      scores += weight * (lag.variogram - floor) * terms;
    }
    // No variance is negative, so each subset of the three is tried with the others at 0.
    for (int subset = 1; subset < 8; ++subset) {
      const Eigen::Vector3d used(subset & 1, subset >> 1 & 1, subset >> 2 & 1);
      if (used.sum() > static_cast<double>(lags.size())) continue;
      Eigen::Matrix3d system = products.cwiseProduct(used * used.transpose());
      system.diagonal() += Eigen::Vector3d::Ones() - used;
      const Eigen::Vector3d sizes = system.inverse() * scores.cwiseProduct(used);
      if (const double saving = sizes.dot(scores); sizes.minCoeff() >= 0 && saving > best_saving) {
        best_saving = saving;
        best = {floor + sizes[0], sizes[1], sizes[1] > 0 ? memory : 0, sizes[2]};
      }
    }
  }
  return best;
}

}  // namespace burstkit::background
