#include "voter/fit.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <bitset>
#include <cmath>
#include <limits>
#include <numeric>

#include "voter/contests.hpp"

namespace burstkit::voter {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// Limits on Newton's steps, and on halvings of one. Higher ones only delay reporting a stall.
constexpr int kMaxIterations = 200;
constexpr int kMaxHalvings = 30;
// In z. A longer step saves iterations far from the maximum, but needs more halvings.
constexpr double kLongestStep = 3;
// A step that promises fewer nats is the last. Smaller costs iterations for digits that are noise.
constexpr double kGainTolerance = 1e-10;
// The share of the log-likelihood that a step may lose. Less would refuse steps for rounding.
constexpr double kRounding = 1e-11;
// Between the values of two tiers. Larger is nearer the limit, but fewer tiers fit in a double.
constexpr double kTierRatio = 1e12;
constexpr double kWidestRange = 600;  // of z, so that exp(z) stays a normal number

struct Tiers {
  std::vector<Opinion> anchor;  // the last opinion of the same tier, or kNeutral if in no contest
  std::vector<int> level;       // above that of every tier beaten
};

Tiers find_tiers(const Gathered& contests, Opinion n, Cancel& cancel) {
  std::vector<std::bitset<kMaxOpinions>> beats(n);
  int unseen = n * n;
  const auto note = [&](Opinion winner, Opinion loser) {
    unseen -= static_cast<int>(!beats[winner][loser]);
    beats[winner][loser] = true;
  };
  Patterns::Room room;
  for (const Repeated contest : contests.repeated) {
    const Pattern pattern = contests.patterns.read(contest.pattern, room);
    for (const Holders& holders : pattern) {
      note(pattern.first->opinion, holders.opinion);
      note(holders.opinion, holders.opinion);
    }
    if (unseen == 0) break;
    cancel.poll(pattern.size());
  }
  for (Opinion via = 0; via < n; ++via) {
    for (auto& row : beats) {
      if (row[via]) row |= beats[via];
    }
  }
  std::vector<Opinion> weakest_first(n);
  std::iota(weakest_first.begin(), weakest_first.end(), 0);
  std::sort(weakest_first.begin(), weakest_first.end(),
            [&](Opinion a, Opinion b) { return beats[a].count() < beats[b].count(); });
  Tiers tiers{std::vector<Opinion>(n, kNeutral), std::vector<int>(n, 0)};
  for (const Opinion k : weakest_first) {
    for (Opinion j = 0; j < n; ++j) {
      if (!beats[k][j]) continue;
      if (beats[j][k]) {
        tiers.anchor[k] = j;
      } else {
        tiers.level[k] = std::max(tiers.level[k], tiers.level[j] + 1);
      }
    }
  }
  return tiers;
}

struct Point {
  VectorXd z;
  double log_likelihood;
  VectorXd slope;
  MatrixXd curvature;  // minus the Hessian
};

// Rivals from lower tiers are left out. Anchors and absent opinions are held still.
Point evaluate(const Contests& contests, const Tiers& tiers, const VectorXd& z, Cancel& cancel) {
  const auto n = static_cast<Opinion>(z.size());
  Point at{z, 0, VectorXd::Zero(n), MatrixXd::Zero(n, n)};
  Values values(n);
  for (Opinion k = 0; k < n; ++k) values[k] = std::exp(z[k]);
  contests.add(values, {&at.log_likelihood, at.slope.data(), at.curvature.data()});
  // Rows sum to 0, since scaling all values changes nothing.
  for (Opinion k = 0; k < n; ++k) {
    for (Opinion j = 0; j < k; ++j) {
      const double both = -at.curvature(j, k) - at.curvature(k, j);
      at.curvature(j, k) = at.curvature(k, j) = both;
      at.curvature(j, j) -= both;
      at.curvature(k, k) -= both;
    }
  }
  for (Opinion k = 0; k < n; ++k) {
    if (tiers.anchor[k] != k && tiers.anchor[k] != kNeutral) continue;
    at.slope[k] = 0;
    for (Opinion j = 0; j < n; ++j) at.curvature(j, k) = at.curvature(k, j) = j == k ? 1 : 0;
  }
  cancel.poll(static_cast<std::int64_t>(n) * n);
  return at;
}

// Steps are capped, then halved until the likelihood does not fall. Returns whether it converged.
bool climb(const Contests& contests, const Tiers& tiers, Point& at, int& iterations,
           Cancel& cancel) {
  while (iterations < kMaxIterations) {
    ++iterations;
    const VectorXd step = Eigen::LDLT<MatrixXd>(at.curvature).solve(at.slope);
    if (!step.allFinite()) return false;
    if (std::abs(step.dot(at.slope)) < kGainTolerance) {
      at.z += step;
      return true;
    }
    const double lowest = at.log_likelihood * (1 + kRounding);
    const double capped = std::min(1.0, kLongestStep / step.cwiseAbs().maxCoeff());
    for (int halvings = 0;; ++halvings) {
      if (halvings > kMaxHalvings) return false;
      Point trial = evaluate(contests, tiers, at.z + std::ldexp(capped, -halvings) * step, cancel);
      if (trial.log_likelihood >= lowest) {
        at = std::move(trial);
        break;
      }
    }
  }
  return false;
}

}  // namespace

Fit fit(const Gathered& contests, const Values& start, Cancel& cancel) {
  const auto n = static_cast<Opinion>(start.size());
  const Values unknown(n, std::numeric_limits<double>::quiet_NaN());
  Fit result{unknown, unknown};
  if (contests.repeated.empty()) return result;

  const Tiers tiers = find_tiers(contests, n, cancel);
  VectorXd z = VectorXd::Zero(n);
  for (Opinion k = 0; k < n; ++k) {
    if (tiers.anchor[k] == kNeutral) continue;
    z[k] = std::clamp(std::log(start[k] / start[tiers.anchor[k]]), -kLongestStep, kLongestStep);
  }
  const Contests laid_out(contests, tiers.anchor, cancel);
  Point at = evaluate(laid_out, tiers, z, cancel);
  const bool converged = climb(laid_out, tiers, at, result.iterations, cancel);

  const Opinion last = *std::max_element(tiers.anchor.begin(), tiers.anchor.end());
  const int top = *std::max_element(tiers.level.begin(), tiers.level.end());
  const double spread = at.z.maxCoeff() - at.z.minCoeff();
  const double gap = std::min(std::log(kTierRatio) + spread,
                              std::max(kWidestRange - spread, 0.0) / std::max(top, 1));
  const Eigen::LDLT<MatrixXd> factors(at.curvature);
  bool is_one_tier = true;
  for (Opinion k = 0; k < n; ++k) {
    if (tiers.anchor[k] == kNeutral) continue;
    const double height = at.z[k] + gap * (tiers.level[k] - tiers.level[last]);
    result.values[k] = std::exp(std::clamp(height, -kWidestRange, kWidestRange));
    if (tiers.anchor[k] == last) {
      VectorXd column = VectorXd::Unit(n, k);
      column = factors.solve(column);
      result.errors[k] = k == last ? 0 : std::sqrt(column[k]);
      cancel.poll(static_cast<std::int64_t>(n) * n);
    } else {
      result.errors[k] = std::numeric_limits<double>::infinity();
      is_one_tier = false;
    }
  }
  const bool is_known = converged && is_one_tier;  // the last step gained next to nothing
  result.log_likelihood =
      is_known ? at.log_likelihood : log_likelihood(contests, result.values, cancel);
  result.status = !converged    ? Status::stalled
                  : is_one_tier ? Status::converged
                  : top > 0     ? Status::separated
                                : Status::unlinked;
  return result;
}

}  // namespace burstkit::voter
