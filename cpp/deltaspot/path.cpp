#include "deltaspot/path.hpp"

#include <utility>

#include "numeric/levenberg_marquardt.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr double kStrongest = 1e6;
// A trial looks no further past its pulse, so that its cost does not grow with the series.
constexpr int kLongestEcho = 400;

}  // namespace

Series::Series(const double* values, int n, bool logarithmic, double offset, double memory)
    : n(n), logarithmic(logarithmic), offset(offset), memory(memory), target(n), known(n) {
  for (int t = 0; t < n; ++t) {
    if (std::isnan(values[t])) continue;
    target[t] = scale(values[t]);
    known[t] = 1;
  }
}

Path::Path(Series series, const Model& model, std::vector<double> shock)
    : series(std::move(series)), model(model), shock(std::move(shock)), slopes(this->series.n) {
  for (auto* array :
       {&infective, &vigilant, &misfit, &residual, &keep_, &crowd_, &push_, &now_, &before_}) {
    array->resize(this->series.n + simd::kTangentPadding);
  }
}

inline void Path::record(int t, State state) {
  const auto [miss, slope] = series.misfit(t, state.infective);
  const double carried = t > 0 ? series.memory * series.known[t] : 0;
  const int last = std::max(t - 1, 0);
  infective[t] = state.infective;
  vigilant[t] = state.vigilant;
  misfit[t] = miss;
  residual[t] = misfit[t] - carried * misfit[last];
  now_[t] = slope;
  before_[t] = carried * now_[last];
}

inline State Path::advance(const Model& rules, int t, State before) {
  Slopes slope{};
  const State state = rules.step(before, t - 1, shock[t - 1], slope);
  slopes[t] = slope;
  keep_[t] = 1 - rules.x[kFade] + slope.infective;
  crowd_[t] = slope.vigilant;
  push_[t] = slope.drive * rules.contact() * rules.boost(t - 1);
  return state;
}

// As `advance` and `record` at every tick, in separate passes: only the first has to go tick by
// tick.
double Path::run() {
  const int n = series.n;
  const Model rules = model;  // a copy cannot alias the arrays, and so stays in registers
  State state = rules.first();
  infective[rules.onset] = state.infective;
  vigilant[rules.onset] = state.vigilant;
  for (int t = rules.onset + 1; t < n; ++t) {
    state = advance(rules, t, state);
    infective[t] = state.infective;
    vigilant[t] = state.vigilant;
  }
  const auto all = [n](std::vector<double>& values) {
    return Eigen::Map<Eigen::ArrayXd>(values.data(), n);
  };
  const auto known = all(series.known);
  auto miss = all(misfit);
  auto now = all(now_);
  if (series.logarithmic) {
    miss = (all(infective) + series.offset).log();
    now = known / (all(infective) + series.offset);
  } else {
    miss = (all(infective) + series.offset).sqrt();
    now = known / (2 * miss);
  }
  miss = known * (miss - all(series.target));
  const auto carried = series.memory * known.tail(n - 1);
  residual[0] = misfit[0];
  all(residual).tail(n - 1) = miss.tail(n - 1) - carried * miss.head(n - 1);
  all(before_).tail(n - 1) = carried * now.head(n - 1);
  return all(residual).square().sum();
}

bool Path::has_rejoined(int t, State state) const {
  return std::abs(state.infective - infective[t]) + std::abs(state.vigilant - vigilant[t]) <=
         1e-5 * infective[t];
}

void Path::add(Pulse pulse, double strength) {
  for (int t = pulse.begin; t < pulse.end; ++t) shock[t] = std::max(shock[t] + strength, 0.0);
  const int first = std::max(pulse.begin, model.onset);
  State state{infective[first], vigilant[first]};
  for (int t = first + 1; t < series.n; ++t) {
    state = advance(model, t, state);
    const bool done = t > pulse.end && has_rejoined(t, state);
    record(t, state);
    if (done) return;
  }
}

Trial Path::best_strength(Pulse pulse, Cancel& cancel) const {
  using Scalar = LevenbergMarquardt<1>::Vector;
  const int first = std::max(pulse.begin, model.onset);
  const int stop = std::min(series.n, pulse.end + kLongestEcho);
  double total = 1e-300;  // what the ticks in reach cost now
  for (int t = first + 1; t < stop; ++t) total += residual[t] * residual[t];

  const auto cost = [&](const Scalar& strength, NormalEquations<1>& out) {
    State state{infective[first], vigilant[first]};
    State change{0, 0};
    double last_misfit = misfit[first];
    double last_effect = 0;
    double squares = total;
    out.gradient[0] = out.curvature(0, 0) = 0;
    int t = first + 1;
    for (; t < stop && (t <= pulse.end + 1 || !has_rejoined(t - 1, state) || strength[0] == 0);
         ++t) {
      const double on = t <= pulse.end ? 1 : 0;
      Slopes slope{};
      state = model.step(state, t - 1, shock[t - 1] + on * strength[0], slope);
      change = {(1 - model.x[kFade] + slope.infective) * change.infective +
                    slope.vigilant * change.vigilant +
                    on * slope.drive * model.contact() * model.boost(t - 1),
                (1 - model.x[kForget]) * change.vigilant + model.x[kFade] * change.infective};
      const auto [miss, per_infective] = series.misfit(t, state.infective);
      const double effect = per_infective * change.infective;
      const double carried = series.memory * series.known[t];
      const double r = miss - carried * std::exchange(last_misfit, miss);
      const double j = effect - carried * std::exchange(last_effect, effect);
      squares += r * r - residual[t] * residual[t];
      out.gradient[0] += j * r;
      out.curvature(0, 0) += j * j;
    }
    cancel.poll(10LL * (t - first));
    out.cost = std::max(squares, 0.0) / 2;
    return true;
  };
  Scalar strength(0.01);
  const SolverSummary found = LevenbergMarquardt<1>(Scalar(0.0), Scalar(kStrongest))
                                  .minimize(cost, strength, {25, 1e-5, 1e-3, 1e-3, 1e-3});
  const double saving = total - 2 * found.cost;
  return saving > 0 ? Trial{strength[0], saving} : Trial{0, 0};
}

simd::Tangent Path::tangent() const {
  return {series.n,     model.x[kFade], 1 - model.x[kForget], keep_.data(),     crowd_.data(),
          push_.data(), now_.data(),    before_.data(),       infective.data(), residual.data()};
}

}  // namespace burstkit::deltaspot
