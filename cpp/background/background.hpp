// What a series does when nothing happens:
//
//   z[t] = drift * t + the cycles + the noise of noise.hpp
//
// The noise is `volatility[t]` times its usual size, and counts add their own, which depends on the
// level. It is fitted to a series from which the caller has taken the events that it knows of, so
// that a search and this fit can take turns.
#pragma once

#include "background/cycles.hpp"
#include "background/scale.hpp"
#include "background/smoother.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::background {

constexpr double kManyCounts = 50;  // a tick, from which on logarithms are near Gaussian

struct Calendar {
  std::vector<Period> periods;  // shortest first
  bool find_periods = false;    // whether to look for others
  Values clock;                 // see cycles.hpp
};

class Background {
 public:
  // `quantum` is that of the Scale.
  Background(const Calendar& calendar, double quantum, int n, Cancel& cancel);

  // `z` has n ticks, of which at least one is present. `steps` is what the caller has taken from
  // it for good by each tick, which the noise of counting must know.
  void fit(const Values& z, const Values& steps);

  // The white variance at tick t.
  [[nodiscard]] double white(int t) const { return volatility[t] * (noise.white + counting[t]); }
  // The same where 1 + count is `multiple` times as large. Counting matters less there, and clumps
  // more, since the offset no longer damps them.
  [[nodiscard]] double white(int t, double multiple) const;
  [[nodiscard]] double scatter(int t) const { return white(t) + volatility[t] * noise.transient; }
  // The noise of an ordinary tick, with that of counting.
  [[nodiscard]] Noise typical_noise() const;
  [[nodiscard]] int shortest_period() const;
  // To be called after each pass over the ticks.
  void poll() const { cancel_.poll(static_cast<std::int64_t>(seasonal.size())); }

  double quantum;
  double drift = 0;
  std::vector<Cycle> cycles;
  Noise noise;            // without that of counting
  double dispersion = 0;  // the variance of a count over a Poisson count's, at most 1
  double clumping = 0;    // what a count's variance has beyond that, over its squared mean
  // The power of the counts in which the noise is symmetric: 0 for their logarithm, up to 1.
  double power = 0;
  Values seasonal;  // the sum of the cycles
  Values expected;  // the drift, the level, the steps and the cycles
  Values counting, volatility;
  Values errors;  // of predictions one tick ahead, in deviations; missing where z is

 private:
  void fit_drift(const Values& z);
  void fit_cycles(const Values& z);
  void fit_wander(const Values& z);
  void fit_volatility();
  void fit_clumping(const Values& z);
  void fit_power();
  void filter(const Values& rest);
  void find_periods(const Values& z);
  [[nodiscard]] Values rest_of(const Values& z) const;

  Cancel& cancel_;
  Calendar calendar_;
  Values steps_;
  Values share_;  // count / (count + offset), as expected
  bool is_fitted_ = false;
  double least_cut_ = 0;
  double steepest_drift_ = 0;
  double typical_counting_ = 0;
  Smoother smoother_;
};

}  // namespace burstkit::background
