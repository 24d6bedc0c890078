#include "cascade/expectation.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numeric>

#include "numeric/errors.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::cascade {
namespace {

// Sums are kept per pair of regimes, so memory grows with the square of this.
constexpr std::int64_t kMostPieces = 512;
constexpr std::int64_t kRowsPerPoll = 4096;  // more saves calls, but answers Ctrl-C later

double total(const simd::LaneSums& sums) {
  return std::accumulate(std::begin(sums.lane), std::end(sums.lane), 0.0);
}

// Calls add(first group, number of groups) for all of them, with pauses for Ctrl-C.
template <class Add>
void in_batches(const std::vector<LinkGroup>& groups, std::int64_t n_pieces, Cancel& cancel,
                Add add) {
  for (std::size_t first = 0, stop = 0; first < groups.size(); first = stop) {
    std::int64_t rows = 0;
    while (stop < groups.size() && rows < kRowsPerPoll) rows += groups[stop++].rows;
    add(&groups[first], static_cast<int>(stop - first));
    cancel.poll(rows * kLinkLanes * n_pieces);
  }
}

}  // namespace

Expecter::Expecter(const Links& links, const Schedule& schedule, std::int64_t n_regimes,
                   Cancel& cancel)
    : links_(links), cancel_(cancel) {
  const auto& [cuts, regimes] = schedule;
  require(cuts.size() == regimes.size() + 1 && cuts.front() == 0 &&
              cuts.back() == links.n_slots() && std::is_sorted(cuts.begin(), cuts.end()),
          "cuts must rise from 0 to the number of slots, with one regime between each two");
  require(static_cast<std::int64_t>(regimes.size()) <= kMostPieces && n_regimes <= kMostPieces,
          "give at most 512 stretches and regimes");
  failures_.resize(n_regimes);
  for (std::size_t i = 0; i < regimes.size(); ++i) {
    require(regimes[i] >= 0 && regimes[i] < n_regimes, "unknown regime");
    if (cuts[i] == cuts[i + 1]) continue;
    cuts_.push_back(static_cast<double>(cuts[i]));
    regimes_.push_back(regimes[i]);
    failures_[regimes[i]] += links.failures(cuts[i], cuts[i + 1]);
  }
  cuts_.push_back(static_cast<double>(links.n_slots()));
  scratch_.resize(BURSTKIT_LINK_SCRATCH(std::size_t(links.most_rows), regimes_.size()));
}

void Expecter::add_links(const std::vector<double>& p, double rate) {
  sums_.assign(p.size(), {});
  shared_.assign(p.size() * p.size(), {});
  logs_ = {};
  const simd::Pieces pieces{static_cast<int>(regimes_.size()), cuts_.data(), regimes_.data(),
                            static_cast<int>(p.size()), p.data()};
  const simd::LinkSums sums{sums_.data(), shared_.data(), &logs_};
  const simd::CascadeLoops& loops = BURSTKIT_ACTIVE_LOOPS(kCascadeLoops);
  in_batches(links_.arrivals.groups, pieces.n, cancel_, [&](const LinkGroup* groups, int n) {
    loops.add_arrivals(links_.arrivals.table(), groups, n, pieces, rate, scratch_.data(), sums);
  });
  in_batches(links_.waits.groups, pieces.n, cancel_, [&](const LinkGroup* groups, int n) {
    loops.add_waits(links_.waits.table(), groups, n, pieces, rate, sums);
  });
}

Expectation Expecter::operator()(const std::vector<double>& p, double rate) {
  add_links(p, rate);
  const std::size_t last = p.size();
  const std::size_t n = last + 1;
  const auto explained = static_cast<double>(links_.n_explained);
  Expectation at;
  at.log_likelihood = explained * std::log(rate) - rate * links_.shortest_delays + total(logs_);
  at.missing.resize(n * n);
  for (std::size_t k = 0; k < last; ++k) {
    const double through = total(sums_[k].through);
    const double failed = total(sums_[k].failed) + failures_[k];
    at.log_likelihood += failures_[k] * std::log1p(-p[k]);
    at.outcomes.push_back({through, failed});
    at.exposure += total(sums_[k].exposure);
    at.slope.push_back(through * (1 - p[k]) - failed * p[k]);
    at.complete.push_back((through + failed) * p[k] * (1 - p[k]));
    for (std::size_t j = 0; j < last; ++j) {
      at.missing[k * n + j] = -total(shared_[k * last + j]) - total(shared_[j * last + k]);
    }
    at.missing[k * n + k] += total(sums_[k].spread);
    at.missing[k * n + last] = at.missing[last * n + k] = -total(sums_[k].mixed);
    at.missing.back() += total(sums_[k].timed);
  }
  at.slope.push_back(explained - at.exposure);
  at.complete.push_back(at.exposure);
  cancel_.poll(static_cast<std::int64_t>(n * n) * kLinkLanes);
  return at;
}

}  // namespace burstkit::cascade
