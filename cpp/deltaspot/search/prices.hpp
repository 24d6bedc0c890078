// The code lengths of the paper's equation 2, in nats, without the terms that no choice changes.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "deltaspot/search/trial_model.hpp"

namespace burstkit::deltaspot {

// A period that needs no spelling out.
struct UsualPeriod {
  double ticks, price;
};

constexpr double kFamiliarPrice = 1;  // of a day, a week or a year

// How many of a cycle's occurrences there are, how many show at all, and how many would pay for
// themselves as one-offs.
struct Attendance {
  int count, shown, clear;
};

class Prices {
 public:
  // `known` counts the ticks with a value.
  Prices(int known, std::vector<UsualPeriod> usual);

  [[nodiscard]] double one_off(int width) const;
  [[nodiscard]] double growth() const { return tick + real; }
  // The period of a cycle, given the `count` others that are already described.
  [[nodiscard]] double timing(const CyclicShock& cycle, const CyclicShock* others,
                              std::size_t count) const;
  // The shocks as if every occurrence showed.
  [[nodiscard]] double shocks(const TrialModel& model) const;
  // What to add for the occurrences that do not show, or to take off for clear ones.
  [[nodiscard]] double attendance(const CyclicShock& cycle, double timing, Attendance seen) const;
  // The occurrences that a cycle needs: any two spikes fit some period, so it is three, unless the
  // period is familiar and the series too short for that.
  [[nodiscard]] int fewest(const CyclicShock& cycle) const;

  // From now on the periods are known: no others are tried, and none is dropped.
  void settle(double strength_price) {
    is_settled = true;
    strength = strength_price;
  }

  std::vector<UsualPeriod> usual;
  bool is_settled = false;  // the cycles are known to exist, whichever occurrences show
  double tick, real;
  double strength;  // of one occurrence
  int span;         // known ticks
  double doubt;     // for an unusual period, since one of them always fits a little by chance

 private:
  [[nodiscard]] double alone(const CyclicShock& cycle) const;
};

}  // namespace burstkit::deltaspot
