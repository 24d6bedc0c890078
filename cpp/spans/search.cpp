#include "spans/search.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

namespace burstkit::spans {
namespace {

// Points per smallest bounding box. Fewer prunes more pairs, but leaves more boxes to visit.
constexpr Index kLeafSize = 16;

std::vector<double> prefix_sums(const Steps& steps) {
  std::vector<double> sums(static_cast<std::size_t>((steps.n + 1) * steps.width));
  double* out = sums.data();
  for (Index i = 0; i < steps.n * steps.width; ++i) out[i + steps.width] = out[i] + steps.values[i];
  return sums;
}

// Branch and bound over pairs of stretches of the path of prefix sums. A path moves little from
// one slot to the next, so halving it by time gives tight boxes without any sorting.
//
// `Scale(first, stop)` divides the squared distance. Over nested runs it must be least at the
// shortest or the longest.
template <class Scale>
class PairSearch {
 public:
  PairSearch(const Steps& steps, Scale scale, Cancel& cancel)
      : width_(steps.width), sums_(prefix_sums(steps)), scale_(scale), cancel_(cancel) {
    add_stretch(0, steps.n + 1);
  }

  Run run() {
    std::vector<Pair> pending{bounded(0, 0)};
    while (!pending.empty()) {
      const Pair pair = pending.back();
      pending.pop_back();
      if (pair.bound <= best_.score) continue;
      const Stretch& early = stretches_[pair.early];
      const Stretch& late = stretches_[pair.late];
      cancel_.poll(kLeafSize * kLeafSize * width_);
      if (early.is_leaf() && late.is_leaf()) {
        compare(early, late);
      } else if (pair.early == pair.late) {
        pending.push_back(bounded(early.left, early.left));
        pending.push_back(bounded(early.right, early.right));
        pending.push_back(bounded(early.left, early.right));
      } else {
        auto halves =
            early.size() >= late.size()
                ? std::array{bounded(early.left, pair.late), bounded(early.right, pair.late)}
                : std::array{bounded(pair.early, late.left), bounded(pair.early, late.right)};
        if (halves[0].bound > halves[1].bound) std::swap(halves[0], halves[1]);
        pending.insert(pending.end(), halves.begin(), halves.end());  // the better is taken first
      }
    }
    return best_;
  }

 private:
  struct Stretch {
    Index begin;
    Index end;
    std::size_t left = 0;
    std::size_t right = 0;

    [[nodiscard]] Index size() const { return end - begin; }
    [[nodiscard]] bool is_leaf() const { return size() <= kLeafSize; }
  };

  struct Pair {
    std::size_t early;
    std::size_t late;
    double bound;
  };

  [[nodiscard]] const double* point(Index i) const { return sums_.data() + i * width_; }
  double* low(std::size_t id) { return boxes_.data() + 2 * static_cast<Index>(id) * width_; }
  double* high(std::size_t id) { return low(id) + width_; }

  void enclose(std::size_t id, const double* corner) {
    for (Index k = 0; k < width_; ++k) {
      low(id)[k] = std::min(low(id)[k], corner[k]);
      high(id)[k] = std::max(high(id)[k], corner[k]);
    }
  }

  std::size_t add_stretch(Index begin, Index end) {  // NOLINT(misc-no-recursion): log n deep
    const std::size_t id = stretches_.size();
    stretches_.push_back({begin, end});
    boxes_.insert(boxes_.end(), point(begin), point(begin + 1));
    boxes_.insert(boxes_.end(), point(begin), point(begin + 1));
    if (stretches_[id].is_leaf()) {
      for (Index i = begin + 1; i < end; ++i) enclose(id, point(i));
      cancel_.poll(kLeafSize * width_);
      return id;
    }
    const Index middle = begin + (end - begin) / 2;
    const std::size_t left = add_stretch(begin, middle);
    const std::size_t right = add_stretch(middle, end);
    stretches_[id].left = left;
    stretches_[id].right = right;
    for (const std::size_t half : {left, right}) {
      enclose(id, low(half));
      enclose(id, high(half));
    }
    return id;
  }

  Pair bounded(std::size_t early, std::size_t late) {
    double squared = 0;
    for (Index k = 0; k < width_; ++k) {
      const double reach = std::max(high(late)[k] - low(early)[k], high(early)[k] - low(late)[k]);
      squared += reach * reach;
    }
    const Stretch& a = stretches_[early];
    const Stretch& b = stretches_[late];
    const double shortest = scale_(std::min(a.end - 1, b.begin), b.begin);
    return {early, late, squared / std::min(shortest, scale_(a.begin, b.end - 1))};
  }

  void compare(const Stretch& early, const Stretch& late) {
    for (Index i = early.begin; i < early.end; ++i) {
      for (Index j = std::max(i + 1, late.begin); j < late.end; ++j) {
        double squared = 0;
        for (Index k = 0; k < width_; ++k) {
          const double apart = point(j)[k] - point(i)[k];
          squared += apart * apart;
        }
        const double score = squared / scale_(i, j);
        if (score > best_.score) best_ = {i, j, score};
      }
    }
  }

  Index width_;
  std::vector<double> sums_;
  Scale scale_;
  Cancel& cancel_;
  std::vector<Stretch> stretches_;
  std::vector<double> boxes_;  // [stretch][low, high][width]
  Run best_;
};

Run scalar_pair(const double* steps, Index n) {
  double sum = 0;
  double least = 0;
  double most = 0;
  Index lowest = 0;
  Index highest = 0;
  for (Index i = 0; i < n; ++i) {
    sum += steps[i];
    if (sum < least) {
      least = sum;
      lowest = i + 1;
    } else if (sum > most) {
      most = sum;
      highest = i + 1;
    }
  }
  if (lowest == highest) return {};
  return {std::min(lowest, highest), std::max(lowest, highest), (most - least) * (most - least)};
}

}  // namespace

Run best_run(const double* gains, Index n) {
  Run best{0, 1, gains[0]};
  Run current = best;
  for (Index i = 1; i < n; ++i) {
    current = current.score > 0 ? Run{current.first, i + 1, current.score + gains[i]}
                                : Run{i, i + 1, gains[i]};
    if (current.score > best.score) best = current;
  }
  return best;
}

Run farthest_pair(const Steps& steps, Cancel& cancel) {
  if (steps.width == 1) return scalar_pair(steps.values, steps.n);
  return PairSearch(steps, [](Index, Index) { return 1.0; }, cancel).run();
}

Run standardised_pair(const Steps& steps, const double* information, double total, double floor,
                      Cancel& cancel) {
  const std::vector<double> sums = prefix_sums({information, steps.n, 1});
  const auto variance = [before = sums.data(), total, floor](Index first, Index stop) {
    const double inside = before[stop] - before[first];
    return std::max(inside * (1 - inside / total), 0.0) + floor;
  };
  return PairSearch(steps, variance, cancel).run();
}

}  // namespace burstkit::spans
