// The default penalty for changes in values, which depends on the noise that the changes leave:
//
//   penalty = strength ln(n) v (1 + r) / (1 - r),
//
// where v is the residuals' variance and r their correlation between neighbours.
//
// Several answers can leave residuals that ask for the very penalty that gives them. From no
// change, a large step passes for correlated noise; from many, correlated noise passes for steps.
// So both starts are tried, and compared. Short lines can follow any smooth curve, so where it ends
// in those, a trend starts from its steps.
#pragma once

#include <cstddef>

#include "changepoints/stream.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::changepoints {

struct Chosen {
  Changes ends;    // of each segment but the last, exclusive
  double penalty;  // infinite if there are too few values for a change
};

// values is [ticks], within 1 of zero, and NaN in gaps. A segment holds one value more than it has
// parameters, at the least.
Chosen choose_changes(const double* values, std::ptrdiff_t ticks, bool line, double strength,
                      Cancel& cancel);

}  // namespace burstkit::changepoints
