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
      finder_(rules.climb, n),
      cancel_(cancel) {}

std::vector<Probe> Scorer::probe(const std::vector<double>& bases, double scale) {
  const simd::BurstLoops& loops = BURSTKIT_ACTIVE_LOOPS(kBurstLoops);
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
      const auto fill = [&](Span piece, double* to) {
        loops.line(delays_ + piece.begin, piece.end - piece.begin, cheapest.slope,
                   cheapest.intercept, to);
      };
      spans = finder_.find(fill, spans);
    }
    for (const Span& span : spans) {
      loops.scan(delays_ + span.begin, span.end - span.begin, rules.climb,
                 static_cast<int>(climbing.size()), lanes);
      cancel_.poll(4 * (span.end - span.begin));
    }
    cancel_.poll(100);
    std::size_t kept = 0;
    narrow = true;
    for (std::size_t i = 0; i < climbing.size(); ++i) {
      if (!(lanes.saving[i] > 0)) continue;
      probes[climbing[i]].add({lanes.slope[i], lanes.intercept[i]},
                              {lanes.saving[i], lanes.covered[i]});
      // Above this share, narrowing to the bursts cuts away too little to repay its cost.
      constexpr double kMostCovered = 0.9;
      narrow &= lanes.covered[i] < kMostCovered * total;
      climbing[kept++] = climbing[i];
    }
    climbing.resize(kept);
  }
  return probes;
}

std::vector<Saving> Scorer::savings(const std::vector<Line>& steps) {
  std::vector<Saving> found;
  for (std::size_t first = 0; first < steps.size(); first += kLanes) {
    const std::size_t used = std::min(kLanes, steps.size() - first);
    simd::BurstLanes lanes{};
    for (std::size_t i = 0; i < used; ++i) {
      lanes.slope[i] = steps[first + i].slope;
      lanes.intercept[i] = steps[first + i].intercept;
    }
    BURSTKIT_ACTIVE_LOOPS(kBurstLoops)
        .scan(delays_, n_, rules.climb, static_cast<int>(used), lanes);
    cancel_.poll(4 * n_);
    for (std::size_t i = 0; i < used; ++i) found.push_back({lanes.saving[i], lanes.covered[i]});
  }
  return found;
}

}  // namespace burstkit::bursts
