// Maximum likelihood for a p per regime and one rate r, by EM.
//
// What is hidden is whether each link got through. With a the chance that it activated its child
// (0 if the child stayed inactive), and e and Y as in terms.hpp, it did so with probability
//   s = a + (1 - a) p e / Y.
// The update is p = mean of s over the regime's links, r = (sum of a) / (sum of s d), where d runs
// to the child's activation or to the end of observation.
#pragma once

#include <cstdint>
#include <vector>

#include "cascade/links.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

struct Fit {
  std::vector<double> p;      // [regime]; NaN if it tried no link
  double rate;                // NaN if no activation has an earlier active parent
  std::vector<double> trace;  // the log-likelihood at the start and after each step
  bool converged;
};

// regimes[slot] indexes `p`. `p` and `rate` are where to start, or NaN to choose from the data.
Fit fit(const Links& links, const std::vector<std::int32_t>& regimes, const std::vector<double>& p,
        double rate, int max_rounds, Cancel& cancel);

}  // namespace burstkit::cascade
