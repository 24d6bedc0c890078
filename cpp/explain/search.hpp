// Adds events to a scene, the most evident first, while each gains more than its price, and fits
// each again given the others. A long series is taken in overlapping blocks, so the work is linear.
#pragma once

#include "explain/peaks.hpp"
#include "explain/prices.hpp"
#include "explain/recurrence.hpp"
#include "explain/scan.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::explain {

class Search {
 public:
  Search(Scene& scene, const Prices& prices, Cancel& cancel);

  // Revises the scene's events and adds others.
  void run();

  std::vector<Mark> near_misses;

 private:
  void revise(bool only_crowded);
  void add_outages();
  bool add_events();
  void apply(const Event& event, double weight);
  void look();
  [[nodiscard]] double promise(int t) const;
  [[nodiscard]] Event best_near(int t, const Event* previous);
  [[nodiscard]] Event best_peak(Event start);

  Scene& scene_;
  const Prices& prices_;
  Cancel& cancel_;
  View view_;
  Scan scan_;
  PeakFitter fitter_;
  bool is_stale_ = true;          // whether the scene has changed since it was looked at
  Range block_, inner_;           // the ticks in view, and those at which events may be proposed
  std::vector<Event> events_;     // those of the inner ticks
  std::vector<char> is_crowded_;  // by event: whether another has changed within its reach
  Values tried_;                  // by tick of the block: the promise at which it was last tried
};

}  // namespace burstkit::explain
