// One run of the model beside the data, with its linearisation.
//
// The misfit at a tick is g(I) - g(value), where g(x) is the square root or the logarithm of
// x + offset, so that it is about as noisy on a peak as off it. A residual is that misfit minus
// `memory` times the one before, so that a slow drift is not taken for a row of shocks. Missing
// ticks have neither.
#pragma once

#include <utility>
#include <vector>

#include "deltaspot/model.hpp"
#include "numeric/cancel.hpp"
#include "simd/deltaspot.hpp"

namespace burstkit::deltaspot {

struct Series {
  // values is [n], not negative, NaN where missing. Needs offset > 0.
  Series(const double* values, int n, bool logarithmic, double offset, double memory);

  // The misfit of `infective` at tick t, and its slope.
  [[nodiscard]] std::pair<double, double> misfit(int t, double infective) const {
    const double scaled = scale(infective);
    return {known[t] * (scaled - target[t]),
            known[t] / (logarithmic ? infective + offset : 2 * scaled)};
  }
  [[nodiscard]] double scale(double x) const {
    return logarithmic ? std::log(x + offset) : std::sqrt(x + offset);
  }

  int n;
  bool logarithmic;
  double offset, memory;
  std::vector<double> target, known;  // g(value), and 1 or 0
};

// A shock at ticks begin .. end - 1, which shows a tick later.
struct Pulse {
  int begin, end;
};

struct Trial {
  double strength, saving;  // of squared residuals
};

class Path {
 public:
  Path(Series series, const Model& model, std::vector<double> shock);

  // Follows `model` and `shock` from tick 0. Returns the sum of squared residuals.
  double run();
  // Changes the shock, and follows it only until the path has rejoined the old one.
  void add(Pulse pulse, double strength);
  // The best strength of one more pulse, with all else held.
  [[nodiscard]] Trial best_strength(Pulse pulse, Cancel& cancel) const;
  [[nodiscard]] simd::Tangent tangent() const;

  Series series;
  Model model;
  std::vector<double> shock;
  std::vector<double> infective, vigilant, misfit, residual;
  std::vector<Slopes> slopes;  // of the step into each tick

 private:
  void record(int t, State state);
  State advance(const Model& rules, int t, State before);
  [[nodiscard]] bool has_rejoined(int t, State state) const;

  std::vector<double> keep_, crowd_, push_, now_, before_;
};

}  // namespace burstkit::deltaspot
