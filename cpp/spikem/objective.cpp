#include "spikem/objective.hpp"

#include "numeric/zeros.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::spikem {
namespace {

constexpr int kLongestShortSketch = 200;
constexpr int kLongestMediumSketch = 4000;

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

}  // namespace

template <class Real>
Objective::Workspace<Real>::Workspace(const FitRequest& request, const std::vector<double>& counts,
                                      int n, Cancel& cancel)
    : cycle(request.held.period, n),
      target(zeros<Real>(n, cancel)),
      weight(zeros<Real>(n, cancel)),
      rows(zeros<simd::Dual<Real>>(n, cancel)),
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
      unit_(peak_of(request)),
      held_shock_(request.held.shock / unit_),
      fits_exponent_(std::isnan(request.held.exponent)),
      counts_(scaled(request, unit_)),
      wide_(request, counts_, n_, cancel),
      narrow_(request, counts_, n_ <= kLongestMediumSketch ? n_ : 0, cancel),
      scratch_(zeros<double>(
          BURSTKIT_SPIKE_SCRATCH(std::size_t{1} * n_, kMaxFarTerms, simd::kDualLanes), cancel)) {}

void Objective::prepare_sketch(double exponent) {
  const int terms = n_ <= kLongestShortSketch    ? simd::kShortSketchTerms
                    : n_ <= kLongestMediumSketch ? simd::kMediumSketchTerms
                                                 : simd::kLongSketchTerms;
  sketch_decay(exponent, n_, terms, wide_.sketch);
  if (is_long()) {
    if (!blocks_) blocks_.emplace(wide_.data, wide_.cycle, cancel_);
    blocks_->set_decay(wide_.sketch);
  }
  narrow_.sketch.reset(1, terms);
  for (int k = 0; k < terms; ++k) {
    narrow_.sketch.far_weight[k] = static_cast<float>(wide_.sketch.far_weight[k]);
    narrow_.sketch.far_ratio[k] = static_cast<float>(wide_.sketch.far_ratio[k]);
  }
}

bool Objective::exact(const Point& x, int birth, Equations& out) {
  if (x[kExtra] != decay_exponent_) {
    decay_exponent_ = x[kExtra];
    exact_decay(decay_exponent_, n_, Method::kAuto, decay_, fits_exponent_ ? &slope_ : nullptr);
  }
  const auto slope = slope_.view();
  loops_.duals(model_at(x, birth, false, held_shock_, wide_.cycle), decay_.view(),
               fits_exponent_ ? &slope : nullptr, scratch_.data(), simd::poll_of(cancel_),
               wide_.rows.data());
  return finish(x, wide_, loops_.gram_double, out);
}

bool Objective::sketch(const Point& x, Equations& out) {
  if (is_long()) {
    loops_.sketch_double(model_at(x, x[kExtra], true, held_shock_, wide_.cycle),
                         wide_.sketch.view(), wide_.rows.data());
    return finish(x, wide_, loops_.gram_double, out);
  }
  loops_.sketch_float(model_at(x, x[kExtra], true, held_shock_, narrow_.cycle),
                      narrow_.sketch.view(), narrow_.rows.data());
  return finish(x, narrow_, loops_.gram_float, out);
}

bool Objective::rough(const Point& x, Equations& out) {
  if (!blocks_) return sketch(x, out);
  simd::Dual<double> sums[simd::kDualLanes];
  blocks_->gram(model_at(x, x[kExtra], true, held_shock_, wide_.cycle), sums);
  cancel_.poll(kLongestMediumSketch);
  return add_priors(x, sums, out);
}

void Objective::sketch_abreast(const PointsAbreast& x, const std::array<bool, kCoordinates>& wanted,
                               EquationsAbreast& out) {
  const bool held = !std::isnan(held_shock_);
  simd::ModelsAbreast models{};
  models.held_shock = held ? static_cast<float>(held_shock_) : 0;
  if (held) {
    lanes_of(models.kick) = models.held_shock * x[kStrength];
  } else {
    lanes_of(models.kick_slope) = static_cast<float>(kKickScale) * x[kLogKick].exp();
    lanes_of(models.kick) = lanes_of(models.kick_slope) - static_cast<float>(kKickScale);
  }
  lanes_of(models.crowding) = x[kCrowding];
  lanes_of(models.strength) = x[kStrength];
  lanes_of(models.noise) = x[kNoise];
  lanes_of(models.amplitude) = x[kAmplitude];
  lanes_of(models.angle_sine) = x[kAngle].sin();
  lanes_of(models.angle_cosine) = x[kAngle].cos();
  lanes_of(models.birth) = x[kExtra];
  std::copy(wanted.begin(), wanted.end(), models.wanted);
  models.n = n_;
  models.sine = narrow_.cycle.sine.data();
  models.cosine = narrow_.cycle.cosine.data();
  const int stride = (n_ + 3) / 4 * 4 + 2;  // an odd number of cache lines, so columns do not clash
  columns_.resize(std::size_t{1} * simd::kAbreastColumns * stride);
  BURSTKIT_ACTIVE_LOOPS(kSpikemAbreastLoops)
      .gram(models, narrow_.sketch.view(), narrow_.data, columns_.data(), stride, out.gram);

  const auto pull = [&](Prior prior, Coordinate i, const Lanes& value, const Lanes& slope) {
    if (!(prior.weight > 0)) return;
    const auto weight = static_cast<float>(prior.weight);
    const Lanes gap = value - static_cast<float>(prior.centre);
    lanes_of(out.gram[0]) += weight * gap * gap;
    if (!wanted[i]) return;
    lanes_of(out.gram[EquationsAbreast::place(i + 1, 0)]) += weight * gap * slope;
    lanes_of(out.gram[EquationsAbreast::place(i + 1, i + 1)]) += weight * slope * slope;
  };
  if (guide_.log_population.weight > 0) {
    pull(guide_.log_population, kCrowding, static_cast<float>(std::log(unit_)) - x[kCrowding].log(),
         -1 / x[kCrowding]);
  }
  pull(guide_.strength, kStrength, x[kStrength], Lanes::Ones());
  pull(guide_.amplitude, kAmplitude, x[kAmplitude], Lanes::Ones());
  evaluations_ += simd::kAbreast;
  cancel_.poll(4LL * simd::kAbreast * n_);
}

template <class Real, class Gram>
bool Objective::finish(const Point& x, Workspace<Real>& space, Gram gram, Equations& out) {
  simd::Dual<Real> sums[simd::kDualLanes];
  gram(space.data, n_, space.rows.data(), sums);
  cancel_.poll(4LL * n_);
  return add_priors(x, sums, out);
}

template <class Real>
bool Objective::add_priors(const Point& x, const simd::Dual<Real>* sums, Equations& out) {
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
