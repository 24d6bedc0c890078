// The least-squares problem over the shock strengths and the base, in that order.
//
// A shock's effect dies away, so the Jacobian is kept in groups of eight columns, each only over
// the ticks where it is not negligible. With strengths in time order, J'J is then nearly banded,
// and a step costs time about linear in the ticks.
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

class Objective {
 public:
  // The model's onset and growth_start are kept. Needs pulses within the ticks.
  Objective(Series series, const Model& model, std::vector<Occurrence> occurrences, int n_strengths,
            Cancel& cancel);

  bool operator()(const Eigen::VectorXd& x, NormalEquations<Eigen::Dynamic>& out);
  // Moves the path to x, and returns its sum of squared residuals.
  double follow(const Eigen::VectorXd& x);
  // Works out the Jacobian of the residuals at the path.
  void differentiate();
  // Writes it as [ticks][strengths + kCoordinates].
  void copy_jacobian(double* out) const;

  [[nodiscard]] const Path& path() const { return path_; }

 private:
  struct Group {
    int column, columns;     // the first, and how many
    int first, forced, end;  // ticks
    simd::ColumnRow* rows;   // [ticks]
  };

  void force_base(const Group& group);

  const simd::DeltaspotLoops& loops_;
  Cancel& cancel_;
  Path path_;
  std::vector<Occurrence> occurrences_;
  int n_strengths_;
  std::vector<Group> groups_;
  std::unique_ptr<simd::ColumnRow[]> rows_;  // left unset: most of it is never touched
  std::vector<simd::ColumnRow> vigilant_force_;
};

}  // namespace burstkit::deltaspot
