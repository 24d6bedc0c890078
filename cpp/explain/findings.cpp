#include "explain/findings.hpp"

#include <algorithm>

namespace burstkit::explain {
namespace {

// A dip under spikes that raise the level by this factor is measured against them.
constexpr double kRaisedMultiple = 1.5;
// Observed counts correct the excess where the event is this many deviations high.
constexpr double kTrustedDeviations = 3;
constexpr double kLargestSpread = 2;  // of the logarithm of an excess
constexpr double kDeepShare = 0.5;    // of a dip's top, at the ticks that may be its peak
// An onset is judged two ticks before the rise reached kRisenShare. It is gradual if the rise had
// most of that already, or had made kBuildUpShare in the few ticks before.
constexpr double kRisenShare = 0.7;
constexpr double kEarlyShare = 0.45;
constexpr double kBuildUpShare = 0.1;
constexpr int kBuildUpTicks = 6;

class Describer {
 public:
  Describer(const Layers& layers, const Values& counts)
      : layers_(layers), background_(layers.background), curves_(layers.curves), counts_(counts) {}

  std::vector<Finding> run() {
    for (const Part& part : layers_.parts) {
      if (!is_warming_up(part)) describe(part);
    }
    describe_steps();
    return std::move(findings_);
  }

 private:
  // A series' first count is often that of part of a tick, or of a slow start.
  [[nodiscard]] bool is_warming_up(const Part& part) const {
    if (part.kind != Kind::kDip) return false;
    const Range range = layers_.visible(part);
    const auto is_positive = [](double count) { return count > 0; };
    return range.first == 0 &&
           std::any_of(counts_.begin(), counts_.begin() + range.last, is_positive);
  }

  // The fitted total, corrected by the counts where the part clearly stands above the noise.
  [[nodiscard]] double excess_of(const Part& part) const {
    double excess = 0;
    for (int t = part.extra.first; t < part.extra.range().last; ++t) {
      const double extra = part.extra.at(t);
      excess += extra;
      if (extra == 0 || std::isnan(counts_[t])) continue;
      const double noise =
          square(kTrustedDeviations * (1 + curves_.background[t])) * background_.scatter(t);
      const double trust = part.is_box ? 1 : square(extra) / (square(extra) + noise);
      excess += trust * std::abs(extra) / layers_.claimed[t] * (counts_[t] - curves_.fitted[t]);
    }
    return excess;
  }

  // The deviation of what the ticks would have had in all, without this part.
  [[nodiscard]] double doubt_under(const Part& part, const Range& range) const {
    double total = 0;
    for (int t = range.first; t < range.last; ++t) {
      total += 1 + curves_.fitted[t] - part.extra.at(t);
    }
    const background::Noise& noise = background_.noise;
    const double ticks = range.size();
    const double lasting = std::min((1 + noise.memory) / (1 - noise.memory) / ticks, 1.0);
    const double slow = noise.transient * lasting + noise.wander * (ticks + 2) / 6;
    return total *
           std::sqrt(background_.white(part.top) / ticks + background_.volatility[part.top] * slow);
  }

  // Where the counts are furthest from the background, among the ticks near the fitted top.
  [[nodiscard]] int peak_of(const Part& part, const Range& range) const {
    int peak = part.top;
    double best = -HUGE_VAL;
    for (int t = range.first; t < range.last; ++t) {
      const double share = part.smooth.at(t) / part.smooth.at(part.top);
      const double others = curves_.fitted[t] - part.extra.at(t);
      if (part.kind == Kind::kDip && share < kDeepShare) continue;
      const double size = part.kind == Kind::kSpike ? (counts_[t] - others) * std::sqrt(share)
                                                    : -counts_[t] / others;
      const bool is_own = std::abs(part.extra.at(t)) > layers_.claimed[t] * own_share(part) / 2;
      if (is_own && size > best) {
        best = size;
        peak = t;
      }
    }
    return peak;
  }

  [[nodiscard]] double own_share(const Part& part) const {
    return std::abs(part.extra.at(part.top)) / layers_.claimed[part.top];
  }

  [[nodiscard]] double half_life_of(const Part& part, int peak) const {
    const double half = std::abs(part.smooth.at(peak)) / 2;
    for (int t = peak + 1; t < layers_.n; ++t) {
      const double before = std::abs(part.smooth.at(t - 1));
      const double now = std::abs(part.smooth.at(t));
      if (now < half) return t - 1 - peak + (before - half) / (before - now);
    }
    return kMissing;
  }

  void describe(const Part& part) {
    const double total = part.extra.total();
    if (total == 0) return;
    Finding finding;
    finding.kind = part.kind;
    Range range = layers_.visible(part);
    while (range.size() > 1 && std::isnan(counts_[range.first])) ++range.first;
    while (range.size() > 1 && std::isnan(counts_[range.last - 1])) --range.last;
    finding.start = range.first;
    finding.end = range.last - 1;
    const int peak = finding.peak = std::clamp(peak_of(part, range), finding.start, finding.end);
    finding.height = std::isnan(counts_[peak]) ? curves_.fitted[peak] : counts_[peak];
    finding.ratio = finding.height / curves_.background[peak];
    if (part.kind == Kind::kDip && layers_.raised[peak] > kRaisedMultiple * layers_.usual[peak]) {
      finding.ratio = finding.height / (curves_.fitted[peak] - part.extra.at(peak));
    }
    finding.excess = excess_of(part);
    if (finding.excess * total <= 0) finding.excess = total;
    if (part.kind == Kind::kSpike) {
      const double spread = std::min(std::sqrt(part.variance) / total, kLargestSpread);
      finding.lower = finding.excess * std::exp(-kIntervalDeviations * spread);
      finding.upper = finding.excess * std::exp(kIntervalDeviations * spread);
    } else {
      const double reach = kIntervalDeviations * doubt_under(part, range);
      finding.lower = finding.excess - reach;
      finding.upper = std::min(finding.excess + reach, 0.0);
    }
    finding.half_life = half_life_of(part, peak);
    const auto share = [&](int t) { return part.smooth.at(t) / part.smooth.at(part.top); };
    int risen = std::min(range.first, part.top);
    while (share(risen) < kRisenShare) ++risen;
    const double early = share(risen - 2);
    finding.is_gradual =
        early >= kEarlyShare || early - share(risen - 2 - kBuildUpTicks) >= kBuildUpShare;
    finding.gain = part.gain;
    finding.shapes = part.shapes;
    finding.extra = part.extra;
    findings_.push_back(std::move(finding));
  }

  void add_step(const Range& ticks, double gain) {
    Finding finding;
    finding.kind = Kind::kStep;
    finding.start = finding.peak = finding.end = ticks.first + (ticks.size() - 1) / 2;
    const int t = finding.peak;
    finding.height = std::isnan(counts_[t]) ? curves_.fitted[t] : counts_[t];
    finding.ratio = ticks.first == 0
                        ? HUGE_VAL
                        : curves_.level[ticks.last - 1] / curves_.level[ticks.first - 1];
    if (std::isnan(finding.ratio)) return;  // the level is 0 on both sides
    finding.is_gradual = ticks.size() > 2;
    finding.gain = gain;
    findings_.push_back(std::move(finding));
  }

  void describe_steps() {
    for (const Event& event : layers_.scene.events) {
      const Jump& jump = event.jump;
      const auto takes = [&](const Range& wave) { return wave.meets(jump.ticks); };
      if (is_step(jump) && std::none_of(layers_.waves.begin(), layers_.waves.end(), takes)) {
        add_step(jump.ticks, jump.gain);
      }
    }
    if (layers_.is_from_nothing) {
      const double variance = background_.scatter(0) + background_.noise.wander;
      add_step({0, 1}, square(std::log(layers_.usual[0])) / (2 * variance));
    }
  }

  const Layers& layers_;
  const Background& background_;
  const Curves& curves_;
  const Values& counts_;
  std::vector<Finding> findings_;
};

}  // namespace

Account account_for(const Scene& scene, const Values& counts, bool is_from_nothing,
                    double sensitivity) {
  Layers layers(scene, is_from_nothing, sensitivity);
  std::vector<Finding> findings = Describer(layers, counts).run();
  return {std::move(layers.curves), std::move(findings)};
}

}  // namespace burstkit::explain
