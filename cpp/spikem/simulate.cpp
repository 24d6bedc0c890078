#include "spikem/simulate.hpp"

#include <algorithm>

#include "numeric/denormals.hpp"
#include "numeric/errors.hpp"
#include "numeric/zeros.hpp"
#include "simd/dispatch.hpp"
#include "spikem/point.hpp"

namespace burstkit::spikem {
namespace {

void check(const Params& p, int n) {
  require(n >= 0 && n <= kMaxTicks, "the number of ticks must be from 0 to 10,000,000");
  require(p.population > 0 && p.strength >= 0 && p.birth >= 0 && p.shock >= 0 && p.noise >= 0 &&
              p.amplitude >= 0 && p.amplitude <= 1 && p.period >= 0 && p.exponent >= 0 &&
              std::isfinite(p.population + p.strength + p.shock + p.noise + p.phase + p.period),
          "SpikeM's parameters must be finite and not negative, with an amplitude of at most 1");
}

// Counts are in units of the population, so that any scale stays clear of underflow.
simd::SpikeModel<double> model_of(const Params& params, const CycleTable<double>& cycle) {
  const double last = static_cast<double>(cycle.sine.size()) - 1;
  return model_at(point_of(params, params.population), std::floor(std::min(params.birth, last)),
                  false, params.shock / params.population, cycle);
}

}  // namespace

std::vector<double> simulate(const Params& params, int n, Method method, Cancel& cancel) {
  check(params, n);
  auto counts = zeros<double>(n, cancel);
  if (n == 0) return counts;
  const CycleTable<double> cycle(params.period, n);
  const auto model = model_of(params, cycle);
  Decay<double> decay;
  exact_decay(params.exponent, n - model.birth, method, decay);
  auto scratch = zeros<double>(BURSTKIT_SPIKE_SCRATCH(std::size_t{1} * n, decay.n_far, 0), cancel);
  {
    const FlushDenormals flush;
    BURSTKIT_ACTIVE_LOOPS(kSpikemLoops)
        .values(model, decay.view(), scratch.data(), simd::poll_of(cancel), counts.data());
  }
  for (double& count : counts) count *= params.population;
  return counts;
}

std::vector<double> sensitivities(const Params& params, int n, Method method, bool along_exponent,
                                  Cancel& cancel) {
  check(params, n);
  auto rows = zeros<double>(static_cast<std::size_t>(n) * simd::kDualLanes, cancel);
  if (n == 0) return rows;
  const CycleTable<double> cycle(params.period, n);
  auto model = model_of(params, cycle);
  model.first_kick.lane[kLogKick + 1] = params.strength;  // this lane is along the shock
  Decay<double> decay;
  Decay<double> slope;
  exact_decay(params.exponent, n - model.birth, method, decay, along_exponent ? &slope : nullptr);
  const auto slope_view = slope.view();
  auto scratch = zeros<double>(
      BURSTKIT_SPIKE_SCRATCH(std::size_t{1} * n, decay.n_far, simd::kDualLanes), cancel);
  auto* duals = reinterpret_cast<simd::Dual<double>*>(rows.data());
  {
    const FlushDenormals flush;
    BURSTKIT_ACTIVE_LOOPS(kSpikemLoops)
        .duals(model, decay.view(), along_exponent ? &slope_view : nullptr, scratch.data(),
               simd::poll_of(cancel), duals);
  }
  const double unit = params.population;
  const double cyclic = params.period > 0 ? unit : 0;
  const double turn = params.period > 0 ? kTwoPi / params.period : 0;
  const double factors[simd::kDualLanes] = {unit, -1, unit, 1, 1, cyclic, cyclic * turn, unit};
  for (int t = 0; t < n; ++t) {
    for (int lane = 0; lane < simd::kDualLanes; ++lane) duals[t].lane[lane] *= factors[lane];
  }
  return rows;
}

}  // namespace burstkit::spikem
