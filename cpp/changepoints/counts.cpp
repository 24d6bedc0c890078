#include "changepoints/counts.hpp"

#include "changepoints/search.hpp"
#include "numeric/errors.hpp"

namespace burstkit::changepoints {

Changes segment_counts(const double* counts, const double* exposures, std::ptrdiff_t ticks,
                       bool binomial, double penalty, Cancel& cancel) {
  require(ticks <= 1'000'000'000, "give at most 1,000,000,000 ticks");
  require(penalty >= 0, "the penalty must not be negative");
  std::vector<double> exposed{0};
  std::vector<double> events{0};
  std::vector<int> ends{0};
  double seen = 0;
  for (int t = 0; t < ticks; ++t) {
    const double exposure = exposures[t];
    const double count = counts[t];
    if (exposure == 0) continue;
    require(exposure > 0 && exposure < 1e80, "exposures must be from 0 to 1e80");
    require(count >= 0 && count < 1e80, "counts must be from 0 to 1e80");
    require(!binomial || count <= exposure, "a count must not exceed its total");
    seen += count;
    // An exposure too small to register goes with the next tick.
    const double total = exposed.back() + exposure;
    if (total - exposed.back() < simd::kNothing) continue;
    exposed.push_back(total);
    events.push_back(seen);
    ends.push_back(t + 1);
  }
  events.back() = seen;
  if (ends.size() < 3 || seen < simd::kNothing || (binomial && seen >= exposed.back())) return {};
  const double scale = binomial ? exposed.back() : seen;
  Search search(Stream(binomial ? Family::kBinomial : Family::kPoisson, std::move(exposed),
                       std::move(events), simd::kNothing, scale));
  Changes changes = search.penalised(penalty, cancel);
  for (int& change : changes) change = ends[change];
  return changes;
}

}  // namespace burstkit::changepoints
