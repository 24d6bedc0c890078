#include "explain/explain.hpp"

#include <algorithm>
#include <numeric>

#include "explain/extent.hpp"
#include "explain/known.hpp"
#include "explain/search.hpp"
#include "numeric/denormals.hpp"

namespace burstkit::explain {
namespace {

constexpr int kPasses = 3;  // of the background and the events by turns

void expect(Prices& prices, double first, double last) {
  const int n = static_cast<int>(prices.is_expected.size());
  for (int t = std::max(static_cast<int>(std::ceil(first)), 0); t <= last && t < n; ++t) {
    prices.is_expected[t] = 1;
  }
}

// Spikes are expected at the named ticks, and at every turn of those that recur.
void expect_events(Prices& prices, const Question& question, const Scene& scene,
                   std::vector<Mark> marks) {
  for (const int tick : question.known) expect(prices, tick, tick + kKnownTicks - 1);
  for (const Event& event : scene.events) {
    if (event.sign > 0 && event.form != Form::kStep) marks.push_back({event.tick, event.gain});
  }
  const int n = scene.size();
  for (const Chain& chain : find_chains(marks, n, question.spacings, question.find_spacings)) {
    const auto [ticks, tolerance] = chain.spacing;
    const double first = std::fmod(chain.anchor, ticks) - ticks;
    for (int turn = 0; first + turn * ticks < n + tolerance; ++turn) {
      expect(prices, first + turn * ticks - tolerance, first + turn * ticks + tolerance);
    }
  }
}

void mark_chains(const Question& question, Answer& answer) {
  std::vector<Finding>& findings = answer.account.findings;
  for (const Kind kind : {Kind::kSpike, Kind::kDip}) {
    std::vector<Mark> marks;
    std::vector<Finding*> marked;
    for (Finding& finding : findings) {
      if (finding.kind != kind || !finding.is_found) continue;
      marks.push_back({finding.peak, finding.gain});
      marked.push_back(&finding);
    }
    const int n = static_cast<int>(question.counts.size());
    for (Chain& chain : find_chains(marks, n, question.spacings, question.find_spacings)) {
      for (const int member : chain.members)
        marked[member]->chain = static_cast<int>(answer.chains.size());
      answer.chains.push_back(std::move(chain));
    }
  }
}

void restore_units(Account& account, double offset) {
  for (Values* counts : {&account.background, &account.level, &account.fitted}) {
    for (double& count : *counts) count *= offset;
  }
  for (Finding& finding : account.findings) {
    for (double* count : {&finding.height, &finding.excess, &finding.lower, &finding.upper})
      *count *= offset;
    for (double& count : finding.extra.values) count *= offset;
    for (PeakShape& shape : finding.shapes) shape.height *= offset;
  }
}

Answer explain_extent(const Question& question, bool is_from_nothing, Cancel& cancel) {
  const int n = static_cast<int>(question.counts.size());
  const background::Scale scale = background::choose_scale(question.counts);
  Values counts = question.counts;
  for (double& count : counts) count /= scale.offset;
  const FlushDenormals flush;
  Values z(n);
  for (int t = 0; t < n; ++t) z[t] = std::log(1 + counts[t]);

  Background background(question.calendar, scale.quantum, n, cancel);
  Scene scene(z, background);
  Values steps(n);
  std::vector<Mark> near_misses;
  for (int pass = 0; pass < kPasses; ++pass) {
    if (pass > 0) std::partial_sum(scene.jumps.begin(), scene.jumps.end(), steps.begin());
    background.fit(pass > 0 ? scene.quiet() : z, steps);
    scene.rebuild();
    background.poll();
    Prices prices(background, question.sensitivity);
    expect_events(prices, question, scene, std::move(near_misses));
    Search search(scene, prices, cancel);
    search.run();
    near_misses = std::move(search.near_misses);
  }

  Answer answer;
  answer.account = account_for(scene, counts, is_from_nothing, question.sensitivity);
  std::vector<Finding>& findings = answer.account.findings;
  add_known(scene, counts, question.known, answer.account, cancel);
  std::stable_sort(findings.begin(), findings.end(), [](const Finding& a, const Finding& b) {
    return a.peak != b.peak ? a.peak < b.peak : a.kind > b.kind;
  });
  mark_chains(question, answer);
  restore_units(answer.account, scale.offset);
  for (const background::Cycle& cycle : background.cycles) {
    if (cycle.is_found()) answer.cycles.push_back({cycle.period(), cycle.profile()});
  }
  const double volatility = background.volatility[n - 1];
  const background::Noise& noise = background.noise;
  answer.noise = {background.white(n - 1), volatility * noise.transient, noise.memory,
                  volatility * noise.wander};
  answer.offset = scale.offset;
  answer.drift = background.drift;
  return answer;
}

}  // namespace

Answer explain(const Question& question, Cancel& cancel) {
  const Extent extent = extent_of(question.counts);
  Answer answer = explain_extent(narrowed(question, extent), extent.is_from_nothing, cancel);
  widen(answer, extent, question.counts);
  return answer;
}

}  // namespace burstkit::explain
