// The weights lag^-p for lags up to n, in the layouts of simd::DecayView.
#pragma once

#include <cstdint>
#include <vector>

#include "simd/spikem.hpp"

namespace burstkit::spikem {

enum class Method : std::uint8_t { kAuto, kDirect, kFast };

template <class Real>
struct Decay {
  std::vector<Real> near, far_weight, far_ratio;
  int n_near = 0;
  int n_far = 0;

  void reset(int near_lags, int far_terms) {
    n_near = near_lags;
    n_far = far_terms;
    near.assign(n_near + 1 + simd::kDecayPadding, 0);
    far_weight.assign(n_far + simd::kDecayPadding, 0);
    far_ratio.assign(n_far + simd::kDecayPadding, 0);
  }
  [[nodiscard]] simd::DecayView<Real> view() const {
    return {near.data(), far_weight.data(), far_ratio.data(), n_near, n_far};
  }
};

// No exact decay has more exponentials than this.
constexpr int kMaxFarTerms = 512;

// Every lag (kDirect), or 32 lags and then exponentials good to about 1e-10 relative (kFast).
// `slope`, if given, receives the derivative in the exponent. Needs exponent >= 0.
void exact_decay(double exponent, int n, Method method, Decay<double>& out,
                 Decay<double>* slope = nullptr);

// One lag and `terms` exponentials, good to a few percent: enough to rank starting points.
void sketch_decay(double exponent, int n, int terms, Decay<double>& out);

}  // namespace burstkit::spikem
