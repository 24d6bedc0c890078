#include "spikem/ripple.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>

#include "numeric/errors.hpp"
#include "numeric/fourier.hpp"
#include "spikem/simulate.hpp"

namespace burstkit::spikem {
namespace {

using Column = Eigen::ArrayXd;

constexpr double kRootOffset = 0.01;  // of the peak; more gives the tail's ripples less say
// The ripple's variance is taken to grow as the level plus one of these shares of the peak: from
// noise in proportion to the counts, to Poisson noise.
constexpr std::array kNoiseFloors{0.0, 0.1, 10.0};
// Under a tall spike, a cycle that lowers the error by this many times the roughness owes nothing
// to noise. Slow noise on a level can give as much. Any other cycle pays this many nats more.
constexpr double kBeyondNoise = 70;
constexpr double kTall = 3;  // times the mean
constexpr double kNoiseMargin = 2.5;
constexpr double kNoisyHint = 1.6;  // nats that a wave must save in noisy data to be believed
constexpr int kSpikeLanes = 4;      // the slopes along population, strength, shock and noise
constexpr double kRidge = 1e-8;
constexpr double kTiny = 1e-300;

// What is left of each value after predicting it from the one before.
Column innovations(const Column& values) {
  const auto now = values.tail(values.size() - 1);
  const auto before = values.head(values.size() - 1);
  const double earlier = before.square().sum();
  const double carry = std::max((now * before).sum(), 0.0) / (earlier > 0 ? earlier : 1);
  return now - std::min(carry, 1.0) * before;
}

// Around a spike a few ticks carry most of the error, and counting every tick would overstate the
// evidence. So the count is that of equally noisy ticks that would pin the variance down as well.
double shortening_of(const Column& before, const Column& after) {
  const Column squares = innovations(after).square();
  const auto n = static_cast<double>(squares.size());
  const double error = squares.sum();
  const double floor = kExactFit * n;
  const double count = error > floor ? std::min(n, 3 * error * error / squares.square().sum()) : n;
  const double error_before = std::max(innovations(before).square().sum(), kTiny);
  return count / 2 * (std::log(error_before) - std::log(std::max(error, floor)));
}

// Scaled so that a squared magnitude is what that wave explains.
Spectrum spectrum_of(const Column& values, std::size_t size) {
  std::vector<double> padded(size);
  const double scale = std::sqrt(2 / static_cast<double>(values.size()));
  for (std::size_t i = 0; i < std::min<std::size_t>(size, values.size()); ++i) {
    padded[i] = scale * values[static_cast<Eigen::Index>(i)];
  }
  return half_spectrum(padded);
}

double product(std::complex<double> a, std::complex<double> b) {
  return a.real() * b.real() + a.imag() * b.imag();
}

}  // namespace

Ripple::Ripple(const FitRequest& request, const Solution& plain, Cancel& cancel)
    : request_(request), plain_(plain), cancel_(cancel) {
  for (int t = 0; t < request.n; ++t) {
    peak_ = std::fmax(peak_, request.counts[t]);
    if (t > 0 && !std::isnan(request.counts[t])) ticks_.push_back(t);
  }
  require(ticks_.size() >= 3, "too few counts are known to look for a cycle");
  roots_ = (shares(request.counts) + kRootOffset).sqrt();
  ripple_ = of(plain);
}

Column Ripple::shares(const double* series) const {
  Column known(ticks_.size());
  std::transform(ticks_.begin(), ticks_.end(), known.data(), [&](int t) { return series[t]; });
  cancel_.poll(request_.n);
  return known / peak_;
}

Column Ripple::of(const Solution& solution) const {
  return roots_ - (shares(solution.fitted.data()) + kRootOffset).sqrt();
}

std::vector<double> Ripple::shares_left(int size) const {
  Column whole = Column::Zero(request_.n - 1);
  for (int i = 0; i < ripple_.size(); ++i) {
    if (std::isfinite(ripple_[i])) whole[ticks_[i] - 1] = ripple_[i];
  }
  const auto n = whole.size() - 1;
  const Column now = whole.tail(n) - whole.tail(n).mean();
  const Column before = whole.head(n) - whole.head(n).mean();
  const Spectrum of_now = spectrum_of(now, size);
  cancel_.poll(size);
  const Spectrum of_before = spectrum_of(before, size);
  const double own = now.square().sum();
  const double across = (now * before).sum();
  const double earlier = before.square().sum();
  const double floor = 1e-9 * own + 1e-100;
  // From the sums of squares and of products, once the wave has been projected out.
  const auto error = [&](std::size_t k) {
    const double shared = std::max(across - product(of_now[k], of_before[k]), 0.0);
    const double known = std::max(earlier - product(of_before[k], of_before[k]), floor);
    return std::max(own - product(of_now[k], of_now[k]) - shared * shared / known, floor);
  };
  const double unhelped = error(0);  // frequency 0 removes nothing
  std::vector<double> left(of_now.size());
  for (std::size_t k = 0; k < left.size(); ++k) left[k] = error(k) / unhelped;
  return left;
}

double Ripple::wave_saving(double share_left) const {
  return -(request_.n - 2) / 2.0 * std::log(share_left);
}

double Ripple::saving(const Solution& cyclic, double needed, double hint) const {
  const double at_first = std::max(shortening_of(ripple_, of(cyclic)), hint);
  if (at_first <= needed) return at_first;
  const Eigen::Map<const Column> curve(plain_.fitted.data(), request_.n);
  if (curve.maxCoeff() > kTall * curve.mean() &&
      plain_.squared_error - cyclic.squared_error > kBeyondNoise * roughness(cyclic)) {
    return at_first;
  }
  if (hint >= 0 && hint < kNoisyHint) return 0;
  const Column weights = evenness();
  const Column after = leftover(cyclic, weights);
  double saved = shortening_of(leftover(plain_, weights), after);
  if (saved > std::max(hint, kNoiseMargin)) {
    // The plain fit may have chased the noise, so the cyclic one is also tried with no cycle.
    Solution stilled = cyclic;
    stilled.params.amplitude = stilled.params.period = 0;
    stilled.fitted = simulate(stilled.params, request_.n, Method::kAuto, cancel_);
    saved = std::min(saved, shortening_of(leftover(stilled, weights), after));
  }
  return std::min(std::max(saved - kNoiseMargin, hint), at_first);
}

// The variance of the loss's residuals under the spike, from second differences, which skip misfit.
double Ripple::roughness(const Solution& solution) const {
  const auto on_scale = [&](const Column& values) -> Column {
    if (request_.loss == simd::Loss::kLinear) return values;
    if (request_.loss == simd::Loss::kSqrt) return (values + request_.offset).sqrt();
    return (values + request_.offset).log();
  };
  const Column fitted = shares(solution.fitted.data());
  const Column misses = on_scale(shares(request_.counts)) - on_scale(fitted);
  const auto n = misses.size() - 2;
  const auto heights = fitted.segment(1, n);
  const double weight = heights.square().sum();
  return ((misses.tail(n) - 2 * misses.segment(1, n) + misses.head(n)) * heights).square().sum() /
         (weight > 0 ? 6 * weight : 6);
}

// Weights that even out the ripple, if its noise grows with the level.
Column Ripple::evenness() const {
  const Column levels = shares(plain_.fitted.data()) + kRootOffset;
  const Column squares = innovations(ripple_).square();
  double best = 0;
  double shortest = HUGE_VAL;
  for (const double floor : kNoiseFloors) {
    const Column seen = levels.tail(squares.size()) + floor;
    const double length = std::log((squares / seen).mean() + kTiny) + seen.log().mean();
    if (length < shortest) shortest = length, best = floor;
  }
  const double lowest = *std::min_element(plain_.fitted.begin() + 1, plain_.fitted.end());
  return ((lowest / peak_ + kRootOffset + best) / (levels + best)).sqrt();
}

// The weighted ripple, less what small changes of the parameters would remove. A loss that heeds
// only the peak leaves the tail to chance, and that is no merit of a cycle.
Column Ripple::leftover(const Solution& solution, const Column& weights) const {
  using Slopes = Eigen::Matrix<double, kSpikeLanes, 1>;
  using Products = Eigen::Matrix<double, kSpikeLanes, kSpikeLanes>;
  Column ripple = of(solution) * weights;
  const Column scales = weights / (shares(solution.fitted.data()) + kRootOffset).sqrt();
  const auto lanes = sensitivities(solution.params, request_.n, Method::kAuto, false, cancel_);
  const auto slopes_at = [&](int i) -> Slopes {
    return scales[i] * Slopes::Map(&lanes[std::size_t{simd::kDualLanes} * ticks_[i] + 1]);
  };
  Slopes largest = Slopes::Constant(kTiny);
  for (int i = 0; i < ripple.size(); ++i) {
    if (!slopes_at(i).allFinite()) return ripple;
    largest = largest.cwiseMax(slopes_at(i).cwiseAbs());
  }
  Products products = kRidge * Products::Identity();
  Slopes pulls = Slopes::Zero();
  for (int i = 0; i < ripple.size(); ++i) {
    const Slopes slopes = slopes_at(i).cwiseQuotient(largest);
    products += slopes * slopes.transpose();
    pulls += ripple[i] * slopes;
  }
  const Slopes change = products.llt().solve(pulls);
  for (int i = 0; i < ripple.size(); ++i)
    ripple[i] -= slopes_at(i).cwiseQuotient(largest).dot(change);
  return ripple;
}

}  // namespace burstkit::spikem
