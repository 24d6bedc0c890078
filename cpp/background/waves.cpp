#include "background/waves.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "numeric/fourier.hpp"

namespace burstkit::background {
namespace {

constexpr std::size_t kFewestTurns = 8;   // fewer could be a few steps
constexpr std::size_t kLeastPadding = 4;  // a peak between two frequencies loses at most 5%
constexpr double kPeakPrice = 7;          // in nats, beyond the choice of a frequency
constexpr double kStrongShare = 0.5;      // of the strongest peak, which may be a harmonic
constexpr double kStepsPerTurn = 16;      // a period is fixed to one of these over all its turns
constexpr std::size_t kBlock = 128;       // ticks that share a table of phases

struct Peak {
  double power;
  double lowest, highest;  // the turns between which its top lies
};

double power_at(const Values& errors, std::size_t n, double turns) {
  const double angle = kTurn * turns / static_cast<double>(n);
  std::array<std::complex<double>, kBlock> phases{1.0};
  const std::complex<double> step = std::polar(1.0, angle);
  for (std::size_t i = 1; i < kBlock; ++i) phases[i] = phases[i - 1] * step;
  std::complex<double> sum;
  for (std::size_t first = 0; first < n; first += kBlock) {
    const double* block = errors.data() + first;
    const auto part = std::inner_product(block, block + std::min(kBlock, n - first), phases.begin(),
                                         std::complex<double>());
    sum += part * std::polar(1.0, angle * static_cast<double>(first));
  }
  return std::norm(sum);
}

// An octave's highest point may be its edge, on the flank of a peak in the next.
std::size_t summit(const Spectrum& spectrum, std::size_t k) {
  while (k + 2 < spectrum.size() && std::norm(spectrum[k + 1]) > std::norm(spectrum[k])) ++k;
  while (k > 2 && std::norm(spectrum[k - 1]) > std::norm(spectrum[k])) --k;
  return k;
}

// The peak of each octave that has one, slowest first. `errors` is n values and then zeros.
std::vector<Peak> peaks_of(const Values& errors, std::size_t n, Cancel& cancel) {
  const Spectrum spectrum = half_spectrum(errors);
  const double spacing = static_cast<double>(n) / static_cast<double>(errors.size());
  const double price = std::log(static_cast<double>(n)) + kPeakPrice;
  const auto place = [&](double turns) { return std::lround(std::ceil(turns / spacing)); };
  std::vector<Peak> peaks;
  Values powers;
  for (std::size_t octave = kFewestTurns; 4 * octave <= n; octave *= 2) {
    const auto low = static_cast<double>(octave);
    const auto first = place(low / 2);
    powers.resize(place(2 * low) - first);
    std::transform(&spectrum[first], &spectrum[first] + powers.size(), powers.begin(),
                   [](std::complex<double> wave) { return std::norm(wave); });
    const auto top = std::max_element(powers.begin() + (place(low) - first), powers.end());
    // The median of noise's power is ln 2 of its mean, and counting is quicker than finding it.
    const double most_usual = *top / price * std::log(2.0);
    const auto below = std::count_if(powers.begin(), powers.end(),
                                     [&](double power) { return power < most_usual; });
    if (2 * static_cast<std::size_t>(below) > powers.size()) {
      const std::size_t k = summit(spectrum, first + (top - powers.begin()));
      const double turns = static_cast<double>(k) * spacing;
      peaks.push_back({std::norm(spectrum[k]), turns - spacing, turns + spacing});
    }
    cancel.poll(static_cast<std::int64_t>(powers.size()));
  }
  return peaks;
}

double turns_at_top(const Values& errors, std::size_t n, const Peak& peak, Cancel& cancel) {
  double best = 0, most = -1;
  const auto last = std::llround(peak.highest * kStepsPerTurn);
  for (auto step = std::llround(peak.lowest * kStepsPerTurn); step <= last; ++step) {
    const double turns = static_cast<double>(step) / kStepsPerTurn;
    const double power = power_at(errors, n, turns);
    if (power > most) best = turns;
    most = std::max(most, power);
    cancel.poll(static_cast<std::int64_t>(n));
  }
  return best;
}

}  // namespace

double likely_period(const Tally& tally, Cancel& cancel) {
  const std::size_t n = tally.counts.size();
  const double events = total(tally.counts);
  const double exposure = total(tally.exposures);
  if (exposure <= 0) return 0;
  std::size_t size = kLeastPadding;
  while (size < kLeastPadding * n) size *= 2;
  Values errors(size);
  for (std::size_t t = 0; t < n; ++t) {
    errors[t] = tally.counts[t] - tally.exposures[t] / exposure * events;
  }
  const std::vector<Peak> peaks = peaks_of(errors, n, cancel);
  double strongest = 0;
  for (const Peak& peak : peaks) strongest = std::max(strongest, peak.power);
  for (const Peak& peak : peaks) {
    if (peak.power >= kStrongShare * strongest) {
      return static_cast<double>(n) / turns_at_top(errors, n, peak, cancel);
    }
  }
  return 0;
}

}  // namespace burstkit::background
