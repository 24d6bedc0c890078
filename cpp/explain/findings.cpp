#include "explain/findings.hpp"

#include <algorithm>
#include <numeric>

#include "explain/peaks.hpp"
#include "explain/tune.hpp"
#include "explain/waves.hpp"

namespace burstkit::explain {
namespace {

// Under an event the level is read from its two sides: the misfit counts this many times.
TUNE(kLevelMisfit, 16);
// A wider ramp is the level moving, and no step.
constexpr int kWidestStep = 8;
constexpr double kWaveFloor = 0.3;  // in counts, added to the level before waves are measured
constexpr double kWaveSpread = 0.1;  // of a wave's excess, beyond a doubt of its background
constexpr double kWaveBackgroundDoubt = 0.3;
constexpr double kOwnerShare = 0.15;  // of a wave's excess, for a spike to be the wave's top
// Two spikes are one unless the fitted counts between them fall to this share of the lower peak.
constexpr double kValleyShare = 0.75;
// An event lasts while it exceeds one deviation of the noise, within these shares of the level.
constexpr double kLeastVisible = 0.05;
constexpr double kMostVisible = 0.5;
constexpr double kBegunShare = 0.005;  // of its top, before which it has not begun
// A spike and a dip whose lengths are within this factor give up what they take from each other.
constexpr int kLikeLengths = 4;
constexpr double kRaisedMultiple = 1.5;
// Observed counts correct the excess where the event is this many deviations high.
TUNE(kTrustedDeviations, 3);
constexpr double kLargestSpread = 2;  // of the logarithm of an excess
// An onset is gradual if the rise had the first share two ticks before it had the second.
constexpr double kRiseShares[] = {0.12, 0.7};

// One fitted event, or several that were joined.
struct Part {
  Kind kind;
  Profile extra;
  Profile smooth;  // the same without cycles
  int top;         // where that is largest
  bool is_box;
  double gain;
  double variance;  // of a spike's total
  std::vector<PeakShape> shapes;
};

int top_of(const Profile& profile) {
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const Values& values = profile.values;
  return profile.first + (std::max_element(values.begin(), values.end(), smaller) - values.begin());
}

double total_of(const Profile& profile) {
  return std::accumulate(profile.values.begin(), profile.values.end(), 0.0);
}

void add_to(Profile& sum, const Profile& other) {
  const Range range{std::min(sum.first, other.first), std::max(sum.range().last, other.range().last)};
  sum.values.insert(sum.values.begin(), sum.first - range.first, 0);
  sum.values.resize(range.size());
  sum.first = range.first;
  for (int t = other.first; t < other.range().last; ++t) sum.values[t - sum.first] += other.at(t);
}

Profile cut(const Profile& profile, const Range& range) {
  const auto first = profile.values.begin() + (range.first - profile.first);
  return {range.first, Values(first, first + range.size())};
}

void join(Part& part, const Part& other) {
  add_to(part.extra, other.extra);
  add_to(part.smooth, other.smooth);
  part.top = top_of(part.smooth);
  part.is_box &= other.is_box;
  part.gain += other.gain;
  part.variance += other.variance;
  part.shapes.insert(part.shapes.end(), other.shapes.begin(), other.shapes.end());
}

class Accountant {
 public:
  Accountant(const Scene& scene, const Values& counts, bool is_from_nothing)
      : scene_(scene), background_(scene.background), counts_(counts), is_from_nothing_(is_from_nothing), n_(scene.size()) {}

  Account run(double sensitivity) {
    fit_level();
    for (const Event& event : scene_.events) {
      if (event.form != Form::kStep) parts_.push_back(part_of(event));
    }
    const std::size_t spikes = parts_.size();
    take_waves(sensitivity);
    lay_out();
    share_waves(spikes);
    join_parts();
    cancel_opposites();
    for (const Part& part : parts_) {
      if (!is_warming_up(part)) describe(part);
    }
    describe_steps();
    return std::move(account_);
  }

 private:
  void fit_level() {
    Values rest;
    scene_.without_events({0, n_}, rest);
    Values white(n_);
    for (int t = 0; t < n_; ++t) {
      rest[t] -= background_.seasonal[t] + background_.drift * t;
      white[t] = background_.white(t) + kLevelMisfit * scene_.misfit[t];
    }
    background::Smoother smoother;
    smoother.run(background_.noise, rest.data(), white.data(), background_.volatility.data(), n_);
    usual_ = smoother.level();
    double steps = 0;
    for (int t = 0; t < n_; ++t) {
      steps += scene_.jumps[t];
      const double middle = std::exp(usual_[t] + background_.drift * t + steps);
      // The mean of the counts lies above the exponential of the mean of z.
      const double mean = middle * (1 + background_.scatter(t) / 2);
      usual_[t] = std::min(mean, middle + std::max(middle - 1, 0.0) / 2);
    }
  }

  [[nodiscard]] Part part_of(const Event& event) const {
    Part part{event.sign > 0 ? Kind::kSpike : Kind::kDip, {}, profile_of(event, n_), 0,
              event.form == Form::kBox, event.gain - event.jump.gain, 0, {}};
    part.extra = part.smooth;
    double exposure = 0;
    for (int t = part.extra.first; t < part.extra.range().last; ++t) {
      double& smooth = part.smooth.values[t - part.extra.first];
      const double cycle = 1 / scene_.unseasonal[t];
      const double under = usual_[t] * (1 + scene_.lift[t]);
      exposure += under * cycle * (event.sign > 0 ? std::exp(event.size) : 1);
      // Events that multiply the same tick share what they do together.
      const double shift = scene_.shift[t];
      const double per_shift = shift == 0 ? under : under * std::expm1(shift) / shift;
      smooth *= event.is_lift() ? usual_[t] : per_shift;
      part.extra.values[t - part.extra.first] = smooth * (event.follows_cycle ? cycle : 1);
    }
    part.top = top_of(part.smooth);
    part.variance = part.is_box ? square(exposure) / event.information
                                : square(total_spread(event, n_) * total_of(part.extra));
    if (event.is_lift()) {
      part.shapes.push_back(event.shape);
      part.shapes[0].height *= usual_[event.tick];
    }
    return part;
  }

  [[nodiscard]] static bool is_step(const Jump& jump) {
    return jump.ticks.size() > 0 && jump.ticks.size() <= kWidestStep;
  }

  void take_waves(double sensitivity) {
    const double floor = std::max(kWaveFloor * background_.quantum, kWaveFloor / 2);
    Values steps(n_);
    for (const Event& event : scene_.events) {
      const auto [first, last] = event.jump.ticks;
      for (int t = first; is_step(event.jump) && t < last; ++t) steps[t] += event.jump.size / (last - first);
    }
    std::partial_sum(steps.begin(), steps.end(), steps.begin());
    Values curve(n_);
    for (int t = 0; t < n_; ++t) curve[t] = std::log(std::max(usual_[t] - 1, 0.0) + floor);
    for (const Wave& wave : find_waves(curve, steps, is_from_nothing_, background_, sensitivity)) {
      waves_.push_back(wave.rise.range());
      Part part{Kind::kSpike, wave.rise, wave.rise, 0, false, wave.gain, 0, {}};
      double under = 0;
      for (int t = wave.rise.first; t < wave.rise.range().last; ++t) {
        const double level = std::max(usual_[t] - 1, 0.0);
        const double smooth = std::min(-(level + floor) * std::expm1(-wave.rise.at(t)), level);
        part.smooth.values[t - wave.rise.first] = smooth;
        part.extra.values[t - wave.rise.first] = smooth / scene_.unseasonal[t];
        usual_[t] -= smooth;
        under += level - smooth;
      }
      part.top = top_of(part.smooth);
      part.variance = square(kWaveBackgroundDoubt * under) + square(kWaveSpread * total_of(part.extra));
      parts_.push_back(std::move(part));
    }
  }

  void lay_out() {
    account_.level = account_.background = claimed_ = Values(n_);
    for (int t = 0; t < n_; ++t) {
      account_.level[t] = std::max(usual_[t] - 1, 0.0);
      account_.background[t] = std::max(usual_[t] / scene_.unseasonal[t] - 1, 0.0);
    }
    account_.fitted = account_.background;
    raised_ = usual_;
    for (const Part& part : parts_) {
      for (int t = part.extra.first; t < part.extra.range().last; ++t) {
        account_.fitted[t] += part.extra.at(t);
        claimed_[t] += std::abs(part.extra.at(t));
        if (part.kind == Kind::kSpike) raised_[t] += part.smooth.at(t);
      }
    }
    for (double& count : account_.fitted) count = std::max(count, 0.0);
  }

  // A wave under large spikes is their shoulders and tails. It is cut at the lowest points between
  // them. The waves are the parts from `first_wave` on.
  void share_waves(std::size_t first_wave) {
    for (std::size_t w = parts_.size(); w-- > first_wave;) {
      const Part wave = parts_[w];
      const double total = total_of(wave.extra);
      std::vector<Part*> owners;
      for (std::size_t i = 0; i < first_wave; ++i) {
        Part& part = parts_[i];
        if (wave.extra.range().holds(part.top) && total_of(part.extra) > kOwnerShare * total) {
          owners.push_back(&part);
        }
      }
      if (owners.empty()) continue;
      std::sort(owners.begin(), owners.end(), [](auto* a, auto* b) { return a->top < b->top; });
      int first = wave.extra.first;
      for (std::size_t i = 0; i < owners.size(); ++i) {
        const int last = i + 1 == owners.size()
                ? wave.extra.range().last
                : std::min_element(&raised_[owners[i]->top], &raised_[owners[i + 1]->top]) - raised_.data();
        Part piece{Kind::kSpike, cut(wave.extra, {first, last}), cut(wave.smooth, {first, last}), 0, false, 0, 0, {}};
        const double share = total_of(piece.extra) / total;
        piece.gain = share * wave.gain;
        piece.variance = square(share) * wave.variance;
        join(*owners[i], piece);
        first = last;
      }
      parts_.erase(parts_.begin() + static_cast<std::ptrdiff_t>(w));
    }
  }

  // The ticks around its top at which a part shows.
  [[nodiscard]] Range visible(const Part& part) const {
    const double top = std::abs(part.smooth.at(part.top));
    const auto shows = [&](int t) {
      const double share = std::clamp(std::sqrt(background_.scatter(t)), kLeastVisible, kMostVisible);
      return std::abs(part.smooth.at(t)) > std::min(share * usual_[t], top / 3);
    };
    Range range{part.top, part.top + 1};
    const auto has_begun = [&](int t) { return std::abs(part.smooth.at(t)) > kBegunShare * top; };
    while (range.first > 0 && shows(range.first - 1) && has_begun(range.first - 1)) --range.first;
    while (range.last < n_ && shows(range.last)) ++range.last;
    return range;
  }

  [[nodiscard]] bool are_one(const Part& earlier, const Part& later) const {
    if (earlier.kind != later.kind) return false;
    const Range a = visible(earlier);
    const Range b = visible(later);
    if (earlier.kind == Kind::kDip) return b.first - a.last <= std::min(a.size(), b.size()) / 4;
    if (b.first > a.last) return false;
    const auto [from, to] = std::minmax(earlier.top, later.top);
    const double valley = *std::min_element(&raised_[from], &raised_[to] + 1);
    return valley > kValleyShare * std::min(raised_[from], raised_[to]);
  }

  void join_parts() {
    std::stable_sort(parts_.begin(), parts_.end(), [](const Part& a, const Part& b) {
      return a.kind != b.kind ? a.kind < b.kind : a.top < b.top;
    });
    std::vector<Part> joined;
    for (Part& part : parts_) {
      joined.push_back(std::move(part));
      while (joined.size() > 1 && are_one(joined[joined.size() - 2], joined.back())) {
        join(joined[joined.size() - 2], joined.back());
        joined.pop_back();
      }
    }
    parts_ = std::move(joined);
  }

  // The parts are in the order of join_parts.
  void cancel_opposites() {
    const auto dips = std::partition_point(parts_.begin(), parts_.end(), [](const Part& part) { return part.kind == Kind::kSpike; });
    for (auto dip = dips; dip != parts_.end(); ++dip) {
      const int reach = kLikeLengths * visible(*dip).size();
      auto spike = std::partition_point(parts_.begin(), dips, [&](const Part& part) { return part.top < dip->top - reach; });
      for (; spike != dips && spike->top <= dip->top + reach; ++spike) {
        if (visible(*spike).size() > reach) continue;
        const auto [first, last] = spike->extra.range().within(dip->extra.range());
        for (int t = first; t < last; ++t) {
          const double common = std::min(spike->extra.at(t), -dip->extra.at(t));
          if (!(common > 0)) continue;
          raised_[t] -= spike->smooth.at(t) * common / spike->extra.at(t);
          claimed_[t] -= 2 * common;
          for (Part* part : {&*spike, &*dip}) {
            const double kept = 1 - common / std::abs(part->extra.at(t));
            part->extra.values[t - part->extra.first] *= kept;
            part->smooth.values[t - part->extra.first] *= kept;
          }
        }
      }
    }
    for (Part& part : parts_) {
      part.top = top_of(part.smooth);
    }
  }

  // A series' first count is often that of part of a tick.
  [[nodiscard]] bool is_warming_up(const Part& part) const {
    return is_from_nothing_ && part.kind == Kind::kDip && visible(part).first == 0;
  }

  // The fitted total, corrected by the counts where the part clearly stands above the noise.
  [[nodiscard]] double excess_of(const Part& part) const {
    double excess = 0;
    for (int t = part.extra.first; t < part.extra.range().last; ++t) {
      const double extra = part.extra.at(t);
      excess += extra;
      if (extra == 0 || std::isnan(counts_[t])) continue;
      const double noise = square(kTrustedDeviations * (1 + account_.background[t])) * background_.scatter(t);
      const double trust = part.is_box ? 1 : square(extra) / (square(extra) + noise);
      excess += trust * std::abs(extra) / claimed_[t] * (counts_[t] - account_.fitted[t]);
    }
    return excess;
  }

  // The deviation of what the ticks would have had in all, without this part.
  [[nodiscard]] double doubt_under(const Part& part, const Range& range) const {
    double total = 0;
    for (int t = range.first; t < range.last; ++t) total += 1 + account_.fitted[t] - part.extra.at(t);
    const background::Noise& noise = background_.noise;
    const double ticks = range.size();
    const double lasting = std::min((1 + noise.memory) / (1 - noise.memory) / ticks, 1.0);
    const double slow = noise.transient * lasting + noise.wander * (ticks + 2) / 6;
    return total * std::sqrt(background_.white(part.top) / ticks + background_.volatility[part.top] * slow);
  }

  // Where the counts are furthest from the background, among the ticks near the fitted top.
  [[nodiscard]] int peak_of(const Part& part, const Range& range) const {
    int peak = part.top;
    double best = -HUGE_VAL;
    for (int t = range.first; t < range.last; ++t) {
      const double share = part.smooth.at(t) / part.smooth.at(part.top);
      const double usual = account_.background[t];
      const double size = part.kind == Kind::kSpike ? (counts_[t] - usual) * std::sqrt(share)
                          : share > 0.5             ? -counts_[t] / usual
                                                    : -HUGE_VAL;
      const bool is_own = std::abs(part.extra.at(t)) > claimed_[t] * own_share(part) / 2;
      if (is_own && size > best) {
        best = size;
        peak = t;
      }
    }
    return peak;
  }

  [[nodiscard]] double own_share(const Part& part) const {
    return std::abs(part.extra.at(part.top)) / claimed_[part.top];
  }

  [[nodiscard]] double half_life_of(const Part& part, int peak) const {
    const double half = std::abs(part.smooth.at(peak)) / 2;
    for (int t = peak + 1; t < n_; ++t) {
      const double before = std::abs(part.smooth.at(t - 1));
      const double now = std::abs(part.smooth.at(t));
      if (now < half) return t - 1 - peak + (before - half) / (before - now);
    }
    return kMissing;
  }

  void describe(const Part& part) {
    const double total = total_of(part.extra);
    if (total == 0) return;
    Finding finding;
    finding.kind = part.kind;
    Range range = visible(part);
    while (range.size() > 1 && std::isnan(counts_[range.first])) ++range.first;
    while (range.size() > 1 && std::isnan(counts_[range.last - 1])) --range.last;
    finding.start = range.first;
    finding.end = range.last - 1;
    const int peak = finding.peak = std::clamp(peak_of(part, range), finding.start, finding.end);
    finding.height = std::isnan(counts_[peak]) ? account_.fitted[peak] : counts_[peak];
    finding.ratio = finding.height / account_.background[peak];
    // A dip in the middle of a spike is measured against the spike.
    if (part.kind == Kind::kDip && raised_[peak] > kRaisedMultiple * usual_[peak]) {
      finding.ratio = finding.height / (account_.fitted[peak] - part.extra.at(peak));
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
    while (share(risen) < kRiseShares[1]) ++risen;
    finding.is_gradual = share(risen - 2) >= kRiseShares[0];
    finding.gain = part.gain;
    finding.shapes = part.shapes;
    finding.extra = part.extra;
    account_.findings.push_back(std::move(finding));
  }

  void add_step(const Range& ticks, double gain) {
    Finding finding;
    finding.kind = Kind::kStep;
    finding.start = finding.peak = finding.end = ticks.first + (ticks.size() - 1) / 2;
    const int t = finding.peak;
    finding.height = std::isnan(counts_[t]) ? account_.fitted[t] : counts_[t];
    finding.ratio = ticks.first == 0 ? HUGE_VAL : account_.level[ticks.last - 1] / account_.level[ticks.first - 1];
    if (std::isnan(finding.ratio)) return;  // the level is 0 on both sides
    finding.is_gradual = ticks.size() > 2;
    finding.gain = gain;
    account_.findings.push_back(std::move(finding));
  }

  void describe_steps() {
    for (const Event& event : scene_.events) {
      const Jump& jump = event.jump;
      const auto takes = [&](const Range& wave) { return wave.meets(jump.ticks); };
      if (is_step(jump) && std::none_of(waves_.begin(), waves_.end(), takes)) {
        add_step(jump.ticks, jump.gain);
      }
    }
    if (is_from_nothing_) {
      const double variance = background_.scatter(0) + background_.noise.wander;
      add_step({0, 1}, square(std::log(usual_[0])) / (2 * variance));
    }
  }

  const Scene& scene_;
  const Background& background_;
  const Values& counts_;
  bool is_from_nothing_;
  int n_;
  Values usual_;    // 1 + the level
  Values raised_;   // that and the spikes, without cycles
  Values claimed_;  // the sum of the parts' sizes
  std::vector<Part> parts_;
  std::vector<Range> waves_;
  Account account_;
};

}  // namespace

Account account_for(const Scene& scene, const Values& counts, bool is_from_nothing, double sensitivity) {
  return Accountant(scene, counts, is_from_nothing).run(sensitivity);
}

}  // namespace burstkit::explain
