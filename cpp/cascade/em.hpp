// Maximum likelihood for a p per regime and one rate r, by EM with Louis's acceleration.
//
// With s the chance that a link got through (simd/cascade.hpp), the EM update is p = mean of s over
// the regime's links, and r = (explained activations) / (sum of s d), where d runs to the child's
// activation or to the end of observation.
#pragma once

#include <vector>

#include "cascade/expectation.hpp"

namespace burstkit::cascade {

struct Fit {
  std::vector<double> p;      // [regime]; NaN if it tried no link
  double rate;                // NaN if no activation has an earlier active parent
  std::vector<double> trace;  // the log-likelihood at the start and after each step
  bool converged;
};

// `p` and `rate` are where to start, or NaN to choose from the data.
Fit fit(const Links& links, const Schedule& schedule, const std::vector<double>& p, double rate,
        int max_rounds, Cancel& cancel);

}  // namespace burstkit::cascade
