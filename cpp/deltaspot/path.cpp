#include "deltaspot/path.hpp"

#include <utility>

#include "simd/dispatch.hpp"

namespace burstkit::deltaspot {
namespace {

using simd::kTickPadding;
using simd::kTrialLanes;

constexpr std::size_t kArrays = 12;
constexpr double kStrongest = 1e6;
// A trial looks no further past its pulse, so that its cost does not grow with the series.
constexpr int kLongestEcho = 400;
constexpr int kClose = 16;  // ticks between pulses that are tried together

// Gauss-Newton on one strength, which shortens its steps while they overshoot.
class StrengthSearch {
 public:
  // Takes what `strength` gave, and returns whether another is worth trying.
  bool advance(double& strength, double change, double gradient, double curvature, double enough) {
    if (change < -best_.saving) {
      best_ = {strength, -change};
      gradient_ = gradient;
      curvature_ = curvature;
      // Never quite 0, where the trial would end before its slope is known.
      step_ = std::clamp(-gradient / (curvature + 1e-300), -0.97 * strength, kStrongest - strength);
    } else {
      step_ /= 3;
    }
    const double promised = -step_ * (2 * gradient_ + step_ * curvature_);
    const bool goes_on = promised > enough && std::abs(step_) > 1e-3 * best_.strength;
    strength = best_.strength + (goes_on ? step_ : 0);
    return goes_on;
  }

  [[nodiscard]] Trial best() const { return best_.saving > 0 ? best_ : Trial{0, 0}; }

 private:
  Trial best_{0, -HUGE_VAL};
  double gradient_ = 0, curvature_ = 0, step_ = 0;
};

}  // namespace

Series::Series(const double* values, const double* weights, int n, bool logarithmic, double offset,
               double memory)
    : n(n), logarithmic(logarithmic), offset(offset), memory(memory) {
  std::vector<double> targets(n + kTickPadding, 1);
  std::vector<double> factors(n + kTickPadding);
  for (int t = 0; t < n; ++t) {
    if (std::isnan(values[t])) continue;
    targets[t] = logarithmic ? values[t] + offset : std::sqrt(values[t] + offset);
    factors[t] = weights != nullptr ? weights[t] : 1;
  }
  target = std::make_shared<const std::vector<double>>(std::move(targets));
  weight = std::make_shared<const std::vector<double>>(std::move(factors));
}

Path::Path(Series series, const Model& model)
    : model(model), series_(std::move(series)), arrays_(kArrays * (series_.n + kTickPadding)) {
  ticks_.n = series_.n;
  ticks_.onset = model.onset;
  ticks_.logarithmic = series_.logarithmic;
  ticks_.offset = series_.offset;
  ticks_.memory = series_.memory;
  ticks_.target = series_.target->data();
  ticks_.weight = series_.weight->data();
  point_at_arrays();
}

Path::Path(const Path& other)
    : model(other.model), series_(other.series_), arrays_(other.arrays_), ticks_(other.ticks_) {
  point_at_arrays();
}

void Path::point_at_arrays() {
  const std::array<double**, kArrays> pointers = {
      &contact_,      &shock_,          &ticks_.infective, &ticks_.vigilant,
      &ticks_.misfit, &ticks_.residual, &ticks_.keep,      &ticks_.crowd,
      &ticks_.push,   &ticks_.now,      &ticks_.before,    &ticks_.squeeze};
  for (std::size_t i = 0; i < kArrays; ++i) *pointers[i] = &arrays_[i * (ticks_.n + kTickPadding)];
  ticks_.contact = contact_;
  ticks_.shock = shock_;
}

double Path::run() {
  const int n = ticks_.n;
  const int step = std::clamp(model.growth_start, 0, n);
  std::fill(contact_, contact_ + step, model.contact());
  std::fill(contact_ + step, contact_ + n, model.contact() * model.boost(step));
  ticks_.crowding = model.x[kCrowding];
  ticks_.delta = model.x[kDelta];
  ticks_.stay = 1 - model.x[kGamma];
  const State first = model.first();
  ticks_.infective[model.onset] = first.infective;
  ticks_.vigilant[model.onset] = first.vigilant;
  const auto& loops = BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops);
  loops.recur(ticks_);
  return loops.linearise(ticks_, 0, n);
}

void Path::add(Pulse pulse, double strength) {
  for (int t = pulse.begin; t < pulse.end; ++t) shock_[t] = std::max(shock_[t] + strength, 0.0);
  const int first = std::max(pulse.begin, model.onset);
  State state{ticks_.infective[first], ticks_.vigilant[first]};
  int t = first + 1;
  for (bool has_rejoined = false; t < ticks_.n && !has_rejoined; ++t) {
    state = model.step(state, t - 1, shock_[t - 1]);
    const double gap = std::abs(state.infective - ticks_.infective[t]) +
                       std::abs(state.vigilant - ticks_.vigilant[t]);
    has_rejoined = t > pulse.end && gap <= 1e-5 * ticks_.infective[t];
    ticks_.infective[t] = state.infective;
    ticks_.vigilant[t] = state.vigilant;
  }
  BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops).linearise(ticks_, first + 1, t);
}

void Path::add_all(const std::vector<Pulse>& pulses, const std::vector<double>& strengths) {
  for (std::size_t i = 0; i < pulses.size(); ++i) {
    for (int t = pulses[i].begin; t < pulses[i].end; ++t) {
      shock_[t] = std::max(shock_[t] + strengths[i], 0.0);
    }
  }
  run();
}

double Path::remember(double memory) {
  ticks_.memory = memory;
  return BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops).linearise(ticks_, 0, ticks_.n);
}

std::vector<Trial> Path::best_strengths(const std::vector<Pulse>& pulses, Cancel& cancel) const {
  std::vector<Trial> trials(pulses.size());
  for (std::size_t first = 0, end = 0; first < pulses.size(); first = end) {
    const int reach = kClose + pulses[first].end - pulses[first].begin;
    while (end < std::min(pulses.size(), first + kTrialLanes) &&
           std::abs(pulses[end].begin - pulses[first].begin) <= reach) {
      ++end;
    }
    try_together(&pulses[first], static_cast<int>(end - first), &trials[first], cancel);
  }
  return trials;
}

void Path::try_together(const Pulse* pulses, int count, Trial* out, Cancel& cancel) const {
  simd::TrialPulses lanes{};
  int first = ticks_.n;
  int last = 0;
  for (int i = 0; i < count; ++i) {
    lanes.begin[i] = pulses[i].begin;
    lanes.end[i] = pulses[i].end;
    lanes.strength[i] = 0.01;
    first = std::min(first, std::max(pulses[i].begin, model.onset));
    last = std::max(last, pulses[i].end);
  }
  const int stop = std::min(ticks_.n, last + kLongestEcho);
  double total = 0;  // what the ticks in reach cost now
  for (int t = first + 1; t < stop; ++t) total += ticks_.residual[t] * ticks_.residual[t];

  std::array<StrengthSearch, kTrialLanes> searches;
  std::array<bool, kTrialLanes> is_done{};
  for (int round = 0, left = count; round < 25 && left > 0; ++round) {
    const int reached =
        BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops).try_pulses(ticks_, first, last, stop, lanes);
    cancel.poll(40LL * (reached - first));
    for (int i = 0; i < count; ++i) {
      if (is_done[i]) continue;
      const double enough = 1e-5 * std::max(total + lanes.change[i], 0.0);
      is_done[i] = !searches[i].advance(lanes.strength[i], lanes.change[i], lanes.gradient[i],
                                        lanes.curvature[i], std::min(enough, 1e-5 * total));
      left -= is_done[i] ? 1 : 0;
    }
  }
  for (int i = 0; i < count; ++i) out[i] = searches[i].best();
}

}  // namespace burstkit::deltaspot
