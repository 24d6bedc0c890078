#include "spikem/decay.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace burstkit::spikem {
namespace {

constexpr int kNearLags = 32;
constexpr int kLongestDirect = 400;
// Beyond this exponent, lags past kNearLags weigh less than 1e-90.
constexpr double kSteepestWithTail = 60;
// The weight that the slowest rates may leave out. Less is more exact, and takes more terms.
constexpr double kTailError = 1e-11;
// Added to the diagonal of the sketch's fit, as a share. More is steadier, and fits less closely.
constexpr double kRidge = 1e-9;
// The quadrature's rates per turn of 2 pi, and its fastest rate times kNearLags, each as a base
// plus a slope times the exponent. More of either is more exact, and takes more terms.
constexpr double kDensityBase = 18;
constexpr double kDensitySlope = 1.6;
constexpr double kFastestBase = 30;
constexpr double kFastestSlope = 2.5;
// The range of the sketch's few rates. A wider one follows both ends, and fits between less
// closely.
constexpr double kSteepestSketch = 4;
constexpr double kSketchSlowestSlope = 0.6;
constexpr double kSketchSlowestFloor = 0.01;
constexpr double kSketchFastestBase = 0.6;
constexpr double kSketchFastestSlope = 0.5;
// A rough sketch has too few rates for that range, and narrows it by this factor at each end.
constexpr double kRoughNarrowing = 2.5;

double power_law(int lag, double exponent) {
  const double x = lag;
  return exponent == 1.5 ? 1 / (x * std::sqrt(x)) : std::pow(x, -exponent);
}

// lag^-p is the integral of r^p exp(-r lag) / Gamma(p) over ln r, and the trapezoid rule converges
// geometrically on it. Term 0 has rate 0, and term k >= 1 has rate slowest * exp((k - 1) * step).
struct Quadrature {
  double step, slowest;
  int terms;

  Quadrature(double exponent, int n)
      : step(6.283185307179586 / (kDensityBase + kDensitySlope * exponent)),
        slowest(std::pow(kTailError, 1 / (exponent + 2)) / n) {
    const double fastest = (kFastestBase + kFastestSlope * exponent) / kNearLags;
    terms = std::min(kMaxFarTerms, 2 + static_cast<int>(std::log(fastest / slowest) / step));
  }

  [[nodiscard]] double rate(int k) const { return k == 0 ? 0 : slowest * std::exp((k - 1) * step); }

  // The endless run of terms slower than `slowest` is shared between terms 0 and 1 so that its
  // total weight and mean rate are kept.
  [[nodiscard]] double weight(int k, double p) const {
    const double common = std::pow(rate(std::max(k, 1)), p) / std::tgamma(p + 1);
    const double moved = p * step / std::expm1((p + 1) * step);
    if (k == 0) return common * ((p == 0 ? 1 : p * step / std::expm1(p * step)) - moved);
    return common * (p * step + (k == 1 ? moved : 0));
  }
};

void fill_far(const Quadrature& rule, double exponent, Decay<double>& out, Decay<double>* slope) {
  for (int k = 0; k < rule.terms; ++k) {
    const double first_lag = std::exp(-rule.rate(k) * (kNearLags + 1));
    out.far_ratio[k] = std::exp(-rule.rate(k));
    out.far_weight[k] = first_lag * rule.weight(k, exponent);
    if (slope == nullptr) continue;
    // The weights are smooth in p, so a central difference is good to 1e-9 and needs no digamma.
    constexpr double kNudge = 1e-6;
    slope->far_ratio[k] = out.far_ratio[k];
    slope->far_weight[k] = first_lag *
                           (rule.weight(k, exponent + kNudge) - rule.weight(k, exponent - kNudge)) /
                           (2 * kNudge);
  }
}

}  // namespace

void exact_decay(double exponent, int n, Method method, Decay<double>& out, Decay<double>* slope) {
  const bool direct =
      method == Method::kDirect || n <= (method == Method::kAuto ? kLongestDirect : kNearLags);
  const bool tail = !direct && exponent <= kSteepestWithTail;
  const Quadrature rule(tail ? exponent : 0, std::max(n, 1));
  out.reset(direct ? std::max(n, 1) : kNearLags, tail ? rule.terms : 0);
  if (slope != nullptr) slope->reset(out.n_near, out.n_far);
  for (int lag = 1; lag <= out.n_near; ++lag) {
    out.near[lag] = power_law(lag, exponent);
    if (slope != nullptr) slope->near[lag] = -std::log(lag) * out.near[lag];
  }
  if (tail) fill_far(rule, exponent, out, slope);
}

// Rates are spread geometrically, and weights minimise the relative error on a ladder of lags.
void sketch_decay(double exponent, int n, int terms, Decay<double>& out) {
  constexpr int kMost = simd::kLongSketchTerms;
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMost, 1>;
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMost, kMost>;
  const double longest = std::max(n, 32);
  const double steepness = std::min(exponent, kSteepestSketch);
  const double slowest = std::max(kSketchSlowestSlope * steepness, kSketchSlowestFloor) / longest;
  const double fastest = kSketchFastestBase + kSketchFastestSlope * steepness;
  const double narrowing = terms == simd::kRoughSketchTerms ? kRoughNarrowing : 1;
  const Vector rates =
      Vector::LinSpaced(terms, std::log(slowest * narrowing), std::log(fastest / narrowing))
          .array()
          .exp();
  Matrix normal = Matrix::Zero(terms, terms);
  Vector right = Vector::Zero(terms);
  for (int lag = 2; lag <= longest; lag += std::max(1, lag / 3)) {
    const double wanted = power_law(lag, exponent);
    const double scale = 1 / std::max(wanted, 0.1 * power_law(lag, 2.5));
    const Vector row = scale * (-(lag - 2.0) * rates.array()).exp();
    normal += row.lazyProduct(row.transpose());
    right += scale * wanted * row;
  }
  normal.diagonal() *= 1 + kRidge;
  const Vector weights = normal.ldlt().solve(right);
  out.reset(1, terms);
  out.near[1] = 1;
  for (int k = 0; k < terms; ++k) {
    out.far_weight[k] = weights[k];
    out.far_ratio[k] = std::exp(-rates[k]);
  }
}

}  // namespace burstkit::spikem
