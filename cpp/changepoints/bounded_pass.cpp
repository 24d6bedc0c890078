#include "changepoints/bounded_pass.hpp"

#include <algorithm>
#include <cmath>

namespace burstkit::changepoints {
namespace {

// A block must promise more than rounding could, or ties would open them all.
constexpr double kBelowRounding = 1 - 1e-14;
constexpr int kLevels = 32;

// The usual shapes of a summary are known at compile time, which unrolls each merge.
template <bool Line>
struct OneColumn {
  static constexpr Moments moments{1, Line};
};

struct AnyColumns {
  Moments moments;
};

template <class Shape>
class BoundedPass {
 public:
  BoundedPass(Shape shape, const Cells& cells, const std::vector<double>& prior, double penalty)
      : cells_(cells),
        shape_(shape),
        prior_(prior),
        penalty_(penalty),
        tails_(kLevels * width()),
        tail_(width()),
        leader_(width()) {}

  // Points must come in order, from 1. Returns the least cost up to t.
  double solve(int t, Cancel& cancel) {
    close_blocks(t);
    while (cells_.rows[t] - cells_.rows[starts_] >= cells_.min_size) ++starts_;
    // The last winner usually wins again, and so gives a tight bound from the outset.
    if (lowest_ < HUGE_VAL) {
      shape_.moments.merge(cells_.at(t - 1), leader_.data(), leader_.data());
      lowest_ = leader_prior_ + leader_[Moments::kError];
    }
    std::fill(tail_.begin(), tail_.end(), 0.0);
    for (int level = 0; (t >> level) > 0; ++level) {
      if ((t >> level) % 2 == 0) continue;
      const int block = (t >> level) - 1;
      visit(level, block, tail_.data());
      merge(level, block, tail_.data(), tail_.data());
    }
    cancel.poll(merges_ * width());
    merges_ = 0;
    return lowest_;
  }

 private:
  struct Level {
    std::vector<double> summaries, least;
  };

  [[nodiscard]] std::ptrdiff_t width() const { return shape_.moments.width(); }

  [[nodiscard]] const double* summary(int level, int block) const {
    return &(level == 0 ? cells_.summaries : levels_[level].summaries)[block * width()];
  }

  void merge(int level, int block, const double* tail, double* out) {
    shape_.moments.merge(summary(level, block), tail, out);
    ++merges_;
  }

  // Summarises the blocks that end at point t.
  void close_blocks(int t) {
    std::fill(tail_.begin(), tail_.end(), 0.0);
    double least = HUGE_VAL;
    for (int level = 0, i = t; t % (1 << level) == 0; ++level) {
      while (i > t - (1 << level)) {
        merge(0, --i, tail_.data(), tail_.data());
        least = std::min(least, prior_[i] + penalty_ + tail_[Moments::kError]);
      }
      Level& blocks = levels_[level];
      blocks.least.push_back(least);
      if (level > 0) blocks.summaries.insert(blocks.summaries.end(), tail_.begin(), tail_.end());
    }
  }

  // `tail` summarises the rows from the block's end to the point being solved.
  void visit(int level, int block, const double* tail) {
    const double bound = levels_[level].least[block] + tail[Moments::kError];
    if (!(bound < kBelowRounding * lowest_) || (block << level) >= starts_) return;
    double* longer = &tails_[level * width()];
    if (level > 0) {
      visit(level - 1, 2 * block + 1, tail);
      merge(level - 1, 2 * block + 1, tail, longer);
      visit(level - 1, 2 * block, longer);
      return;
    }
    merge(0, block, tail, longer);
    const double before = prior_[block] + penalty_;
    if (before + longer[Moments::kError] >= lowest_) return;
    lowest_ = before + longer[Moments::kError];
    leader_prior_ = before;
    std::copy_n(longer, width(), leader_.begin());
  }

  const Cells& cells_;
  Shape shape_;
  const std::vector<double>& prior_;
  double penalty_;
  Level levels_[kLevels];
  std::vector<double> tails_;  // one for each level being visited
  std::vector<double> tail_;
  std::vector<double> leader_;  // the last segment of the best start so far
  double leader_prior_ = 0;
  double lowest_ = HUGE_VAL;
  int starts_ = 0;  // those before this are far enough back
  std::int64_t merges_ = 0;
};

}  // namespace

void bounded_pass(const Cells& cells, const std::vector<double>& prior, double penalty,
                  std::vector<double>& best, Cancel& cancel) {
  const auto run = [&](auto shape) {
    BoundedPass pass(shape, cells, prior, penalty);
    for (int t = 1; t <= cells.size(); ++t) best[t] = pass.solve(t, cancel);
  };
  if (cells.moments.columns > 1) {
    run(AnyColumns{cells.moments});
  } else if (cells.moments.line) {
    run(OneColumn<true>{});
  } else {
    run(OneColumn<false>{});
  }
}

}  // namespace burstkit::changepoints
