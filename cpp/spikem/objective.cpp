#include "spikem/objective.hpp"

#include <algorithm>

#include "numeric/zeros.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::spikem {
namespace {

constexpr int kLongestInHeats = 4000;
// The lags that a rough sketch follows. More of them spoil it at the early lags, which weigh most.
constexpr int kLongestRoughLag = 500;

double peak_of(const FitRequest& request) {
  double peak = 0;
  for (int t = 0; t < request.n; ++t) peak = request.counts[t] > peak ? request.counts[t] : peak;
  return peak;
}

std::vector<double> scaled(const FitRequest& request, double unit) {
  std::vector<double> counts(request.counts, request.counts + request.n);
  for (double& count : counts) count /= unit;
  return counts;
}

void narrow(const Decay<double>& wide, Decay<float>& out) {
  out.reset(1, wide.n_far);
  for (int k = 0; k < wide.n_far; ++k) {
    out.far_weight[k] = static_cast<float>(wide.far_weight[k]);
    out.far_ratio[k] = static_cast<float>(wide.far_ratio[k]);
  }
}

simd::Pull pull_of(Prior prior) {
  return {static_cast<float>(prior.centre), static_cast<float>(prior.weight)};
}

}  // namespace

template <class Real>
Objective::Workspace<Real>::Workspace(const FitRequest& request, const std::vector<double>& counts,
                                      int n, Cancel& cancel)
    : cycle(request.held.period, n),
      target(zeros<Real>(n, cancel)),
      weight(zeros<Real>(n, cancel)),
      data{target.data(), weight.data(), request.loss, static_cast<Real>(request.offset)} {
  for (int t = 0; t < n; ++t) {
    if (std::isnan(counts[t])) continue;
    const double shifted = counts[t] + request.offset;
    target[t] = static_cast<Real>(request.loss == simd::Loss::kLinear ? counts[t]
                                  : request.loss == simd::Loss::kSqrt ? std::sqrt(shifted)
                                                                      : std::log(shifted));
    weight[t] = static_cast<Real>(request.guide.weights != nullptr ? request.guide.weights[t] : 1);
  }
}

Objective::Objective(const FitRequest& request, Cancel& cancel)
    : loops_(BURSTKIT_ACTIVE_LOOPS(kSpikemLoops)),
      cancel_(cancel),
      guide_(request.guide),
      n_(request.n),
      period_(request.held.period),
      unit_(peak_of(request)),
      held_shock_(request.held.shock / unit_),
      fits_exponent_(std::isnan(request.held.exponent)),
      has_cycle_(request.held.period > 0 && request.held.amplitude != 0),
      is_unweighted_(request.loss == simd::Loss::kLinear && request.guide.weights == nullptr &&
                     std::none_of(request.counts, request.counts + n_,
                                  [](double count) { return std::isnan(count); })),
      counts_(scaled(request, unit_)),
      wide_(request, counts_, n_, cancel),
      narrow_(request, counts_, n_ <= kLongestInHeats ? n_ : 0, cancel),
      scratch_(zeros<double>(
          BURSTKIT_SPIKE_SCRATCH(std::size_t{1} * n_, kMaxFarTerms, simd::kDualLanes), cancel)),
      rows_(zeros<simd::Dual<double>>(n_, cancel)) {}

void Objective::prepare_sketch(double exponent) {
  if (is_long()) {
    sketch_decay(exponent, n_, simd::kLongSketchTerms, sketch_);
    if (!blocks_) blocks_.emplace(wide_.data, wide_.cycle, cancel_);
    blocks_->set_decay(sketch_);
    return;
  }
  sketch_decay(exponent, n_, simd::kFineSketchTerms, sketch_);
  narrow(sketch_, fine_sketch_);
  sketch_decay(exponent, std::min(n_, kLongestRoughLag), simd::kRoughSketchTerms, sketch_);
  narrow(sketch_, rough_sketch_);
}

double Objective::squares() const {
  double total = 0;
  for (int t = 0; t < n_; ++t) total += std::pow(wide_.weight[t] * wide_.target[t], 2);
  return total;
}

bool Objective::exact(const Point& x, int birth, Equations& out) {
  if (x[kExtra] != decay_exponent_) {
    decay_exponent_ = x[kExtra];
    exact_decay(decay_exponent_, n_, Method::kAuto, decay_, fits_exponent_ ? &slope_ : nullptr);
  }
  const auto slope = slope_.view();
  loops_.duals(model_at(x, birth, false, held_shock_, wide_.cycle), decay_.view(),
               fits_exponent_ ? &slope : nullptr, scratch_.data(), simd::poll_of(cancel_),
               rows_.data());
  return sum_rows(x, out);
}

bool Objective::sketch(const Point& x, Equations& out) {
  loops_.sketch(model_at(x, x[kExtra], true, held_shock_, wide_.cycle), sketch_.view(),
                rows_.data());
  return sum_rows(x, out);
}

bool Objective::by_blocks(const Point& x, Equations& out) {
  if (!blocks_) return false;
  simd::Dual<double> sums[simd::kDualLanes];
  blocks_->gram(model_at(x, x[kExtra], true, held_shock_, wide_.cycle), sums);
  cancel_.poll(kLongestInHeats);
  return add_priors(x, sums, out);
}

simd::Course Objective::course(Detail detail) const {
  simd::Course course{};
  course.n = n_;
  course.sine = narrow_.cycle.sine.data();
  course.cosine = narrow_.cycle.cosine.data();
  course.decay = (detail == Detail::kRough ? rough_sketch_ : fine_sketch_).view();
  course.data = narrow_.data;
  course.is_unweighted = is_unweighted_;
  course.has_cycle = has_cycle_;
  course.holds_shock = !std::isnan(held_shock_);
  course.held_shock = course.holds_shock ? static_cast<float>(held_shock_) : 0;
  course.kick_scale = static_cast<float>(kKickScale);
  const Prior& population = guide_.log_population;
  course.log_crowding = pull_of({std::log(unit_) - population.centre, population.weight});
  course.strength = pull_of(guide_.strength);
  course.amplitude = pull_of(guide_.amplitude);
  return course;
}

int Objective::top_after(int tick) const {
  int top = tick + 1;
  for (int t = top; t < n_; ++t) {
    if (counts_[t] > counts_[top] || std::isnan(counts_[top])) top = t;
  }
  return top;
}

void Objective::count(int evaluations) {
  evaluations_ += evaluations;
  cancel_.poll(4LL * evaluations * n_);
}

bool Objective::sum_rows(const Point& x, Equations& out) {
  simd::Dual<double> sums[simd::kDualLanes];
  loops_.gram(wide_.data, n_, rows_.data(), sums);
  cancel_.poll(4LL * n_);
  return add_priors(x, sums, out);
}

bool Objective::add_priors(const Point& x, const simd::Dual<double>* sums, Equations& out) {
  out.cost = sums[0].lane[0] / 2;
  for (int i = 0; i < kCoordinates; ++i) {
    out.gradient[i] = sums[0].lane[i + 1];
    for (int j = 0; j < kCoordinates; ++j) out.curvature(j, i) = sums[i + 1].lane[j + 1];
  }
  const auto pull = [&](Prior prior, Coordinate i, double value, double slope) {
    out.cost += prior.weight * (value - prior.centre) * (value - prior.centre) / 2;
    out.gradient[i] += prior.weight * (value - prior.centre) * slope;
    out.curvature(i, i) += prior.weight * slope * slope;
  };
  if (guide_.log_population.weight > 0) {
    pull(guide_.log_population, kCrowding, std::log(unit_ / x[kCrowding]), -1 / x[kCrowding]);
  }
  pull(guide_.strength, kStrength, x[kStrength], 1);
  pull(guide_.amplitude, kAmplitude, x[kAmplitude], 1);
  ++evaluations_;
  return true;
}

}  // namespace burstkit::spikem
