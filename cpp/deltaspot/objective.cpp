#include "deltaspot/objective.hpp"

#include <utility>

#include "simd/dispatch.hpp"

namespace burstkit::deltaspot {

using simd::ColumnRow;
using simd::kColumns;

Objective::Objective(Series series, const Model& model, std::vector<Occurrence> occurrences,
                     int n_strengths, Cancel& cancel)
    : loops_(BURSTKIT_ACTIVE_LOOPS(kDeltaspotLoops)),
      cancel_(cancel),
      path_(std::move(series), model, {}),
      occurrences_(std::move(occurrences)),
      n_strengths_(n_strengths) {
  const int n = path_.series.n;
  path_.shock.resize(n);
  vigilant_force_.resize(n);
  for (int column = 0; column < n_strengths; column += kColumns) {
    groups_.push_back({column, std::min(kColumns, n_strengths - column), n, 0, 0, nullptr});
  }
  for (const auto& [pulse, strength] : occurrences_) {
    Group& group = groups_[strength / kColumns];
    group.first = std::min(group.first, pulse.begin + 1);
    group.forced = std::max(group.forced, std::min(pulse.end + 1, n));
  }
  groups_.push_back({n_strengths, kCoordinates, model.onset, n, n, nullptr});
  rows_.reset(new ColumnRow[groups_.size() * n]);
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    groups_[g].rows = &rows_[g * n];
    groups_[g].forced = std::max(groups_[g].forced, groups_[g].first);
  }
}

double Objective::follow(const Eigen::VectorXd& x) {
  std::copy_n(x.data() + n_strengths_, kCoordinates, path_.model.x.begin());
  std::fill(path_.shock.begin(), path_.shock.end(), 0);
  for (const auto& [pulse, strength] : occurrences_) {
    for (int t = pulse.begin; t < pulse.end; ++t) path_.shock[t] += x[strength];
  }
  return path_.run();
}

void Objective::force_base(const Group& group) {
  const Model& model = path_.model;
  const State first = model.first();
  ColumnRow& seed = group.rows[model.onset] = {};
  ColumnRow& vigilant_seed = vigilant_force_[model.onset] = {};
  const double population_slope = -1 / (model.x[kCrowding] * model.x[kCrowding]);
  if (first.infective < std::exp(model.x[kLogInfective])) {  // it is the whole population
    seed.lane[kCrowding] = population_slope;
  } else {
    seed.lane[kLogInfective] = first.infective;
  }
  if (first.vigilant < model.x[kVigilant]) {  // it is all that the population leaves
    vigilant_seed.lane[kCrowding] = population_slope - seed.lane[kCrowding];
    vigilant_seed.lane[kLogInfective] = -seed.lane[kLogInfective];
  } else {
    vigilant_seed.lane[kVigilant] = 1;
  }
  for (int t = model.onset + 1; t < group.end; ++t) {
    const Slopes& slope = path_.slopes[t];
    const double shocked = slope.drive * (1 + path_.shock[t - 1]);
    const double per_contact = shocked * model.boost(t - 1);
    const double per_growth = t > model.growth_start ? shocked * model.contact() : 0;
    const double infective = path_.infective[t - 1];
    group.rows[t] = {{slope.crowding, per_contact, per_contact - infective, 0, 0, 0, per_growth}};
    vigilant_force_[t].lane[kFade] = infective;
    vigilant_force_[t].lane[kForget] = -path_.vigilant[t - 1];
  }
}

void Objective::differentiate() {
  const simd::Tangent tangent = path_.tangent();
  Group& base = groups_.back();
  for (Group& group : groups_) {
    if (&group != &base)
      std::fill(group.rows + group.first, group.rows + group.forced, ColumnRow{});
  }
  for (const auto& [pulse, strength] : occurrences_) {
    ColumnRow* rows = groups_[strength / kColumns].rows;
    for (int t = pulse.begin + 1; t <= pulse.end && t < tangent.n; ++t) {
      rows[t].lane[strength % kColumns] += tangent.push[t];
    }
  }
  force_base(base);
  for (Group& group : groups_) {
    group.end = loops_.columns(tangent, group.first, group.forced,
                               &group == &base ? vigilant_force_.data() : nullptr, group.rows);
    cancel_.poll(4LL * (group.end - group.first));
  }
}

bool Objective::operator()(const Eigen::VectorXd& x, NormalEquations<Eigen::Dynamic>& out) {
  out.cost = follow(x) / 2;
  differentiate();
  out.curvature.setZero();
  for (const Group& a : groups_) {
    const ColumnRow gradient =
        loops_.project(a.rows + a.first, path_.residual.data() + a.first, a.end - a.first);
    std::copy_n(gradient.lane, a.columns, &out.gradient[a.column]);
    for (const Group* b = groups_.data(); b <= &a; ++b) {
      const int first = std::max(a.first, b->first);
      const int shared = std::min(a.end, b->end) - first;
      if (shared <= 0) continue;
      ColumnRow block[kColumns];
      loops_.products(a.rows + first, b->rows + first, shared, block);
      for (int i = 0; i < a.columns; ++i) {
        for (int j = 0; j < b->columns; ++j) {
          out.curvature(b->column + j, a.column + i) = out.curvature(a.column + i, b->column + j) =
              block[i].lane[j];
        }
      }
      cancel_.poll(4LL * shared);
    }
  }
  cancel_.poll(out.curvature.size());
  return true;
}

void Objective::copy_jacobian(double* out) const {
  const std::ptrdiff_t width = n_strengths_ + kCoordinates;
  std::fill_n(out, width * path_.series.n, 0.0);
  for (const Group& group : groups_) {
    for (int t = group.first; t < group.end; ++t) {
      std::copy_n(group.rows[t].lane, group.columns, out + t * width + group.column);
    }
  }
}

}  // namespace burstkit::deltaspot
