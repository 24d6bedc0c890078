// What a fit's residuals say about a cycle.
//
// The ripple is sqrt(count / peak + 0.01) - sqrt(fitted / peak + 0.01) from tick 1 on, which
// Poisson noise leaves alike at the peak and in the tail. Each value is coded after predicting it
// from the one before, so a smooth misfit counts once, and not at every tick that it lasts.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "spikem/solution.hpp"

namespace burstkit::spikem {

// Squared error per tick, relative to the peak, that is only rounding.
constexpr double kExactFit = 1e-14;

class Ripple {
 public:
  // `plain` is the fit without a cycle. Both arguments must outlive this.
  Ripple(const FitRequest& request, const Solution& plain, Cancel& cancel);

  // [size / 2 + 1]: the share of the error that is left by a wave of each frequency k / size. A
  // plain periodogram would peak at the longest period whenever the misfit is smooth. `size` is a
  // power of 2 from 4 up.
  [[nodiscard]] std::vector<double> shares_left(int size) const;
  // The nats that a wave saves, from its share.
  [[nodiscard]] double wave_saving(double share_left) const;

  // The nats by which the ripple of `cyclic` is shorter than the plain one, or `hint` if that is
  // more. Unless the cycle gains far more than noise could give it, the noise may also be skewed,
  // and grow with the level. That second look is spared a cycle that already saves no more than is
  // `needed`.
  [[nodiscard]] double saving(const Solution& cyclic, double needed, double hint) const;

 private:
  using Column = Eigen::ArrayXd;

  // The known ticks of a series, as shares of the peak.
  [[nodiscard]] Column shares(const double* series) const;
  [[nodiscard]] Column of(const Solution& solution) const;
  [[nodiscard]] double roughness(const Solution& solution) const;
  [[nodiscard]] Column evenness() const;
  [[nodiscard]] Column leftover(const Solution& solution, const Column& weights) const;

  const FitRequest& request_;
  const Solution& plain_;
  Cancel& cancel_;
  std::vector<int> ticks_;  // that are known
  double peak_ = 0;
  Column roots_, ripple_;  // of the counts, and of the plain fit
};

}  // namespace burstkit::spikem
