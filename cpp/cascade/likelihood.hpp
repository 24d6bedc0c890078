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

// Activations by the slot's nodes. Under a true model the two agree, apart from noise.
struct Credits {
  PerSlot caused;    // each activation shared among its parents
  PerSlot expected;  // the integrated hazard of the links, -ln Y
};
Credits credits(const Links& links, const PerSlot& p, double rate, Cancel& cancel);

}  // namespace burstkit::cascade
