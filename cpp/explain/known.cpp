#include "explain/known.hpp"

#include <algorithm>
#include <tuple>

#include "explain/view.hpp"

namespace burstkit::explain {
namespace {

constexpr int kContextTicks = 256;  // on each side of a tick that is measured
// A long rise belongs to a date at its start or at its peak, and not to every date between.
constexpr int kFarthestMatch = kKnownTicks - 1;

// How far a date is from being the cause of a finding.
int distance(const Finding& finding, int tick) {
  if (finding.kind == Kind::kDip && finding.start <= tick && tick <= finding.end) return 0;
  const auto from = [&](int mark) { return mark >= tick ? mark - tick : 2 * (tick - mark); };
  return std::min(from(finding.start), from(finding.peak));
}

// What a box on the named ticks would add to the fit.
Finding measure(View& view, const Values& counts, const Account& account, int tick) {
  const Range whole{0, view.scene.size()};
  Finding finding;
  finding.is_found = false;
  finding.start = finding.peak = finding.end = tick;
  if (!whole.holds(tick)) return finding;
  const Range ticks = Range{tick, tick + kKnownTicks}.within(whole);
  view.look(around(tick, kContextTicks).within(whole));
  const Fit fit = view.fit({tick, Values(ticks.size(), 1)}, 0);
  finding.end = ticks.last - 1;
  finding.height = counts[tick];
  finding.ratio = counts[tick] / account.background[tick];
  double exposure = 0;
  bool is_seen = false;
  for (int t = ticks.first; t < ticks.last; ++t) {
    exposure += 1 + account.fitted[t];
    is_seen |= !std::isnan(view.scene.z[t]);
  }
  if (!is_seen || !(fit.information > 0)) return finding;
  const double reach = kIntervalDeviations / std::sqrt(fit.information);
  finding.kind = fit.size() < 0 ? Kind::kDip : Kind::kSpike;
  finding.excess = exposure * std::expm1(fit.size());
  finding.lower = exposure * std::expm1(fit.size() - reach);
  finding.upper = exposure * std::expm1(fit.size() + reach);
  finding.gain = fit.gain();
  return finding;
}

}  // namespace

void add_known(const Scene& scene, const Values& counts, const std::vector<int>& known,
               Account& account, Cancel& cancel) {
  std::vector<Finding>& findings = account.findings;
  // The nearest pairs first, and a spike before the step that comes with it.
  std::vector<std::tuple<int, Kind, int, int>> pairs;
  for (int k = 0; k < static_cast<int>(known.size()); ++k) {
    for (int f = 0; f < static_cast<int>(findings.size()); ++f) {
      const int ticks = distance(findings[f], known[k]);
      if (ticks <= kFarthestMatch) pairs.emplace_back(ticks, findings[f].kind, k, f);
    }
    cancel.poll(static_cast<std::int64_t>(findings.size()));
  }
  std::sort(pairs.begin(), pairs.end());
  std::vector<char> is_matched(known.size());
  for (const auto& [ticks, kind, k, f] : pairs) {
    if (is_matched[k] || findings[f].known >= 0) continue;
    findings[f].known = k;
    is_matched[k] = 1;
  }
  View view(scene);
  for (int k = 0; k < static_cast<int>(known.size()); ++k) {
    if (is_matched[k]) continue;
    findings.push_back(measure(view, counts, account, known[k]));
    findings.back().known = k;
    cancel.poll(100 * kContextTicks);
  }
}

}  // namespace burstkit::explain
