// What an event must gain, in nats.
#pragma once

#include "explain/view.hpp"

namespace burstkit::explain {

struct Prices {
  Prices(const Background& background, double sensitivity);

  // Sets the margin of an event that was fitted against the view.
  void appraise(const View& view, Event& event) const;

  // For a spike at an ordinary tick.
  double base = 0;
  double sensitivity = 1;
  // Where the noise has heavy tails, one tick's gain is divided by this.
  double lone_divisor = 1;
  // Ticks at which an event is expected, so that it does not pay for its place.
  std::vector<char> is_expected;
};

}  // namespace burstkit::explain
