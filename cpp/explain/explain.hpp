// What happened in a series: its background, and the spikes, dips and steps against it. The
// background and the events are fitted by turns, each given the other.
//
// Counts are finite and at least 0, or missing, and at least kFewestTicks are present.
#pragma once

#include "explain/findings.hpp"
#include "explain/recurrence.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::explain {

constexpr int kFewestTicks = 8;

struct Question {
  Values counts;
  background::Calendar calendar;
  std::vector<Spacing> spacings;  // at which events may recur
  bool find_spacings = false;
  std::vector<int> known;  // ticks that the user has named
  double sensitivity = 1;  // divides every price
};

struct FoundCycle {
  double period;
  Values profile;
};

struct Answer {
  Account account;  // in the user's counts, with the findings in the order of their peaks
  std::vector<Chain> chains;
  std::vector<FoundCycle> cycles;
  background::Noise noise;  // at the end of the series
  double offset = 1, drift = 0;
};

Answer explain(const Question& question, Cancel& cancel);

}  // namespace burstkit::explain
