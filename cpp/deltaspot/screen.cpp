#include "deltaspot/screen.hpp"

#include <utility>

#include "simd/dispatch.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr double kWidestShare = 0.6;  // of the period
constexpr int kPhasesPerTick = 4;
constexpr double kSlack = 1e-9;  // keeps k * period from rounding up past a whole tick

// The adjoint and the observability Gramian of the linearised path, from the last tick backwards.
class FutureTable {
 public:
  explicit FutureTable(const simd::Tangent& path) {
    for (auto* array : {&on_i_, &on_v_, &ii_, &iv_, &vv_})
      array->resize(path.n + simd::kTangentPadding);
    for (int t = path.n - 1; t > 0; --t) {
      const double keep = path.keep[t];
      const double crowd = path.crowd[t];
      const double via_i = path.now[t] * keep - path.before[t];
      const double via_v = path.now[t] * crowd;
      on_i_[t - 1] = via_i * path.residual[t] + keep * on_i_[t] + path.fade * on_v_[t];
      on_v_[t - 1] = via_v * path.residual[t] + crowd * on_i_[t] + path.stay * on_v_[t];
      const auto form = [&](double ai, double av, double bi, double bv) {
        return ai * bi * ii_[t] + (ai * bv + av * bi) * iv_[t] + av * bv * vv_[t];
      };
      ii_[t - 1] = via_i * via_i + form(keep, path.fade, keep, path.fade);
      iv_[t - 1] = via_i * via_v + form(keep, path.fade, crowd, path.stay);
      vv_[t - 1] = via_v * via_v + form(crowd, path.stay, crowd, path.stay);
    }
  }

  [[nodiscard]] simd::Future view() const {
    return {on_i_.data(), on_v_.data(), ii_.data(), iv_.data(), vv_.data()};
  }

 private:
  std::vector<double> on_i_, on_v_, ii_, iv_, vv_;
};

}  // namespace

Screen::Screen(const Path& path, std::vector<int> ladder, Cancel& cancel)
    : widths(std::move(ladder)),
      n(path.series.n),
      stride(n + simd::kTangentPadding),
      slope(widths.size() * stride),
      size(slope.size()) {
  const simd::Tangent tangent = path.tangent();
  BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops)
      .score_pulses(tangent, FutureTable(tangent).view(), widths.data(),
                    static_cast<int>(widths.size()), stride, slope.data(), size.data());
  cancel.poll(static_cast<std::int64_t>(slope.size()));
}

Fold Screen::fold(double period, int fewest, double price, double most, Cancel& cancel) const {
  Fold best;
  const auto phases = static_cast<int>(std::ceil(period));
  const int shifts = period == phases ? 1 : kPhasesPerTick;
  // A shock must begin by tick n - 2 to show.
  const double latest = n - 2 - (fewest - 1) * period + kSlack;
  std::vector<double> slopes(phases);
  std::vector<double> sizes(phases);
  std::vector<double> savings(phases);
  for (std::size_t w = 0; w < widths.size() && widths[w] <= kWidestShare * period; ++w) {
    // The base can fall to make room for a wide cycle, which the first-order size leaves out.
    const double net = 1 - widths[w] / period;
    for (int shift = 0; shift < (widths[w] <= 4 ? shifts : 1); ++shift) {
      const double lead = static_cast<double>(shift) / kPhasesPerTick;
      for (auto* sums : {&slopes, &sizes, &savings}) std::fill(sums->begin(), sums->end(), 0);
      for (auto k = static_cast<int>(n / period); k >= 0; --k) {
        const double origin = k * period - lead;
        const auto first = static_cast<int>(std::ceil(origin - kSlack));
        for (int phase = 0; phase < phases && first + phase < n - 1; ++phase) {
          const double curvature = size[w * stride + first + phase] + 1e-300;
          const double raw = slope[w * stride + first + phase];
          const double capped =
              raw * raw > most * curvature ? std::copysign(std::sqrt(most * curvature), raw) : raw;
          slopes[phase] += capped;
          sizes[phase] += curvature;
          savings[phase] += (capped > 0 ? capped * capped / (curvature * net) : 0) - price;
          if (slopes[phase] <= 0 || origin + phase > latest) continue;
          const double strength = slopes[phase] / sizes[phase];
          const double saving = strength * slopes[phase] / net;
          if (saving > best.shared.saving)
            best.shared = {origin + phase, widths[w], strength, saving};
          if (savings[phase] > best.free.saving) {
            best.free = {origin + phase, widths[w], strength, savings[phase]};
          }
        }
      }
      cancel.poll(4LL * n);
    }
  }
  return best;
}

}  // namespace burstkit::deltaspot
