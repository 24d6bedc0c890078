// The log-likelihood of equations 5 to 7 in Saito, Kimura, Ohara and Motoda, "Detecting Changes in
// Information Diffusion Pattern over Social Network", and how it divides among the slots.
//
// `p` has a value from 0 to 1 per slot, and the rate is finite and above 0. Results are per slot.
#pragma once

#include <vector>

#include "cascade/links.hpp"
#include "numeric/cancel.hpp"

namespace burstkit::cascade {

using PerSlot = std::vector<double>;

// Exact at p = 0 and p = 1 too, where it may be minus infinity.
double log_likelihood(const Links& links, const PerSlot& p, double rate, Cancel& cancel);

struct Scores {
  PerSlot slopes;       // of the log-likelihood, in that slot's p
  PerSlot information;  // what the slot adds to the variance of a sum of slopes
};
Scores scores(const Links& links, const PerSlot& p, double rate, Cancel& cancel);

// The log-likelihood with one slot's p set to `to`, minus that with it set to `from`.
PerSlot gains(const Links& links, const PerSlot& p, double rate, double to, double from,
              Cancel& cancel);

// Activations in each of some classes. Under a true model the two agree, apart from noise.
struct Credits {
  std::vector<double> caused;    // each activation shared among its parents
  std::vector<double> expected;  // from the hazard of the links
};
// By the parent's slot. A link is expected to cause its integrated hazard, -ln Y.
Credits credits(const Links& links, const PerSlot& p, double rate, Cancel& cancel);
// The squares of the shares in `caused`, summed: an estimate of the variance of caused - expected.
PerSlot squared_shares(const Links& links, const PerSlot& p, double rate, Cancel& cancel);

// By delay. Class k ends at 2^(k + kShortestOctave) mean delays, but the last has no end.
constexpr int kShortestOctave = -10;
constexpr int kDelayClasses = 16;
Credits credits_by_delay(const Links& links, const PerSlot& p, double rate, Cancel& cancel);

// By the time of arrival, in the periods between `edges`, which rise and enclose the slots'
// `times`. A link is expected to cause the rate times how long it was under way then, given all the
// data.
Credits credits_by_period(const Links& links, const PerSlot& p, double rate, const PerSlot& times,
                          const std::vector<double>& edges, Cancel& cancel);

}  // namespace burstkit::cascade
