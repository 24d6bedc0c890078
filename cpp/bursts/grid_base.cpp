// Algorithms 1 and 3 of the paper. Grid points are visited coarse to fine, as in its section 6.3,
// and skipped when a bound shows that another grid point is at least as good.
#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

#include "bursts/search.hpp"
#include "bursts/too_large.hpp"

namespace burstkit::bursts {
namespace {

constexpr double kMostBases = 2e7;

// Point 0 is the base of the mean delay. Exponential bases fall from it, and geometric ones rise.
class BaseGrid {
 public:
  BaseGrid(const Scorer& scorer, double scale, double epsilon)
      : exponential_(scorer.model == Model::kExponential),
        mean_(scorer.total / scorer.count),
        step_(std::log1p(epsilon)) {
    const double range = exponential_
                             ? scorer.rules.max_level * std::log(scale)
                             : std::log(std::log1p(1 / mean_) / std::log1p(1 / scorer.total));
    require_small(range / step_ < kMostBases, "the grid of bases is too large to finish",
                  {{"; raise ", "epsilon"}});
    size = 1 + static_cast<Index>(range / step_ + 1e-9);
    while (size > 1 && (exponential_ ? base(size - 1) <= kLeastBase : base(size - 1) >= 1)) {
      size -= 1 + size / 100;
    }
  }

  [[nodiscard]] double base(Index i) const {
    const double shrink = std::exp(-step_ * static_cast<double>(i));
    return exponential_ ? shrink / mean_ : std::exp(-std::log1p(1 / mean_) * shrink);
  }
  // The coordinate in which Probe::saving is convex.
  [[nodiscard]] double position(double base) const { return exponential_ ? base : std::log(base); }

  Index size;

 private:
  bool exponential_;
  double mean_, step_;
};

}  // namespace

Optimum grid_base(Scorer& scorer, double scale, double epsilon, double rival) {
  const BaseGrid grid(scorer, scale, epsilon);
  Optimum best{grid.base(0), scale, rival, -HUGE_VAL};
  std::map<Index, Probe> probed;
  std::vector<Index> waiting;

  const auto flush = [&] {
    std::vector<double> bases(waiting.size());
    std::transform(waiting.begin(), waiting.end(), bases.begin(),
                   [&](Index i) { return grid.base(i); });
    const std::vector<Probe> probes = scorer.probe(bases, scale);
    for (std::size_t i = 0; i < probes.size(); ++i) {
      probed.emplace(waiting[i], probes[i]);
      if (probes[i].score < best.score) best = {probes[i].base, scale, probes[i].score, -HUGE_VAL};
    }
    waiting.clear();
  };
  const auto may_win = [&](Index i) {
    const auto next = probed.lower_bound(i);
    if (next == probed.end() || next == probed.begin()) return true;
    const Probe& after = next->second;
    const Probe& before = std::prev(next)->second;
    // Proposition 6.5: the score falls all the way from a probe to the best base for its path.
    if (scorer.model == Model::kExponential &&
        (grid.base(i + 1) >= scorer.count / before.stretched ||
         grid.base(i - 1) <= scorer.count / after.stretched)) {
      return false;
    }
    const double base = grid.base(i);
    const double share = (grid.position(base) - grid.position(before.base)) /
                         (grid.position(after.base) - grid.position(before.base));
    return scorer.plain_score(base) - ((1 - share) * before.saving + share * after.saving) <
           best.score;
  };

  const Index last = grid.size - 1;
  waiting.push_back(0);
  if (last > 0) waiting.push_back(last);
  Index stride = 1;
  while (2 * stride < last) stride *= 2;
  for (; stride > 0; stride /= 2) {
    for (Index i = stride; i < last; i += 2 * stride) {
      scorer.poll(20);
      if (may_win(i)) waiting.push_back(i);
      if (waiting.size() == Scorer::kLanes) flush();
    }
  }
  flush();
  return best;
}

}  // namespace burstkit::bursts
