// EM crawls when most links are undecided. So each round first tries Newton's step, which allows
// for the missing information, and takes the plain EM step only where that fails.
#include "cascade/em.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <utility>

namespace burstkit::cascade {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
constexpr double kMostLogRate = 700;  // so that the rate stays finite
// An expected count below this puts p on its bound. Larger would round a real p to 0 or 1.
constexpr double kNoLinks = 1e-5;
// EM cannot leave a bound. A start nearer to 1 saves rounds there, but is slow to come back.
constexpr double kHighestStart = 0.99;
// The longest Newton step, in logit p and ln r. Longer saves rounds, but overshoots more often.
constexpr double kLongestStep = 2;
// A failed step divides the limit by this. More avoids a second failure, but slows the next steps.
constexpr double kStepShrink = 3;
// A step keeps this share of p's distance to a bound. Less gets there sooner, but the likelihood
// is too flat there to come back.
constexpr double kKeptDistance = 0.03;
// Damping starts here and grows fourfold per try. A lower start keeps more of Newton's step, and
// needs more tries to get to EM's.
constexpr double kLeastDamping = 1e-7;
constexpr int kDampingTries = 13;
// A round is idle if it gains less than these nats, the second per link tried. Smaller values
// cost rounds, and end in the rounding of the sums.
constexpr double kTolerance = 1e-9;
constexpr double kTolerancePerLink = 1e-12;
// A step may lose the tolerance over this. Stricter would refuse good steps for their rounding.
constexpr double kLossDivisor = 100;
// This many idle rounds in a row end the fit. Fewer may stop during a slow stretch of EM.
constexpr int kIdleRounds = 3;

double rate_of(double log_rate) {
  return std::exp(std::clamp(log_rate, -kMostLogRate, kMostLogRate));
}

struct Point {
  std::vector<double> p;
  double rate;
};

Point start(const Links& links, const std::vector<double>& p, double rate) {
  const auto explained = static_cast<double>(links.n_explained);
  const double share = explained / std::max(static_cast<double>(links.n_tried), 1.0);
  if (std::isnan(rate)) rate = explained > 0 ? explained / links.shortest_delays : 1;
  Point point{p, rate_of(std::log(rate))};
  // EM cannot leave a bound, so it starts clear of both.
  for (double& value : point.p) value = inside(std::min(value > 0 ? value : share, kHighestStart));
  return point;
}

Point em_step(Point point, const Expectation& at, double explained) {
  for (std::size_t k = 0; k < point.p.size(); ++k) {
    const auto [through, failed] = at.outcomes[k];
    if (through + failed > 0) point.p[k] = inside(through / (through + failed));
  }
  point.rate = rate_of(std::log(point.rate) + std::log(explained / at.exposure));
  return point;
}

// Takes a step in logit p and ln r along a curve. Each p moves as EM would move it, in proportion,
// which nears a bound quickly. While a cascade grows, the data fix little but p r, so r makes up
// for the bend in ln p.
Point moved(Point point, const Expectation& at, const VectorXd& step) {
  const std::size_t last = point.p.size();
  const double in_rate = at.complete[last] - at.missing.back();
  double log_rate = std::log(point.rate) + step[Eigen::Index(last)];
  for (std::size_t k = 0; k < last; ++k) {
    const double p = point.p[k];
    const double growth = (1 - p) * step[Eigen::Index(k)];
    point.p[k] =
        inside(std::clamp(p * (1 + growth), p * kKeptDistance, 1 - (1 - p) * kKeptDistance));
    const double coupling = -at.missing[k * (last + 1) + last] / (in_rate * (1 - p));
    if (coupling > 0) log_rate += std::min(coupling, 1.0) * (growth - std::log(point.p[k] / p));
  }
  point.rate = rate_of(log_rate);
  return point;
}

struct NewtonStep {
  Point to;
  double length;
  double gain;        // as predicted
  double gain_error;  // a rough bound; infinite for a damped step
};

// Newton's step, damped towards EM's until it climbs and is no longer than `reach`.
std::optional<NewtonStep> newton_step(const Point& from, const Expectation& at, double reach) {
  const auto n = static_cast<Eigen::Index>(at.slope.size());
  const Eigen::Map<const VectorXd> slope(at.slope.data(), n);
  const Eigen::Map<const VectorXd> complete(at.complete.data(), n);
  MatrixXd curvature = -Eigen::Map<const MatrixXd>(at.missing.data(), n, n);
  const VectorXd undamped = curvature.diagonal() + complete;
  Eigen::LLT<MatrixXd> factors(n);
  for (int tries = 0; tries < kDampingTries; ++tries) {
    const double damping = tries == 0 ? 0 : std::ldexp(kLeastDamping, 2 * (tries - 1));
    for (Eigen::Index k = 0; k < n; ++k) {
      curvature(k, k) = complete[k] > 0 ? undamped[k] + damping * complete[k] : 1;
    }
    if (factors.compute(curvature).info() != Eigen::Success) continue;
    const VectorXd step = factors.solve(slope);
    if (!step.allFinite() || step.cwiseAbs().maxCoeff() > reach) continue;
    NewtonStep found{moved(from, at, step), step.cwiseAbs().maxCoeff(), step.dot(slope) / 2,
                     HUGE_VAL};
    if (tries == 0) found.gain_error = complete.dot(step.array().abs().cube().matrix());
    return found;
  }
  return std::nullopt;
}

// Puts on its bound each p that is heading there.
std::vector<double> reported(std::vector<double> p, const Expectation& at, bool any_spread) {
  for (std::size_t k = 0; k < p.size(); ++k) {
    const auto [through, failed] = at.outcomes[k];
    if (through + failed == 0) {
      p[k] = kUnknown;
    } else if (!any_spread || through < kNoLinks) {
      p[k] = 0;
    } else if (failed < kNoLinks) {
      p[k] = 1;
    }
  }
  return p;
}

}  // namespace

Fit fit(const Links& links, const Schedule& schedule, const std::vector<double>& p, double rate,
        int max_rounds, Cancel& cancel) {
  Expecter expect(links, schedule, static_cast<std::int64_t>(p.size()), cancel);
  Point point = start(links, p, rate);
  Expectation at = expect(point.p, point.rate);
  if (links.n_explained == 0) return {reported(point.p, at, false), kUnknown, {0.0}, true};

  const double tolerance =
      kTolerance + kTolerancePerLink * static_cast<double>(links.n_tried);  // in nats
  std::vector<double> trace{at.log_likelihood};
  double reach = kLongestStep;
  int idle_rounds = 0;
  for (int round = 0; round < max_rounds && idle_rounds < kIdleRounds; ++round) {
    std::optional<NewtonStep> tried = newton_step(point, at, reach);
    if (tried && tried->gain_error <= tolerance) {  // so short a step needs no pass to check it
      trace.push_back(at.log_likelihood + tried->gain);
      return {reported(tried->to.p, at, true), tried->to.rate, trace, true};
    }
    Expectation next = tried ? expect(tried->to.p, tried->to.rate) : Expectation{};
    if (tried && next.log_likelihood >= at.log_likelihood - tolerance / kLossDivisor) {
      point = std::move(tried->to);
      reach = std::min(2 * reach, kLongestStep);
    } else {
      reach = tried ? tried->length / kStepShrink : std::min(2 * reach, kLongestStep);
      point = em_step(point, at, static_cast<double>(links.n_explained));
      next = expect(point.p, point.rate);
    }
    idle_rounds = next.log_likelihood - at.log_likelihood <= tolerance ? idle_rounds + 1 : 0;
    trace.push_back(next.log_likelihood);
    at = std::move(next);
  }
  return {reported(point.p, at, true), point.rate, trace, idle_rounds == kIdleRounds};
}

}  // namespace burstkit::cascade
