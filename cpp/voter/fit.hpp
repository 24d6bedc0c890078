// Maximum likelihood values, by Newton's method on z = log w, in which the likelihood is concave.
//
// Say that k *beats* j if k was ever chosen while j was on offer. Opinions that beat each other,
// directly or through others, form a *tier*, and a maximum exists only within a tier. So each tier
// is fitted alone, and then set far above those that it beats, where the likelihood is at its
// limit.
#pragma once

#include <cstdint>
#include <vector>

#include "voter/choices.hpp"

namespace burstkit::voter {

enum class Status : std::uint8_t { converged, separated, unlinked, no_contest, stalled };

struct Fit {
  Values values;  // NaN for an opinion in no contest. The last of the others is 1.
  Values errors;  // standard errors of log w; infinite outside the tier of that last opinion
  double log_likelihood = 0;
  int iterations = 0;
  Status status = Status::no_contest;
};

// `start` has a positive, finite value for each opinion in the contests.
Fit fit(const Gathered& contests, const Values& start, Cancel& cancel);

}  // namespace burstkit::voter
