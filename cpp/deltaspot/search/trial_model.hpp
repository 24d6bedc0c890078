// A model of one series as the search sees it. The series' peak is 1.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "deltaspot/path.hpp"
#include "deltaspot/search/calendar.hpp"

namespace burstkit::deltaspot {

struct OneOff {
  int begin, width;
  double strength;

  [[nodiscard]] Pulse pulse() const { return {begin, begin + width}; }
};

// Occurrence k covers `width` ticks from ceil(origin + k * period). With `dates` they follow the
// calendar, from the one nearest to `origin` on.
struct CyclicShock {
  double period, origin;
  int width;
  std::vector<double> strengths;  // one for each occurrence, or one that all share
  std::optional<Dates> dates = std::nullopt;

  [[nodiscard]] bool is_shared() const { return strengths.size() == 1; }
  [[nodiscard]] double strength(std::size_t k) const {
    return strengths[std::min(k, strengths.size() - 1)];
  }
};

// How far a fit may move the rates. Without shocks the data say little of them, and slow ones can
// follow any trend, which hides the shocks that are not yet found.
enum class Rates : std::uint8_t { kHeld, kFast, kFree };

struct TrialModel {
  Model base{};  // without growth, its growth_start is the length of the series
  std::vector<CyclicShock> cycles;
  std::vector<OneOff> one_offs;
  double memory = 0;  // the share of each misfit that is expected to last into the next tick
  Rates rates = Rates::kFree;

  // What a fit finds. The cost is infinite if the model is not allowed, and the path may then be
  // null or out of date.
  double cost = HUGE_VAL;
  double variance = HUGE_VAL;  // of one residual
  bool converged = false;
  std::shared_ptr<const Path> path;

  [[nodiscard]] double nats_per_square() const { return 0.5 / variance; }
};

struct Nudge {
  int shift, stretch;
};

// The changes of start and width that move either edge of a shock, or both, by one step.
inline std::array<Nudge, 6> nudges(int width) {
  constexpr int kStepsPerWidth = 8;
  const int step = std::max(width / kStepsPerWidth, 1);
  return {{{-step, step}, {step, -step}, {0, step}, {0, -step}, {-step, 0}, {step, 0}}};
}

}  // namespace burstkit::deltaspot
