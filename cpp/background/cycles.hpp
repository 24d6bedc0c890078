// A cycle adds profile(phase) to z, where phase = (t + clock[t]) / period modulo 1. The clock holds
// daylight saving, and may be empty.
#pragma once

#include "background/noise.hpp"

namespace burstkit::background {

struct Period {
  double ticks = 0;   // at least 2
  int harmonics = 0;  // the most that the profile may have, at least 1
};

class Cycle {
 public:
  Cycle(const Period& period, const Values& clock, int n);

  // Whether a series of n ticks has enough turns to tell this cycle from an event.
  static bool can_fit(const Period& period, int n);

  // Fits one profile to all turns of `z`, which holds this cycle but no other. A harmonic is kept
  // as far as it stands out from `noise` and from the disagreement between turns.
  void fit(const Values& z, const Noise& noise, double least_cut);
  // Lets the profile change slowly, as far as that predicts each turn of `z` from the others.
  void follow(const Values& z, double least_cut);

  [[nodiscard]] bool is_found() const { return is_found_; }
  [[nodiscard]] bool can_follow() const;
  [[nodiscard]] double period() const { return period_; }
  [[nodiscard]] int slots() const { return static_cast<int>(profile_.size()); }
  [[nodiscard]] int slot(int t) const { return slot_[t]; }
  [[nodiscard]] const Values& values() const { return values_; }  // by tick
  // By slot, at evenly spaced phases from 0, as it stands at the end of the series.
  [[nodiscard]] const Values& profile() const { return profile_; }

 private:
  [[nodiscard]] Values without_level(const Values& z) const;
  [[nodiscard]] Values medians(const Values& swings) const;
  void lay_out();

  double period_;
  int harmonics_;
  bool is_found_ = false;
  std::vector<int> slot_;         // the nearest to each tick
  std::vector<float> past_slot_;  // how far past it the tick is, in slots; empty if never
  Values profile_, values_;
};

// The whole period at which `errors` repeat most surely, or 0. They are independent with variance
// 1 if there is none.
int likely_period(const Values& errors);

}  // namespace burstkit::background
