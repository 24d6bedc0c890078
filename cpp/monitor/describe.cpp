#include "monitor/describe.hpp"

#include "spikem/fit.hpp"

namespace burstkit::monitor {
namespace {

using background::square;

constexpr std::size_t kShortestFit = 8;  // a shorter spike is followed by gaps
constexpr double kExponent = 1.5;        // the paper's
constexpr double kLossOffset = 0.01;     // which the linear loss does not use
constexpr double kSmallest = 1e-300;
constexpr double kLargest = 1e308;

// Where the quick fit starts. The population is a multiple of the spike's total.
constexpr double kUsualStrength = 0.8;
constexpr double kUsualPopulation = 1.2;
// It is kept if its squared error is at most this multiple of what the noise alone would leave.
constexpr double kGoodFit = 1.5;

// One descent from a guess, which is several times quicker than the race of a whole fit.
std::optional<spikem::Params> quick_fit(const spikem::FitRequest& request, const Cut& cut,
                                        double peak, Cancel& cancel) {
  if (request.held.period > 0) return std::nullopt;
  double total = 0;
  double noise = 0;
  for (int t = 0; t < request.n; ++t) {
    const double count = request.counts[t];
    if (std::isnan(count)) continue;
    total += count;
    noise += count * cut.unit / peak + square(count * cut.variation);
  }
  const double birth = std::clamp<double>(cut.rise - 1, 0, request.guide.last_birth);
  const double floor = request.guide.most_noise;
  const double first = request.counts[static_cast<int>(birth) + 1] - floor;
  if (!(noise > 0) || !(first > 0)) return std::nullopt;
  const spikem::Params guess{kUsualPopulation * total,
                             kUsualStrength,
                             birth,
                             first / kUsualStrength,
                             floor,
                             0,
                             0,
                             0,
                             kExponent};
  const spikem::FitResult fit = spikem::fit(request, guess, cancel);
  return fit.squared_error <= kGoodFit * noise ? std::optional(fit.params) : std::nullopt;
}

}  // namespace

Description describe(const Cut& cut, double period, Cancel& cancel, double last_birth) {
  const auto length = static_cast<Tick>(cut.counts.size());
  Values counts = cut.counts;
  counts.resize(std::max(counts.size(), kShortestFit), background::kMissing);
  Tick top = 0;
  double height = 0;
  for (Tick t = 0; t < length; ++t) {
    if (!(counts[t] > height)) continue;
    top = t;
    height = counts[t];
  }
  const double peak = std::max(height, kSmallest);
  for (double& count : counts) count /= peak;
  counts[0] = background::kMissing;  // the model is 0 there whatever its parameters
  counts[top] = 1;

  const double free = background::kMissing;
  spikem::Params held{free, free, free, free, free, 0, 0, 0, kExponent};
  if (period > 0 && static_cast<double>(length) >= period) {
    held.amplitude = held.phase = free;
    held.period = period;
  }
  spikem::FitRequest request{
      counts.data(), static_cast<int>(counts.size()), held, simd::Loss::kLinear, kLossOffset, {}};
  request.guide.most_noise = std::min(cut.background / peak, 1.0);
  request.guide.last_birth = std::clamp(static_cast<double>(top - 1), 0.0, last_birth);
  const auto quick = quick_fit(request, cut, peak, cancel);
  spikem::Params params = quick ? *quick : spikem::fit(request, std::nullopt, cancel).params;
  for (double* size : {&params.population, &params.shock, &params.noise}) {
    *size = std::min(*size * peak, kLargest);
  }
  return {cut.start, cut.start + length, cut.start + top, height, params};
}

}  // namespace burstkit::monitor
