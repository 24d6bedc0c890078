// Solves (curvature + damping * diag(scale)) step = -gradient over the variables where `free` is 1,
// and sets the step to 0 where it is 0. Returns false unless that matrix is positive definite.
//
// It is L D L' elimination in memory taken once. Eigen's own factorisations allocate when blocked,
// and spend most of their time on bookkeeping at the sizes of a SpikeM fit.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

namespace burstkit {

template <int Size>
class DampedSolve {
 public:
  using Vector = Eigen::Matrix<double, Size, 1>;
  using Matrix = Eigen::Matrix<double, Size, Size>;

  explicit DampedSolve(Eigen::Index /*size*/) {}

  bool operator()(const Matrix& curvature, const Vector& gradient, double damping,
                  const Vector& scale, const Vector& free, Vector& step) {
    factor_ = curvature.cwiseProduct(free.lazyProduct(free.transpose()));
    factor_.diagonal().array() += damping * scale.array() + (1 - free.array());
    step = -gradient.cwiseProduct(free);
    for (Eigen::Index j = 0; j < Size; ++j) {
      if (!(factor_(j, j) > 0)) return false;
      pivots_[j] = 1 / factor_(j, j);
      for (Eigen::Index k = j + 1; k < Size; ++k) {
        const double multiple = factor_(k, j) * pivots_[j];
        for (Eigen::Index i = k; i < Size; ++i) factor_(i, k) -= multiple * factor_(i, j);
        step[k] -= multiple * step[j];
      }
    }
    for (Eigen::Index j = Size - 1; j >= 0; --j) {
      double rest = step[j];
      for (Eigen::Index i = Size - 1; i > j; --i) rest -= factor_(i, j) * step[i];
      step[j] = rest * pivots_[j];
    }
    return std::isfinite(step.sum());
  }

 private:
  Matrix factor_;
  Vector pivots_;
};

// There can be hundreds of variables, many of them held at a bound, so this works on a packed copy
// of the free ones, by whole columns.
template <>
class DampedSolve<Eigen::Dynamic> {
 public:
  explicit DampedSolve(Eigen::Index size) : entries_(size * size), pivots_(size), packed_(size) {
    places_.reserve(size);
  }

  bool operator()(const Eigen::MatrixXd& curvature, const Eigen::VectorXd& gradient, double damping,
                  const Eigen::VectorXd& scale, const Eigen::VectorXd& free,
                  Eigen::VectorXd& step) {
    places_.clear();
    for (Eigen::Index i = 0; i < free.size(); ++i) {
      if (free[i] != 0) places_.push_back(i);
    }
    const auto size = static_cast<Eigen::Index>(places_.size());
    Factor factor(entries_.data(), size, size);
    for (Eigen::Index j = 0; j < size; ++j) packed_[j] = -gradient[places_[j]];
    for (Eigen::Index j = 0; j < size; ++j) {
      for (Eigen::Index i = j; i < size; ++i) factor(i, j) = curvature(places_[i], places_[j]);
      factor(j, j) += damping * scale[places_[j]];
      eliminate_into(factor, j);
      if (!(factor(j, j) > 0)) return false;
      pivots_[j] = 1 / factor(j, j);
      const Eigen::Index rest = size - j - 1;
      packed_.segment(j + 1, rest) -= packed_[j] * pivots_[j] * factor.col(j).tail(rest);
    }
    step.setZero();
    for (Eigen::Index j = size - 1; j >= 0; --j) {
      const Eigen::Index rest = size - j - 1;
      packed_[j] -= factor.col(j).tail(rest).dot(packed_.segment(j + 1, rest));
      step[places_[j]] = packed_[j] *= pivots_[j];
    }
    return std::isfinite(step.sum());
  }

 private:
  using Factor = Eigen::Map<Eigen::MatrixXd>;

  // Subtracts the earlier columns from column j, four to a pass. Large problems are often banded,
  // so those that would change nothing are left out.
  void eliminate_into(Factor& factor, Eigen::Index j) const {
    const auto below = [&](Eigen::Index k) { return factor.col(k).tail(factor.rows() - j); };
    const auto part = [&](Eigen::Index k) { return factor(j, k) * pivots_[k] * below(k); };
    Eigen::Index waiting[4];
    int count = 0;
    for (Eigen::Index k = 0; k < j; ++k) {
      if (factor(j, k) == 0) continue;
      waiting[count++] = k;
      if (count < 4) continue;
      below(j) -= (part(waiting[0]) + part(waiting[1])) + (part(waiting[2]) + part(k));
      count = 0;
    }
    for (int i = 0; i < count; ++i) below(j) -= part(waiting[i]);
  }

  Eigen::VectorXd entries_, pivots_, packed_;
  std::vector<Eigen::Index> places_;  // of the free variables
};

}  // namespace burstkit
