// One link's part in the likelihood, after a time d:
//   e = exp(-r d)      its delay is longer than d
//   Y = 1 - p + p e    it has not activated its child (equations 2 and 4)
// A child's density (equation 3) is r (product of Y) (sum of p e / Y) over its earlier parents.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "cascade/links.hpp"

namespace burstkit::cascade {

// Keeping p this far from 0 and 1 keeps Y, and the nearest parent's weight, from underflow.
constexpr double kMargin = 1e-13;

inline double inside(double p) { return std::clamp(p, kMargin, 1 - kMargin); }
inline double silence(double p, double e) { return (1 - p) + p * e; }

struct Term {
  double e;
  double scaled;   // e over the nearest parent's e
  double silent;   // Y
  double inverse;  // 1 / Y
  double weight;   // p * scaled / Y: in proportion to the chance that this link was the cause
};

// Fills a term per link of one child, and returns the sum of weights. p_of(slot) is `inside`.
template <class Probability>
double weigh(const Link* links, std::int64_t count, Probability p_of, double rate, Term* terms) {
  const double shortest = links[count - 1].delay;
  const double nearest = std::exp(-rate * shortest);
  double total = 0;
  for (std::int64_t i = 0; i < count; ++i) {
    const double p = p_of(links[i].slot);
    Term& term = terms[i];
    term.scaled = i == count - 1 ? 1 : std::exp(-rate * (links[i].delay - shortest));
    term.e = term.scaled * nearest;
    term.silent = silence(p, term.e);
    term.inverse = 1 / term.silent;
    term.weight = p * term.scaled * term.inverse;
    total += term.weight;
  }
  return total;
}

}  // namespace burstkit::cascade
