// Fits the strengths and the base of one candidate together.
#pragma once

#include "deltaspot/objective.hpp"

namespace burstkit::deltaspot {

// A row per variable: its lower and upper bound, and its prior's centre and weight.
using Settings = Eigen::Matrix<double, Eigen::Dynamic, 4>;
enum Setting : std::uint8_t { kLower, kUpper, kPriorCentre, kPriorWeight };

struct Fitted {
  Eigen::VectorXd x;
  Eigen::VectorXd sizes;  // the diagonal of the curvature
  double squares;         // of the residuals, without the priors
  bool converged;
  Path path;
};

// Stops early once the squares, with the priors, are unlikely to come down to `goal`.
Fitted fit(Candidate candidate, const Settings& settings, int max_iterations, double tolerance,
           double goal, Cancel& cancel);

}  // namespace burstkit::deltaspot
