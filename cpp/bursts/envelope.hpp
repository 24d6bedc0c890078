// Lower bounds on the score of exponential delays, from savings found at other bases and scales.
//
// With c = ln(scale), a level saves G(u, c) = max over sets of runs of c (N - u X) - climb R, where
// R runs hold N delays that add up to X. It is the same function at every level:
//
//   score = base total - n ln(base) - sum over j of G(base scale^(j - 1) (scale - 1) / c, c).
//
// G is convex in u and in c, so it lies below its chords in both. It is nearly linear in c, so a
// pass at one scale says much about the others.
#pragma once

#include <map>
#include <vector>

#include "bursts/search.hpp"

namespace burstkit::bursts {

class Envelope {
 public:
  struct Bound {
    double score;               // no base scores below this
    std::vector<double> bases;  // where the bound is weakest; empty if it cannot be computed
  };

  explicit Envelope(Scorer& scorer) : scorer_(scorer) {}

  Bound bound(double scale);
  // Scores the bases, which tightens the bounds, and returns the best fit that they lead to.
  Optimum tighten(double scale, const std::vector<double>& bases);

 private:
  struct Knot {
    double u, saving;
  };
  using Curve = std::vector<Knot>;  // above G: convex, from u = 0 to a saving of 0

  [[nodiscard]] Curve curve_at(double c) const;
  [[nodiscard]] std::vector<double> factors(double scale) const;
  static Curve blend(const Curve& a, const Curve& b, double share_of_b);
  static Curve lower_hull(const Curve& knots);

  Scorer& scorer_;
  std::map<double, Curve> curves_;  // by c
};

}  // namespace burstkit::bursts
