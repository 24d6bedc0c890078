// SpikeM's newly informed count for ticks 0 .. n - 1: the recurrence of simd/spikem.hpp.
#pragma once

#include <vector>

#include "numeric/cancel.hpp"
#include "spikem/decay.hpp"
#include "spikem/params.hpp"

namespace burstkit::spikem {

std::vector<double> simulate(const Params& params, int n, Method method, Cancel& cancel);

// [n][8]: the count, then its derivatives in population, strength, shock, noise, amplitude, phase
// and exponent. The last is 0 unless `along_exponent`.
std::vector<double> sensitivities(const Params& params, int n, Method method, bool along_exponent,
                                  Cancel& cancel);

}  // namespace burstkit::spikem
