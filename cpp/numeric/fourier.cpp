#include "numeric/fourier.hpp"

#include <unsupported/Eigen/FFT>

namespace burstkit {
namespace {

constexpr std::size_t kLongestKeptPlan = 65'536;  // a longer one would hold much memory

}  // namespace

Spectrum half_spectrum(const std::vector<double>& values) {
  using Fourier = Eigen::FFT<double>;
  static thread_local Fourier kept;
  Fourier passing;
  Fourier& fourier = values.size() <= kLongestKeptPlan ? kept : passing;
  fourier.SetFlag(Fourier::HalfSpectrum);
  Spectrum spectrum;
  fourier.fwd(spectrum, values);
  return spectrum;
}

}  // namespace burstkit
