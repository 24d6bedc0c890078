#include "explain/scan.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace burstkit::explain {
namespace {

using simd::kBankScales;

// In ticks. Neighbours in the bank overlap by about nine tenths.
constexpr double kScales[kBankScales] = {0, 1.3, 4, 12, 36};
constexpr double kScalesPerShape = 4;  // how far a shape is followed
constexpr int kSettlingTicks = 200;    // after which the filter is steady enough
constexpr double kSharpScale = 0.3;    // stands for 0 at the start of a fit
constexpr double kFirstTail = 0.3;

}  // namespace

Scan::Scan(const Background& background) {
  const background::Noise noise = background.typical_noise();
  scatter_ = noise.scatter();
  const Values zeros(2 * kSettlingTicks);
  const Values white(zeros.size(), noise.white);
  const Values ones(zeros.size(), 1);
  background::Smoother steady;
  steady.run(noise, zeros.data(), white.data(), ones.data(), 2 * kSettlingTicks);
  steady.inform();
  const background::Gain gain = steady.gains[kSettlingTicks];
  const background::StateForm later = steady.information[kSettlingTicks];

  const auto length = [](int k) { return static_cast<int>(kScalesPerShape * kScales[k]); };
  for (int k = 1; k < kBankScales; ++k) bank_.keeps[k] = std::exp(-1 / kScales[k]);
  for (int i = 0; i < kBankScales; ++i) {
    background::State risen;
    double rise_size = 0;
    double value = std::pow(bank_.keeps[i], length(i));
    for (int t = 0; t < length(i); ++t, value /= bank_.keeps[i]) {
      rise_size += square(advance(risen, gain, noise.memory, value));
    }
    for (int j = 0; j < kBankScales; ++j) {
      background::State state = risen;
      double size = rise_size;
      value = 1;
      for (int t = 0; t <= length(j); ++t, value *= bank_.keeps[j]) {
        size += square(advance(state, gain, noise.memory, value));
      }
      bank_.norms[i][j] = 1 / std::sqrt(size * gain.precision + later.squared(state));
    }
  }
}

void Scan::run(const View& view) {
  const int count = view.range.size();
  const int stride = count + simd::kExplainPadding;
  first_ = view.range.first;
  sums_.resize(2 * kBankScales * stride);
  for (Values* values : {&highest_, &lowest_, &trust_}) values->resize(stride);
  BURSTKIT_ACTIVE_LOOPS(kExplainLoops)
      .scan(bank_, view.smoother.scores.data(), count, sums_.data(), highest_.data(),
            lowest_.data());
  for (int i = 0; i < count; ++i) {
    trust_[i] =
        (view.scene.background.scatter(first_ + i) + view.scene.misfit[first_ + i]) / scatter_;
  }
}

Event Scan::peak(int t, int sign) const {
  const int stride = static_cast<int>(highest_.size());
  const double* const sums = &sums_[t - first_];
  int rise = 0;
  int fall = 0;
  double best = 0;
  for (int i = 0; i < kBankScales; ++i) {
    for (int j = 0; j < kBankScales; ++j) {
      const double product =
          sign * (sums[i * stride] + sums[(kBankScales + j) * stride]) * bank_.norms[i][j];
      if (product <= best) continue;
      best = product;
      rise = i;
      fall = j;
    }
  }
  const double effect = std::clamp(best * bank_.norms[rise][fall] * trust_[t - first_], 0.01, 25.0);
  // The logarithm of a tall shape is wider than the shape.
  const auto scale = [&](int k) { return std::max(kScales[k], kSharpScale) / (1 + effect / 2); };
  Event event;
  event.form = Form::kPeak;
  event.sign = sign;
  event.shape = {std::expm1(effect), static_cast<double>(t),
                 scale(rise),        scale(fall),
                 kFirstTail,         std::min(scale(rise), scale(fall)) / 2};
  return event;
}

}  // namespace burstkit::explain
