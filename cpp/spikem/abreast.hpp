// Points and normal equations of several candidates, one to a lane.
#pragma once

#include <array>

#include "simd/spikem_abreast.hpp"
#include "spikem/point.hpp"

namespace burstkit::spikem {

using Lanes = Eigen::Array<float, simd::kAbreast, 1>;
using PointsAbreast = std::array<Lanes, kCoordinates>;

inline Eigen::Map<Lanes> lanes_of(simd::Abreast& field) { return Eigen::Map<Lanes>(field.lane); }

struct EquationsAbreast {
  // The lower triangle of the products of [residual, Jacobian].
  simd::Abreast gram[simd::kDualLanes * simd::kDualLanes];

  static int place(int i, int j) { return i * simd::kDualLanes + j; }

  [[nodiscard]] Lanes cost() const { return 0.5F * at(0, 0); }
  [[nodiscard]] Lanes gradient(int i) const { return at(i + 1, 0); }
  [[nodiscard]] Lanes curvature(int i, int j) const { return at(i + 1, j + 1); }  // j <= i

  // Finite where the equations are.
  [[nodiscard]] Lanes size() const {
    Lanes trace = Lanes::Zero();
    for (int i = 0; i < simd::kDualLanes; ++i) trace += at(i, i);
    return trace;
  }

  void copy_lane(const EquationsAbreast& from, int lane) {
    for (int i = 0; i < simd::kDualLanes; ++i) {
      for (int j = 0; j <= i; ++j) gram[place(i, j)].lane[lane] = from.gram[place(i, j)].lane[lane];
    }
  }

 private:
  [[nodiscard]] Lanes at(int i, int j) const { return Lanes(gram[place(i, j)].lane); }
};

}  // namespace burstkit::spikem
