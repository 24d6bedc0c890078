// The least-squares problem over the shock strengths and the base, in that order.
//
// The strengths' columns of the Jacobian are never formed. Between two edges of shocks, each is a
// mix of the same three probes (see simd/deltaspot.hpp), so J'J follows from the probes' products
// by one pass back over these stretches and one forward. The work per tick is thus the same for any
// number of shocks. A shock's effect dies away, so with strengths in time order J'J is nearly
// banded.
#pragma once

#include <memory>
#include <vector>

#include "deltaspot/path.hpp"
#include "numeric/levenberg_marquardt.hpp"

namespace burstkit::deltaspot {

// Several occurrences may share one strength.
struct Occurrence {
  Pulse pulse;
  int strength;
};

// The model's onset and growth_start are kept. Needs pulses within the ticks.
struct Candidate {
  Series series;
  Model model;
  std::vector<Occurrence> occurrences;
  Eigen::VectorXd x;
};

class Objective {
 public:
  explicit Objective(const Candidate& candidate);

  // Moves the path to x, and returns its sum of squared residuals.
  double follow(const Eigen::VectorXd& x);
  // Works out the gradient and the curvature at the path.
  void differentiate(NormalEquations<Eigen::Dynamic>& out, Cancel& cancel);
  // After that, writes the Jacobian as [ticks][strengths + kCoordinates].
  void write_jacobian(double* out) const;

  Path path;

 private:
  // The strengths that act throughout one stretch.
  struct Acting {
    const int *first, *last;

    [[nodiscard]] const int* begin() const { return first; }
    [[nodiscard]] const int* end() const { return last; }
  };

  [[nodiscard]] Acting acting(std::size_t stretch) const {
    return {acting_.data() + first_acting_[stretch], acting_.data() + first_acting_[stretch + 1]};
  }
  void differentiate_base(NormalEquations<Eigen::Dynamic>& out);
  void look_ahead(NormalEquations<Eigen::Dynamic>& out);
  void pair_strengths(Eigen::MatrixXd& curvature);

  int n_strengths_;
  std::vector<simd::Stretch> stretches_;
  std::vector<int> acting_, first_acting_;
  std::vector<int> last_tick_;                 // at which each strength forces the path
  std::unique_ptr<simd::JacobianRow[]> rows_;  // set from the onset on
  std::vector<double> di_, dv_;                // per unit of each strength
};

}  // namespace burstkit::deltaspot
