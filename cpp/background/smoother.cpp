#include "background/smoother.hpp"

#include <algorithm>

namespace burstkit::background {
namespace {

// Of the first level about the first value. Much more would cost digits.
constexpr double kUnknownLevel = 1e3;

}  // namespace

void Smoother::run(const Noise& noise, const double* z, const double* white,
                   const double* volatility, int n) {
  memory = noise.memory;
  gains.resize(n);
  errors.resize(n);
  scores.resize(n);
  steps_.resize(n);
  step_scores.resize(n + 1);
  const double* const first = std::find_if(z, z + n, [](double x) { return !std::isnan(x); });
  first_level_ = first == z + n ? 0 : *first;
  const double renewal = noise.transient * (1 - square(memory));
  State state{first_level_, 0};
  StateForm doubt;
  for (int t = 0; t < n; ++t) {
    steps_[t] = t > 0 ? noise.wander * volatility[t] : kUnknownLevel;
    doubt.level += steps_[t];
    doubt.transient += (t > 0 ? renewal : noise.transient) * volatility[t];
    const bool is_present = !std::isnan(z[t]);
    const State shared = doubt.times({1, 1});
    const double precision = is_present ? 1 / (shared.level + shared.transient + white[t]) : 0;
    const Gain gain{shared.level * precision, memory * shared.transient * precision, precision};
    const double error = advance(state, gain, memory, is_present ? z[t] : 0);
    doubt = {doubt.level - gain.level * shared.level,
             memory * (doubt.cross - gain.level * shared.transient),
             memory * (memory * doubt.transient - gain.transient * shared.transient)};
    gains[t] = gain;
    errors[t] = is_present ? error : 0;
  }
  State later;
  step_scores[n] = 0;
  for (int t = n - 1; t >= 0; --t) {
    const Gain& gain = gains[t];
    scores[t] =
        errors[t] * gain.precision - gain.level * later.level - gain.transient * later.transient;
    later = {later.level + scores[t], memory * later.transient + scores[t]};
    step_scores[t] = later.level;
  }
}

void Smoother::inform() {
  const int n = size();
  information.resize(n + 1);
  blip_information.resize(n);
  StateForm later = information[n] = {};
  for (int t = n - 1; t >= 0; --t) {
    const Gain& gain = gains[t];
    const State pull = later.times({gain.level, gain.transient});
    const double own = gain.precision + gain.level * pull.level + gain.transient * pull.transient;
    later = {later.level - 2 * pull.level + own,
             memory * (later.cross - pull.transient) - pull.level + own,
             memory * (memory * later.transient - 2 * pull.transient) + own};
    information[t] = later;
    blip_information[t] = own;
  }
}

Values Smoother::level() const {
  Values levels(size());
  double now = first_level_;
  for (int t = 0; t < size(); ++t) levels[t] = now += steps_[t] * step_scores[t];
  return levels;
}

}  // namespace burstkit::background
