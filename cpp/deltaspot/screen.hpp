// Ranks every possible shock by what it would save to first order, without fitting any.
//
// A unit shock changes the residuals by a vector e. With slope = -e.r and size = e.e, the best
// strength is slope / size and it saves slope^2 / size. Occurrences of a cycle barely overlap, so
// their slopes and sizes add.
#pragma once

#include <vector>

#include "deltaspot/path.hpp"

namespace burstkit::deltaspot {

constexpr double kWidestCycle = 0.72;  // of the period: five days of a week

// Occurrence k begins at tick ceil(origin + k * period).
struct Cycle {
  double origin = 0;
  int width = 0;
  double strength = 0;  // one for all occurrences
  double saving = 0;
};

struct Fold {
  Cycle shared;  // the best cycle whose occurrences have one strength
  Cycle free;    // the best with a strength each, after paying for them
};

class Screen {
 public:
  // `ladder` is the widths, which must rise from 1 or more. The last tick cuts shocks short.
  Screen(const Path& path, std::vector<int> ladder, Cancel& cancel);

  // For each period (at least 2), the best cycles that occur `fewest` times or more, and go on to
  // the end. Each free strength costs `price`, and no occurrence counts for more than `most`.
  [[nodiscard]] std::vector<Fold> fold(const std::vector<double>& periods,
                                       const std::vector<int>& fewest, double price, double most,
                                       Cancel& cancel) const;
  // For each first tick, the rung of the width that saves most after its price, and that saving.
  void best_widths(const double* prices, int* rungs, double* savings) const;

  std::vector<int> widths;
  int n, stride;
  std::vector<double> slope, size;  // [width][stride], by first tick
};

}  // namespace burstkit::deltaspot
