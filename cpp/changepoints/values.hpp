// The changes that leave the least squared error about a mean or a line per segment and column.
// Among equally good answers, the last change comes as early as it can, then the one before, and so
// on.
#pragma once

#include <cstddef>

#include "changepoints/stream.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::changepoints {

struct Values {
  const double*
      data;  // [ticks][columns]; a row with a NaN is a gap, and joins the segment after it
  std::ptrdiff_t ticks, columns;
  bool line;
  std::ptrdiff_t min_size;  // the fewest rows in a segment, gaps aside
  std::ptrdiff_t jump;      // changes fall on multiples of this
};

// Both return the exclusive end of each segment but the last. The penalty is a squared error.
Changes penalised_values(const Values& values, double penalty, Cancel& cancel);
Changes counted_values(const Values& values, std::ptrdiff_t count, Cancel& cancel);

}  // namespace burstkit::changepoints
