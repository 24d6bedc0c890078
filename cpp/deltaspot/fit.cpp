#include "deltaspot/fit.hpp"

#include <numeric>
#include <utility>

#include "numeric/denormals.hpp"

namespace burstkit::deltaspot {
namespace {

using Order = Eigen::PermutationMatrix<Eigen::Dynamic>;

// Moves the variables into the order that keeps J'J banded: by time, then the shared, then the
// base.
Order time_order(const Candidate& candidate) {
  const auto size = static_cast<int>(candidate.x.size());
  const int last = candidate.series.n;
  std::vector<std::pair<int, int>> times(size);
  for (int i = 0; i < size; ++i) times[i] = {i < size - kCoordinates ? -1 : last, i};
  for (const auto& [pulse, strength] : candidate.occurrences) {
    int& time = times[strength].first;
    time = time < 0 ? pulse.begin : last;
  }
  std::sort(times.begin(), times.end());
  Order order(size);
  for (int i = 0; i < size; ++i) order.indices()[times[i].second] = i;
  return order;
}

}  // namespace

Fitted fit(Candidate candidate, const Settings& settings, int max_iterations, double tolerance,
           double goal, Cancel& cancel) {
  const FlushDenormals flush;
  const Order order = time_order(candidate);
  for (Occurrence& one : candidate.occurrences) one.strength = order.indices()[one.strength];
  Eigen::VectorXd x = order * candidate.x;
  const Settings ordered = order * settings;
  const auto centre = ordered.col(kPriorCentre);
  const auto weight = ordered.col(kPriorWeight);

  Objective objective(candidate);
  double lowest = HUGE_VAL;
  double squares = 0;
  bool is_at_lowest = false;
  const auto with_prior = [&](const Eigen::VectorXd& at, NormalEquations<Eigen::Dynamic>& out) {
    const auto pull = weight.cwiseProduct(at - centre);
    squares = objective.follow(at);
    out.cost = (squares + pull.dot(at - centre)) / 2;
    is_at_lowest = out.cost < lowest;
    if (is_at_lowest) {
      objective.differentiate(out, cancel);
    } else {  // the solver will refuse this step, and needs no slopes for that
      out.gradient.setZero();
      out.curvature.diagonal().setZero();
      cancel.poll(10LL * candidate.series.n + out.curvature.size());
    }
    out.gradient += pull;
    out.curvature.diagonal() += weight;
    is_at_lowest = is_at_lowest && std::isfinite(out.gradient.sum() + out.curvature.trace());
    if (is_at_lowest) lowest = out.cost;
    return true;
  };
  LevenbergMarquardt<> solver(ordered.col(kLower), ordered.col(kUpper));
  // Looser than the solver's own, since a search makes thousands of fits and keeps few.
  constexpr double kGradientTolerance = 1e-5, kStepTolerance = 1e-9;
  SolverOptions options{max_iterations, tolerance, kGradientTolerance, kStepTolerance};
  options.goal = goal / 2;
  const SolverSummary summary = solver.minimize(with_prior, x, options);
  if (!is_at_lowest) squares = objective.follow(x);
  return {order.transpose() * x, order.transpose() * solver.equations().curvature.diagonal(),
          squares, summary.converged(), std::move(objective.path)};
}

}  // namespace burstkit::deltaspot
