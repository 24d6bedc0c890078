// Scores a bank of shapes at every tick of a view, to say where a fit is worth trying.
// Their sizes e'Q e are those of an ordinary stretch of the series, scaled by the local noise.
#pragma once

#include "explain/view.hpp"

namespace burstkit::explain {

class Scan {
 public:
  explicit Scan(const Background& background);

  void run(const View& view);

  // In nats, for the best shape in the direction `sign` at tick t.
  [[nodiscard]] double gain(int t, int sign) const {
    return square((sign > 0 ? highest_ : lowest_)[t - first_]) * trust_[t - first_] / 2;
  }
  // That shape, as the start of a peak's fit.
  [[nodiscard]] Event peak(int t, int sign) const;

 private:
  simd::Bank bank_{};
  double scatter_;
  int first_ = 0;
  Values sums_, highest_, lowest_, trust_;
};

}  // namespace burstkit::explain
