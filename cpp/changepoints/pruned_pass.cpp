#include "changepoints/pruned_pass.hpp"

#include <algorithm>

#include "simd/dispatch.hpp"

namespace burstkit::changepoints {
namespace {

using simd::kCorners;
using simd::kLeafSize;
using simd::Start;

constexpr int kParts = 4;                                      // of each block
constexpr int kWindow = kLeafSize * kParts * kParts * kParts;  // a block whose costs stay in cache
constexpr int kQuietLeaves = 16;    // the most that one floor is carried over
constexpr int kBoundsPerPoint = 7;  // about how many costs the floors of a leaf take
constexpr int kMostClose = 6;       // starts that a quiet block works out at every point
constexpr double kClose = 0.55;     // of the penalty, behind the best
constexpr double kLeastLead = 0.2;  // of the penalty; a floor nearer the best would soon fail
// A block has little to drop from a list with under one start for this many of its points.
constexpr int kPointsPerStart = 128;
constexpr int kShortList = 16;  // a block leaves so few starts for its leaves to thin out

// The starts that may still win at a slope above (Side = 1) or below (-1) their own.
template <int Side>
class Hull {
 public:
  void push(const Start& next, double tolerance) {
    for (; !stack_.empty(); stack_.pop_back()) {
      const Start& top = stack_.back();
      if (Side * (next.at.sum - top.at.sum - top.mean * (next.at.count - top.at.count)) > 0)
        continue;
      if (stack_.size() < 2) break;
      const Start& before = stack_[stack_.size() - 2];
      const double whole = next.at.count - before.at.count;
      const double part = top.at.count - before.at.count;
      const double above_sum =
          (top.at.sum - before.at.sum) * whole - (next.at.sum - before.at.sum) * part;
      if (Side * above_sum > 0) break;
      const double above_prior =
          (top.prior - before.prior) * whole - (next.prior - before.prior) * part;
      if (above_prior - top.slope * above_sum < -tolerance * whole) break;
    }
    stack_.push_back(next);
  }

  void forget(int since, const std::vector<bool>& beaten) {
    const auto is_beaten = [&](const Start& start) { return beaten[start.index]; };
    stack_.erase(
        std::remove_if(stack_.begin() + (from(since) - stack_.data()), stack_.end(), is_beaten),
        stack_.end());
  }

  // The first start from `index` on.
  [[nodiscard]] const Start* from(int index) const {
    const Start* first = end();
    while (first != stack_.data() && first[-1].index >= index) --first;
    return first;
  }
  [[nodiscard]] const Start* end() const { return stack_.data() + stack_.size(); }

 private:
  std::vector<Start> stack_;
};

class Pass {
 public:
  Pass(const Stream& stream, const Layer& prior, double penalty, Layer& out, Cancel& cancel)
      : loops_(BURSTKIT_ACTIVE_LOOPS(kChangeLoops)),
        costs_(loops_.by_family[static_cast<int>(stream.family)]),
        stream_(stream),
        prior_(prior),
        recursion_{stream.count,    stream.sum,          prior.best.data(),
                   out.best.data(), out.previous.data(), stream.unit,
                   penalty,         stream.min_size,     0},
        cancel_(cancel),
        slides_(prior.best.size() < prior.previous.size()),
        beaten_(stream.n + 1) {}

  std::int64_t run() {
    std::int64_t size = kLeafSize;
    while (size < stream_.n) size *= kParts;
    solve(1, size, 0, 0, 0);
    return work_;
  }

 private:
  // Solves the points from `first` on. Of the starts before `seen`, only starts_[begin .. end) can
  // win there.
  void solve(int first, std::int64_t size, std::size_t begin, std::size_t end, int seen) {
    const auto last = static_cast<int>(std::min<std::int64_t>(first + size - 1, stream_.n));
    if (last <= solved_) return;
    admit_starts_for(first);
    if (size == kWindow && slides_) {
      recursion_.best[0] = prior_at(first - 1);
      recursion_.shift = first - 1;
    }
    starts_.resize(end);
    if (size == kLeafSize) {
      append_since(seen);
      solve_leaf(begin, first, last);
      return;
    }
    starts_.resize(2 * end - begin);
    std::copy_n(starts_.data() + begin, end - begin, starts_.data() + end);
    rising_.forget(seen, beaten_);
    falling_.forget(seen, beaten_);
    append_since(seen);
    if (starts_.size() > end + 2 + size / kPointsPerStart) {
      drop_beaten(end);
      if (starts_.size() > end + kShortList) {
        starts_.resize(end + keep_contenders(end, first, last, starts_.data() + end));
      }
    }
    const std::size_t kept_end = starts_.size();
    if (size <= std::int64_t{kQuietLeaves} * kLeafSize && solved_ < first)
      solve_quiet(end, first, last);
    const int admitted = admitted_;
    for (std::int64_t from = first; from <= last; from += size / kParts) {
      solve(static_cast<int>(from), size / kParts, end, kept_end, admitted);
    }
  }

  // Adds the starts of both stacks, from `seen` on, to the end of the lists.
  void append_since(int seen) {
    std::set_union(rising_.from(seen), rising_.end(), falling_.from(seen), falling_.end(),
                   std::back_inserter(starts_),
                   [](const Start& a, const Start& b) { return a.index < b.index; });
  }

  // From starts_[begin ..), which it leaves for the next leaf of the block.
  void solve_leaf(std::size_t begin, int first, int last) {
    const Start* starts = starts_.data() + begin;
    auto n = static_cast<int>(starts_.size() - begin);
    if (n > 2) {
      if (contenders_.size() < starts_.size() - begin) contenders_.resize(std::size_t{2} * n);
      n = keep_contenders(begin, first, last, contenders_.data());
      starts = contenders_.data();
    }
    const int fresh_end = std::max(stream_.last_start(last) + 1, admitted_);
    costs_.solve_leaf(recursion_, leaf_at(first), starts, n, admitted_, fresh_end);
    report(std::int64_t{kLeafSize} * (n + kBoundsPerPoint));
  }

  // Solves leaves from `first` on for as long as the close ones of starts_[begin ..) win them.
  void solve_quiet(std::size_t begin, int first, int last) {
    if (recursion_.prior != recursion_.best || !stream_.allows_any_length()) return;
    // A short segment is likely to be followed by another.
    if (first - prior_.previous[first - 1] < last - first) return;
    const Start* starts = starts_.data() + begin;
    const auto n = static_cast<int>(starts_.size() - begin);
    reach_newest(starts, n);
    Start close[kMostClose];
    int n_close = 0;
    double others = newest_.prior;
    for (int i = 0; i < n; ++i) {
      if (starts[i].index == newest_.index) continue;
      if (values_[i] > prior_at(first - 1) + kClose * recursion_.penalty) {
        others = std::min(others, values_[i]);
      } else if (n_close < kMostClose) {
        close[n_close++] = starts[i];
      } else {
        return;
      }
    }
    for (int from = first; from + kLeafSize - 1 <= last; from += kLeafSize) {
      if (others < prior_at(from - 1) + kLeastLead * recursion_.penalty) return;
      others = costs_.solve_quiet_leaf(recursion_, leaf_at(from), close, n_close, others);
      report(std::int64_t{kLeafSize} * (n_close + kBoundsPerPoint));
      if (std::isinf(others)) return;
      solved_ = from + kLeafSize - 1;
    }
  }

  // A start joins the stacks once it is far enough back, since only then can it replace another.
  void admit_starts_for(int point) {
    for (const int last = stream_.last_start(point); admitted_ <= last;) {
      const int i = admitted_;
      const int n = std::min(last + 1 - i, kQuietLeaves * kLeafSize);
      // Once some segmentation fits, one fits at every later point.
      if (newest_.index >= 0 && !std::isinf(prior_at(i))) {
        admit_screened(i, n);
        admitted_ += n;
        continue;
      }
      ++admitted_;
      if (std::isinf(prior_at(i))) continue;
      // No side is closed to the first start, so it wins when all are tied.
      newest_ = {stream_.at(i), prior_at(i) + recursion_.penalty, 0, NAN, i};
      rising_.push(newest_, stream_.tolerance);
      falling_.push(newest_, stream_.tolerance);
    }
  }

  // Most starts would leave a stack again at once, and finding that out there costs a mispredicted
  // branch or two each.
  void admit_screened(int first, int n) {
    const int leaves = (n + kLeafSize - 1) / kLeafSize;
    simd::Sides sides[kQuietLeaves];
    simd::Totals high = stream_.at(first + n - 1);
    simd::Totals low = high;
    for (int leaf = leaves - 1; leaf >= 0; --leaf) {
      const int from = first + leaf * kLeafSize;
      const auto [rising, falling] = sides[leaf] =
          loops_.screen(recursion_, leaf_at(from), &prior_.previous[from],
                        std::min(first + n - from, kLeafSize), high, low);
      if (rising != 0) high = stream_.at(from + __builtin_ctz(rising));
      if (falling != 0) low = stream_.at(from + __builtin_ctz(falling));
    }
    const auto admit = [&](auto& hull, int from, unsigned bits) {
      for (; bits != 0; bits &= bits - 1) {
        hull.push(start_at(from + __builtin_ctz(bits)), stream_.tolerance);
      }
    };
    for (int leaf = 0; leaf < leaves; ++leaf) {
      admit(rising_, first + leaf * kLeafSize, sides[leaf].rising);
      admit(falling_, first + leaf * kLeafSize, sides[leaf].falling);
    }
    newest_ = start_at(first + n - 1);
  }

  [[nodiscard]] double prior_at(int i) const { return prior_.best[i - recursion_.shift]; }

  [[nodiscard]] Start start_at(int i) const {
    const int from = prior_.previous[i];
    const double mean =
        (stream_.sum[i] - stream_.sum[from]) / (stream_.count[i] - stream_.count[from]);
    return {stream_.at(i), prior_at(i) + recursion_.penalty, stream_.slope(from, i), mean, i};
  }

  // Valid until the next call.
  simd::Leaf leaf_at(int first) {
    if (first + kLeafSize - 1 <= stream_.n)
      return {first, &stream_.count[first], &stream_.sum[first]};
    for (int k = 0; k < kLeafSize; ++k) {
      last_counts_[k] = stream_.count[std::min(first + k, stream_.n)];
      last_sums_[k] = stream_.sum[std::min(first + k, stream_.n)];
    }
    return {first, last_counts_, last_sums_};
  }

  // A start that is behind the newest one at that one's own point is behind at every slope, for
  // good. The margin outweighs the ties that enclosing blocks may have broken the other way.
  void drop_beaten(std::size_t begin) {
    Start* starts = starts_.data() + begin;
    const auto n = static_cast<int>(starts_.size() - begin);
    reach_newest(starts, n);
    int kept = 0;
    int best = 0;
    for (int i = 1; i < n; ++i) best = values_[i] < values_[best] ? i : best;
    for (int i = 0; i < n; ++i) {
      const bool is_beaten = i != best && values_[i] > newest_.prior + 32 * stream_.tolerance;
      if (is_beaten) beaten_[starts[i].index] = true;
      starts[kept] = starts[i];
      kept += is_beaten ? 0 : 1;
    }
    starts_.resize(begin + kept);
  }

  // Writes those of starts_[begin ..) that may win at a point from `first` to `last` to `out`,
  // which may be where they are. Returns how many.
  int keep_contenders(std::size_t begin, int first, int last, Start* out) {
    const Start* starts = starts_.data() + begin;
    const auto n = static_cast<int>(starts_.size() - begin);
    const simd::Corners corners =
        loops_.enclose(&stream_.count[first], &stream_.sum[first], last - first + 1);
    costs_.reach_corners(starts, n, corners, stream_.unit, room_for(n));
    report(std::int64_t{kCorners} * n);
    int best = 0;
    double lowest = HUGE_VAL;
    for (int i = 0; i < n; ++i) {
      // Its worst corner, since a recent start looks far too good at its best one.
      const double worst =
          std::max(std::max(value(i, 0), value(i, 1)), std::max(value(i, 2), value(i, 3)));
      best = worst < lowest ? i : best;
      lowest = std::min(worst, lowest);
    }

    // At one fixed parameter the leader's value is linear in the totals, and no lower than its
    // best.
    const Start leader = starts[best];
    const simd::Totals per = stream_.tangent(leader.index, (first + last) / 2);
    double ceiling[kCorners];
    for (int k = 0; k < kCorners; ++k) {
      ceiling[k] = leader.prior + per.sum * (corners.sum[k] - leader.at.sum) +
                   per.count * (corners.count[k] - leader.at.count) - stream_.tolerance;
    }
    int kept = 0;
    for (int i = 0; i < n; ++i) {
      bool contends = i == best;
      for (int k = 0; k < kCorners; ++k) contends |= value(i, k) < ceiling[k];
      out[kept] = starts[i];
      kept += contends ? 1 : 0;
    }
    return kept;
  }

  // Leaves in values_[i] what start i is worth at the newest start's point.
  void reach_newest(const Start* starts, int n) {
    costs_.reach_point(starts, n, newest_.at, stream_.unit, room_for(n));
    report(n);
  }

  // Makes room for the costs of n starts.
  double* room_for(int n) {
    const std::size_t needed = std::size_t{kCorners} * n + kLeafSize;
    if (values_.size() < needed) values_.resize(2 * needed);
    return values_.data();
  }

  [[nodiscard]] double value(int start, int corner) const {
    return values_[std::size_t{kCorners} * start + corner];
  }

  void report(std::int64_t costs) {
    work_ += costs;
    cancel_.poll(costs);
  }

  const simd::ChangeLoops& loops_;
  const simd::CostLoops& costs_;
  const Stream& stream_;
  const Layer& prior_;
  simd::Recursion recursion_;
  Cancel& cancel_;
  bool slides_;  // whether the layer holds the costs of one window only
  Hull<1> rising_;
  Hull<-1> falling_;
  int admitted_ = 0;  // starts before this have been offered to the stacks
  int solved_ = 0;    // the last point that a quiet leaf has solved
  Start newest_{{}, 0, 0, 0, -1};
  double last_counts_[kLeafSize] = {};
  double last_sums_[kLeafSize] = {};
  std::vector<bool> beaten_;
  std::vector<Start> starts_;      // each open block's list, outermost first
  std::vector<Start> contenders_;  // in the leaf
  std::vector<double> values_;
  std::int64_t work_ = 0;
};

}  // namespace

std::int64_t pruned_pass(const Stream& stream, const Layer& prior, double penalty, Layer& out,
                         Cancel& cancel) {
  return Pass(stream, prior, penalty, out, cancel).run();
}

std::vector<int> penalised_pass(const Stream& stream, double penalty, std::int64_t& work,
                                Cancel& cancel) {
  Layer layer(stream, stream.allows_any_length() ? std::min(stream.n, kWindow) : stream.n);
  layer.best[0] = -penalty;
  work += pruned_pass(stream, layer, penalty, layer, cancel);
  return std::move(layer.previous);
}

}  // namespace burstkit::changepoints
