// The least-squares cost of SpikeM on one series (equation 9), exactly or under a sketch of the
// decay. Counts are divided by their peak, so that the fit is the same at any scale.
#pragma once

#include <optional>
#include <vector>

#include "numeric/cancel.hpp"
#include "numeric/levenberg_marquardt.hpp"
#include "simd/spikem_abreast.hpp"
#include "spikem/blocks.hpp"
#include "spikem/decay.hpp"
#include "spikem/point.hpp"

namespace burstkit::spikem {

// Adds weight * (value - centre)^2 to the squared error, where counts have a peak of 1.
struct Prior {
  double centre = 0, weight = 0;
};

// What keeps a fit sane when the data show only part of a spike.
struct Guide {
  const double* weights = nullptr;  // [n], multiplying the residuals, or null for ones
  Prior log_population, strength, amplitude;
  double most_noise = HUGE_VAL;
  double first_birth = 0, last_birth = HUGE_VAL;
};

struct FitRequest {
  const double* counts;  // [n], not negative, NaN where missing, with a positive peak
  int n;
  Params held;  // NaN for each parameter to fit; the period is always given
  simd::Loss loss;
  double offset;  // added under the square root or logarithm, as a share of the peak
  Guide guide;
};

using Equations = NormalEquations<kCoordinates>;

// How closely a heat's sketch follows the decay.
enum class Detail : std::uint8_t { kRough, kFine };

// The lanes that this many candidates leave idle in their last heat.
inline std::size_t spare_lanes(std::size_t candidates) {
  return (simd::kAbreast - candidates % simd::kAbreast) % simd::kAbreast;
}

class Objective {
 public:
  Objective(const FitRequest& request, Cancel& cancel);

  // x[kExtra] is the exponent.
  bool exact(const Point& x, int birth, Equations& out);
  // x[kExtra] is the birth, and the exponent is the one last given to prepare_sketch. Only for a
  // long series.
  bool sketch(const Point& x, Equations& out);
  // The same, block by block.
  bool by_blocks(const Point& x, Equations& out);
  // The sketch as heats take it. Not for a long series.
  [[nodiscard]] simd::Course course(Detail detail) const;
  // Takes note of evaluations in heats.
  void count(int evaluations);
  void prepare_sketch(double exponent);

  [[nodiscard]] int size() const { return n_; }
  [[nodiscard]] bool is_long() const { return narrow_.target.empty(); }
  [[nodiscard]] bool has_priors() const {
    return guide_.strength.weight > 0 || guide_.amplitude.weight > 0;
  }
  [[nodiscard]] Cancel& cancel() const { return cancel_; }
  [[nodiscard]] double period() const { return period_; }
  // The tick of the highest count after this one.
  [[nodiscard]] int top_after(int tick) const;
  // The sum of the squares of the data, on the scale of the loss.
  [[nodiscard]] double squares() const;
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] const std::vector<double>& counts() const { return counts_; }
  [[nodiscard]] const CycleTable<double>& cycle() const { return wide_.cycle; }
  [[nodiscard]] const Decay<double>& sketched_decay() const { return sketch_; }
  [[nodiscard]] long long evaluations() const { return evaluations_; }

 private:
  template <class Real>
  struct Workspace {
    Workspace(const FitRequest& request, const std::vector<double>& counts, int n, Cancel& cancel);

    CycleTable<Real> cycle;
    std::vector<Real> target, weight;
    simd::Observations<Real> data;
  };

  bool sum_rows(const Point& x, Equations& out);
  bool add_priors(const Point& x, const simd::Dual<double>* sums, Equations& out);

  const simd::SpikemLoops& loops_;
  Cancel& cancel_;
  Guide guide_;
  int n_;
  double period_;
  double unit_;
  double held_shock_;
  bool fits_exponent_, has_cycle_, is_unweighted_;
  std::vector<double> counts_;
  Workspace<double> wide_;
  Workspace<float> narrow_;  // empty for long series, whose slowest decays floats cannot hold
  Decay<double> sketch_;     // the rough one, unless the series is long
  Decay<float> rough_sketch_, fine_sketch_;
  std::optional<BlockSketch> blocks_;
  Decay<double> decay_, slope_;
  double decay_exponent_ = -1;
  std::vector<double> scratch_;
  std::vector<simd::Dual<double>> rows_;
  long long evaluations_ = 0;
};

}  // namespace burstkit::spikem
