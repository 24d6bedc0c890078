#include "spans/resample.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

#include "numeric/errors.hpp"
#include "numeric/random.hpp"

namespace burstkit::spans {
namespace {

using Index = std::int64_t;
using Values = std::vector<double>;

constexpr Index kCells = 128;        // of the grid: more sees shorter spans, at a quadratic cost
constexpr Index kGridSample = 4096;  // times that place its edges: more spaces them more evenly
constexpr int kMostDraws = 999;      // one more than this is the inverse of the least p-value
constexpr int kEnoughRivals = 50;    // draws as strong as the data: more steadies a large p-value
// The floor as a share of the total. Lower favours short spans, whose sums are far from normal.
constexpr double kFloorShare = 0.02;
constexpr double kTie = 1e-9;  // strengths this close, relatively, differ by rounding

void check(const Scored& data) {
  const auto& [times, scores, information, bounds] = data;
  require(times.size() < std::numeric_limits<std::int32_t>::max(), "give under 2 billion times");
  require(scores.size() == times.size() && information.size() == times.size(),
          "give a score and its information for each time");
  require(
      bounds.size() > 1 && bounds.front() == 0 &&
          bounds.back() == static_cast<Index>(times.size()) &&
          std::adjacent_find(bounds.begin(), bounds.end(), std::greater_equal<>()) == bounds.end(),
      "bounds must rise from 0 to the number of times");
  for (std::size_t c = 0; c + 1 < bounds.size(); ++c) {
    require(std::is_sorted(times.begin() + bounds[c], times.begin() + bounds[c + 1]),
            "times must be in order within a cascade");
  }
  const auto [least, most] = std::minmax_element(information.begin(), information.end());
  require(*least >= 0 && *most > 0, "information must not be negative, nor all 0");
}

Values sums_before(const Values& values) {
  Values sums(values.size() + 1);
  std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
  return sums;
}

// The cascades in one arrangement, which at first is the one observed.
class Arrangement {
 public:
  Arrangement(const Scored& data, Draw draw, std::uint64_t seed, Cancel& cancel)
      : bounds_(data.bounds),
        ages_(data.times),
        scores_(sums_before(data.scores)),
        information_(sums_before(data.information)),
        signs_(bounds_.size() - 1, 1.0),
        draw_(draw),
        random_(seed),
        cancel_(cancel) {
    for (std::size_t c = 0; c < signs_.size(); ++c) {
      starts_.push_back(ages_[bounds_[c]]);
      for (Index i = bounds_[c]; i < bounds_[c + 1]; ++i) ages_[i] -= starts_[c];
    }
    place_edges();
  }

  void redraw() {
    if (draw_ == Draw::kFlipSigns) {
      for (double& sign : signs_) sign = random_.below(2) == 0 ? 1 : -1;
      return;
    }
    for (auto left = static_cast<std::int32_t>(starts_.size()); left > 1; --left) {
      std::swap(starts_[left - 1], starts_[random_.below(left)]);
    }
  }

  double strongest() {
    Values scores(edges_.size() + 1);
    Values information(scores);
    for (std::size_t c = 0; c < starts_.size(); ++c) {
      const double start = starts_[c];
      const double* end = ages_.data() + bounds_[c + 1];
      for (Index i = bounds_[c]; i < bounds_[c + 1];) {
        const auto edge = std::upper_bound(edges_.begin(), edges_.end(), start + ages_[i]);
        const auto is_before = [&](double age) { return start + age < *edge; };
        const double* first = ages_.data();
        const Index stop = std::partition_point(first + i, end, is_before) - first;
        const auto cell = edge - edges_.begin() + 1;
        scores[cell] += signs_[c] * (scores_[stop] - scores_[i]);
        information[cell] += information_[stop] - information_[i];
        i = stop;
        cancel_.poll(kCells);
      }
    }
    std::partial_sum(scores.begin(), scores.end(), scores.begin());
    std::partial_sum(information.begin(), information.end(), information.begin());
    double best = 0;
    for (std::size_t stop = 1; stop < scores.size(); ++stop) {
      for (std::size_t first = 0; first < stop; ++first) {
        best = std::max(best, strength(scores[stop] - scores[first],
                                       information[stop] - information[first], scores.back()));
      }
    }
    return best;
  }

  [[nodiscard]] double strength(double score, double information, double all_scores) const {
    const double total = information_.back();
    const double share = information / total;
    const double excess = score - share * all_scores;
    return excess * excess / (total * (share * (1 - share) + kFloorShare));
  }

 private:
  // So that, over all arrangements, each cell holds about as much information.
  void place_edges() {
    Values sample;
    for (Index k = 0; k < kGridSample; ++k) {
      const double level = information_.back() * (static_cast<double>(k) + 0.5) / kGridSample;
      const Index i = std::upper_bound(information_.begin(), information_.end() - 1, level) -
                      information_.begin() - 1;
      const Index own = std::upper_bound(bounds_.begin(), bounds_.end(), i) - bounds_.begin() - 1;
      const Index any = random_.below(static_cast<std::int32_t>(starts_.size()));
      sample.push_back(starts_[draw_ == Draw::kSwapStarts ? any : own] + ages_[i]);
    }
    std::sort(sample.begin(), sample.end());
    for (Index k = 1; k < kCells; ++k) edges_.push_back(sample[k * kGridSample / kCells]);
    edges_.push_back(std::numeric_limits<double>::infinity());
  }

  const std::vector<Index>& bounds_;
  Values ages_;
  Values scores_, information_;  // summed before each entry
  Values signs_, starts_;        // [cascade]
  Values edges_;                 // [cell]: where it ends
  Draw draw_;
  Random random_;
  Cancel& cancel_;
};

}  // namespace

Ranking rank_span(const Scored& data, Draw draw, double from, double to, std::uint64_t seed,
                  Cancel& cancel) {
  check(data);
  Arrangement cascades(data, draw, seed, cancel);
  double observed = cascades.strongest();
  if (from < to) {
    double score = 0;
    double information = 0;
    for (std::size_t i = 0; i < data.times.size(); ++i) {
      if (data.times[i] < from || data.times[i] >= to) continue;
      score += data.scores[i];
      information += data.information[i];
    }
    const double all = std::accumulate(data.scores.begin(), data.scores.end(), 0.0);
    observed = std::min(observed, cascades.strength(score, information, all));
  }
  int rivals = 0;
  for (int draws = 1; draws <= kMostDraws; ++draws) {
    cascades.redraw();
    rivals += static_cast<int>(cascades.strongest() >= observed * (1 - kTie));
    if (rivals == kEnoughRivals) return {observed, static_cast<double>(rivals) / draws};
  }
  return {observed, (rivals + 1.0) / (kMostDraws + 1)};
}

}  // namespace burstkit::spans
