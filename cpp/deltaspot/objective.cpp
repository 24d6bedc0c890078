#include "deltaspot/objective.hpp"

#include <numeric>
#include <utility>

#include "numeric/errors.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::deltaspot {

using simd::kBaseLanes;
using simd::kEntryI;
using simd::kEntryV;
using simd::kProbes;
using simd::kResidualLane;
using simd::kShock;
using simd::Stretch;

constexpr std::int64_t kMostCovered = 50'000'000;  // ticks, summed over the pulses
constexpr int kMostAtOnce = 2000;
constexpr const char* kTooCrowded = "too many shocks overlap; give fewer or shorter ones";

Objective::Objective(const Candidate& candidate)
    : path(candidate.series, candidate.model),
      n_strengths_(static_cast<int>(candidate.x.size()) - kCoordinates),
      last_tick_(n_strengths_),
      rows_(new simd::JacobianRow[candidate.series.n]),
      di_(n_strengths_),
      dv_(n_strengths_) {
  const int n = candidate.series.n;
  // What acts at a tick shows at the next.
  const auto shown = [&](int t) { return std::clamp(t, path.model.onset, n - 1) + 1; };
  std::vector<int> stretch_at(n + 1);  // first a flag for each edge
  stretch_at[shown(path.model.growth_start)] = stretch_at[n] = 1;
  std::int64_t covered = 0;
  for (const auto& [pulse, strength] : candidate.occurrences) {
    covered += pulse.end - pulse.begin;
    stretch_at[shown(pulse.begin)] = stretch_at[shown(pulse.end)] = 1;
    last_tick_[strength] = std::max(last_tick_[strength], pulse.end);
  }
  require(covered <= kMostCovered, kTooCrowded);
  stretches_.reserve(std::min<std::size_t>(2 * candidate.occurrences.size() + 2, n));
  stretch_at[shown(0)] = 0;
  for (int begin = shown(0), t = begin + 1; t <= n; ++t) {
    if (stretch_at[t] == 0) continue;
    stretches_.push_back({std::exchange(begin, t), t, 0, 0, {}, {}, {}});
    stretch_at[t] = static_cast<int>(stretches_.size());
  }

  const auto for_each_acting = [&](auto visit) {
    for (const auto& [pulse, strength] : candidate.occurrences) {
      for (int s = stretch_at[shown(pulse.begin)]; s < stretch_at[shown(pulse.end)]; ++s) {
        visit(s, strength);
      }
    }
  };
  first_acting_.resize(stretches_.size() + 1);
  for_each_acting([&](int s, int) { ++first_acting_[s]; });
  require(*std::max_element(first_acting_.begin(), first_acting_.end()) <= kMostAtOnce,
          kTooCrowded);
  std::partial_sum(first_acting_.begin(), first_acting_.end(), first_acting_.begin());
  acting_.resize(first_acting_.back());
  for_each_acting([&](int s, int strength) { acting_[--first_acting_[s]] = strength; });
}

double Objective::follow(const Eigen::VectorXd& x) {
  Model& model = path.model;
  std::copy_n(x.data() + n_strengths_, kCoordinates, model.x.begin());
  for (std::size_t s = 0; s < stretches_.size(); ++s) {
    Stretch& stretch = stretches_[s];
    double shock = 0;
    for (const int strength : acting(s)) shock += x[strength];
    if (acting(s).first != acting(s).last) {
      std::fill(path.shock() + stretch.begin - 1, path.shock() + stretch.end - 1, shock);
    }
    stretch.per_contact = (1 + shock) / model.contact();
    stretch.per_growth =
        stretch.begin > model.growth_start ? (1 + shock) / (1 + model.x[kGrowth]) : 0;
  }
  return path.run();
}

void Objective::differentiate(NormalEquations<Eigen::Dynamic>& out, Cancel& cancel) {
  out.gradient.setZero();
  out.curvature.setZero();
  differentiate_base(out);
  look_ahead(out);
  pair_strengths(out.curvature);
  cancel.poll(20LL * path.ticks().n + out.curvature.size() +
              static_cast<std::int64_t>(acting_.size()) * n_strengths_);
}

void Objective::differentiate_base(NormalEquations<Eigen::Dynamic>& out) {
  const Model& model = path.model;
  const State first = model.first();
  double seed_i[kBaseLanes] = {};
  double seed_v[kBaseLanes] = {};
  const double population_slope = -1 / (model.x[kCrowding] * model.x[kCrowding]);
  if (first.infective < std::exp(model.x[kLogInfective])) {  // it is the whole population
    seed_i[kCrowding] = population_slope;
  } else {
    seed_i[kLogInfective] = first.infective;
  }
  if (first.vigilant < model.x[kVigilant]) {  // it is all that the population leaves
    seed_v[kCrowding] = population_slope - seed_i[kCrowding];
    seed_v[kLogInfective] = -seed_i[kLogInfective];
  } else {
    seed_v[kVigilant] = 1;
  }
  double gram[kBaseLanes][kBaseLanes];
  BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops)
      .differentiate(path.ticks(), seed_i, seed_v, stretches_.data(),
                     static_cast<int>(stretches_.size()), rows_.get(), gram);
  auto block = out.curvature.bottomRightCorner<kCoordinates, kCoordinates>();
  for (int i = 0; i < kCoordinates; ++i) {
    out.gradient[n_strengths_ + i] = gram[i][kResidualLane];
    for (int j = i; j < kCoordinates; ++j) block(i, j) = block(j, i) = gram[i][j];
  }
}

// Extends each probe's products from its own stretch to the last tick. What a probe leaves behind
// is a mix of the next stretch's two entry probes.
void Objective::look_ahead(NormalEquations<Eigen::Dynamic>& out) {
  using Base = Eigen::Map<Eigen::Matrix<double, kBaseLanes, 1>>;
  using Probes = Eigen::Map<Eigen::Matrix<double, simd::kProbeLanes, 1>>;
  simd::JacobianRow nothing[kProbes] = {};
  simd::JacobianRow* later = nothing;
  for (std::size_t s = stretches_.size(); s-- > 0;) {
    Stretch& stretch = stretches_[s];
    for (int p = 0; p < kProbes; ++p) {
      const double i = stretch.exit_i[p];
      const double v = stretch.exit_v[p];
      const auto with = [&](int entry) {
        return i * later[kEntryI].probe[entry] + v * later[kEntryV].probe[entry];
      };
      Base(stretch.products[p].base) +=
          i * Base(later[kEntryI].base) + v * Base(later[kEntryV].base);
      Probes(stretch.products[p].probe) +=
          with(kEntryI) * Probes(stretch.exit_i) + with(kEntryV) * Probes(stretch.exit_v);
    }
    later = stretch.products;
    const Base with_base(stretch.products[kShock].base);
    for (const int strength : acting(s)) {
      out.curvature.col(strength).tail<kCoordinates>() += with_base.head<kCoordinates>();
      out.gradient[strength] += with_base[kResidualLane];
    }
  }
  out.curvature.topRightCorner(n_strengths_, kCoordinates) =
      out.curvature.bottomLeftCorner(kCoordinates, n_strengths_).transpose();
}

// Each stretch of a shock meets what the earlier ones have left behind, and those beside it.
void Objective::pair_strengths(Eigen::MatrixXd& curvature) {
  constexpr double kNegligible = 1e-7;  // change of ln I, per unit of strength
  const int m = n_strengths_;
  double* di = di_.data();
  double* dv = dv_.data();
  std::fill_n(di, m, 0.0);
  std::fill_n(dv, m, 0.0);
  int oldest = 0;  // the strengths before it have died away
  // di and dv are brought up to date only where a shock acts. This takes them to the present.
  Eigen::Matrix2d since = Eigen::Matrix2d::Identity();
  for (std::size_t s = 0; s < stretches_.size(); ++s) {
    const Stretch& stretch = stretches_[s];
    const double* products = stretch.products[kShock].probe;
    const Eigen::RowVector2d met = Eigen::RowVector2d(products[kEntryI], products[kEntryV]) * since;
    const Eigen::Matrix2d across{{stretch.exit_i[kEntryI], stretch.exit_i[kEntryV]},
                                 {stretch.exit_v[kEntryI], stretch.exit_v[kEntryV]}};
    const Eigen::Matrix2d onward = across * since;
    since = onward;
    if (acting(s).first == acting(s).last) continue;
    for (const int strength : acting(s)) {
      double* column = &curvature(0, strength);
      for (int k = oldest; k < m; ++k) column[k] += met[0] * di[k] + met[1] * dv[k];
      for (const int other : acting(s)) column[other] += products[kShock] / 2;
    }
    for (int k = oldest; k < m; ++k) {
      const double i = di[k];
      di[k] = onward(0, 0) * i + onward(0, 1) * dv[k];
      dv[k] = onward(1, 0) * i + onward(1, 1) * dv[k];
    }
    since.setIdentity();
    for (const int strength : acting(s)) {
      di[strength] += stretch.exit_i[kShock];
      dv[strength] += stretch.exit_v[kShock];
    }
    const double negligible = kNegligible * path.ticks().infective[stretch.end - 1];
    while (oldest < m && last_tick_[oldest] < stretch.end &&
           std::abs(di[oldest]) + std::abs(dv[oldest]) < negligible) {
      ++oldest;
    }
  }
  for (int j = 0; j < m; ++j) {
    for (int i = j; i < m; ++i) curvature(j, i) = curvature(i, j) += curvature(j, i);
  }
}

void Objective::write_jacobian(double* out) const {
  const std::ptrdiff_t width = n_strengths_ + kCoordinates;
  const int onset = path.model.onset;
  std::fill_n(out, width * (onset + 1), 0.0);
  for (int t = onset; t < path.ticks().n; ++t) {
    std::copy_n(rows_[t].base, kCoordinates, out + t * width + n_strengths_);
  }
  Eigen::VectorXd di = Eigen::VectorXd::Zero(n_strengths_);
  Eigen::VectorXd dv = di;
  Eigen::VectorXd shock = di;
  for (std::size_t s = 0; s < stretches_.size(); ++s) {
    const Stretch& stretch = stretches_[s];
    shock.setZero();
    for (const int strength : acting(s)) shock[strength] += 1;
    const auto mix = [&](const double* probes) {
      return probes[kEntryI] * di + probes[kEntryV] * dv + probes[kShock] * shock;
    };
    for (int t = stretch.begin; t < stretch.end; ++t) {
      Eigen::Map<Eigen::VectorXd>(out + t * width, n_strengths_) = mix(rows_[t].probe);
    }
    const Eigen::VectorXd exit_i = mix(stretch.exit_i);
    dv = mix(stretch.exit_v);
    di = exit_i;
  }
}

}  // namespace burstkit::deltaspot
