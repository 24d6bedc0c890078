// One run of the model beside the data, with its linearisation.
//
// The misfit at a tick is its weight times g(I) - g(value), where g(x) is the square root or the
// logarithm of x + offset, so that it is about as noisy on a peak as off it. A residual is that
// misfit minus `memory` times the one before, so that a slow drift is not taken for a row of
// shocks. Missing ticks have neither.
#pragma once

#include <memory>
#include <vector>

#include "deltaspot/model.hpp"
#include "numeric/cancel.hpp"
#include "simd/deltaspot.hpp"

namespace burstkit::deltaspot {

constexpr double kSlack = 1e-9;  // keeps k * period from rounding up past a whole tick

// Copies share their arrays.
struct Series {
  // values is [n], not negative, NaN where missing. weights is [n] and positive, or null for all
  // 1. Needs offset > 0.
  Series(const double* values, const double* weights, int n, bool logarithmic, double offset,
         double memory);

  int n;
  bool logarithmic;
  double offset, memory;
  std::shared_ptr<const std::vector<double>> target, weight;  // as in simd::Ticks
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
  // Without shocks, and not yet run.
  Path(Series series, const Model& model);
  Path(const Path& other);
  Path(Path&&) = default;
  Path& operator=(const Path&) = delete;
  Path& operator=(Path&&) = default;
  ~Path() = default;

  // Follows `model` and `shock()` from tick 0. Returns the sum of squared residuals.
  double run();
  // Changes the shock, and follows it only until the path has rejoined the old one.
  void add(Pulse pulse, double strength);
  // Changes the shock at many pulses, and follows it from tick 0.
  void add_all(const std::vector<Pulse>& pulses, const std::vector<double>& strengths);
  // Changes the memory. Returns the sum of squared residuals.
  double remember(double memory);
  // The best strength of each pulse if it alone were added, with all else held. Neighbours in the
  // list that are close in time are tried together.
  [[nodiscard]] std::vector<Trial> best_strengths(const std::vector<Pulse>& pulses,
                                                  Cancel& cancel) const;

  [[nodiscard]] const simd::Ticks& ticks() const { return ticks_; }
  [[nodiscard]] double* shock() { return shock_; }

  Model model;  // its onset must not change

 private:
  void point_at_arrays();
  void try_together(const Pulse* pulses, int count, Trial* out, Cancel& cancel) const;

  Series series_;
  std::vector<double> arrays_;
  double *contact_ = nullptr, *shock_ = nullptr;
  simd::Ticks ticks_{};
};

}  // namespace burstkit::deltaspot
