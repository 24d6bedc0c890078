#include "bursts/scorer.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace burstkit::bursts {

Scorer::Scorer(Model model, const double* delays, Index n, const Rules& rules, Cancel& cancel)
    : model(model),
      rules(rules),
      count(static_cast<double>(n)),
      total(sum_over(delays, {0, n})),
      shortest(*std::min_element(delays, delays + n)),
      longest(*std::max_element(delays, delays + n)),
      delays_(delays),
      n_(n),
      cancel_(cancel) {}

std::vector<Probe> Scorer::probe(const std::vector<double>& bases, double scale) {
  const auto scan = BURSTKIT_ACTIVE_LOOPS(kBurstLoops).scan;
  std::vector<Probe> probes;
  std::vector<std::size_t> climbing;
  for (const double base : bases) {
    climbing.push_back(probes.size());
    probes.push_back({base, plain_score(base), 0, total});
  }
  passes += static_cast<Index>(bases.size());
  std::vector<Span> spans{{0, n_}};
  bool narrow = false;
  for (int level = 1; level <= rules.max_level && !climbing.empty(); ++level) {
    simd::BurstLanes lanes{};
    Line cheapest{HUGE_VAL, HUGE_VAL};
    for (std::size_t i = 0; i < climbing.size(); ++i) {
      const Line line = Ladder{model, probes[climbing[i]].base, scale}.step_to(level);
      lanes.slope[i] = line.slope;
      lanes.intercept[i] = line.intercept;
      cheapest = {std::min(cheapest.slope, line.slope),
                  std::min(cheapest.intercept, line.intercept)};
    }
    if (narrow) {  // the runs of a line below every lane's contain the runs of each lane
      const double* x = delays_;
      spans = find_runs([=](Index t) { return cheapest.slope * x[t] + cheapest.intercept; }, spans,
                        rules.climb);
    }
    for (const Span& span : spans) {
      scan(delays_ + span.begin, span.end - span.begin, rules.climb,
           static_cast<int>(climbing.size()), lanes);
      cancel_.poll(4 * (span.end - span.begin));
    }
    cancel_.poll(100);
    std::size_t kept = 0;
    narrow = true;
    for (std::size_t i = 0; i < climbing.size(); ++i) {
      if (!(lanes.saving[i] > 0)) continue;
      Probe& probe = probes[climbing[i]];
      probe.saving += lanes.saving[i];
      probe.score -= lanes.saving[i];
      probe.stretched += lanes.slope[i] * (lanes.covered[i] / probe.base);
      // Above this share, narrowing to the bursts cuts away too little to repay its cost.
      constexpr double kMostCovered = 0.9;
      narrow &= lanes.covered[i] < kMostCovered * total;
      climbing[kept++] = climbing[i];
    }
    climbing.resize(kept);
  }
  return probes;
}

}  // namespace burstkit::bursts
