// Fits the shape of simd/explain.hpp to one event. With e its effect on z, the cost is
//
//   e'Q e / 2 - e'Q z + weak priors on the shape
//
// It is summed over a window, past which the effect is taken to stay as it is. The smoother's
// information stands in for all later ticks, so a fit costs only its window.
#pragma once

#include "explain/view.hpp"
#include "numeric/levenberg_marquardt.hpp"

namespace burstkit::explain {

class PeakFitter {
 public:
  explicit PeakFitter(const View& view) : view_(view) {}

  // Refines `start`, whose form is kPeak. A jump is fitted with it if it has one.
  Event fit(const Event& start);
  // The same spike with a lasting change of level at its onset, if that may gain `worth` nats.
  // Otherwise the gain is 0.
  Event with_jump(const Event& spike, double worth);

 private:
  friend struct PeakProbe;  // of the test bindings

  static constexpr int kVariables = simd::kEffect;
  using Vector = Eigen::Matrix<double, kVariables, 1>;

  void prepare(const Event& event);
  [[nodiscard]] Range window_for(const PeakShape& shape) const;
  void evaluate(const Event& event, const Vector& x, NormalEquations<kVariables>& out);

  const View& view_;
  Range window_;
  Values scale_, lanes_;
};

// The deviation of the logarithm of a fitted peak's total.
double total_spread(const Event& peak, int n);

}  // namespace burstkit::explain
