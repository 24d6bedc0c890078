// The spectrum of real values: S[k] = sum over t of values[t] exp(-2 pi i k t / size).
#pragma once

#include <complex>
#include <vector>

namespace burstkit {

using Spectrum = std::vector<std::complex<double>>;

// S[0] to S[size / 2]. The size must be a power of two, at least 4; others can take quadratic time.
Spectrum half_spectrum(const std::vector<double>& values);

}  // namespace burstkit
