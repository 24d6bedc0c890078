// Viterbi's recursion for Kleinberg's levels, one level at a time.
//
// Let V_j(t) be the least cost of a path that is at level j at step t, where moving down is free
// and moving up costs `climb` per level. If each step's cost is convex in j, as it is in all our
// models, the differences D = V_j - V_(j-1) of different levels never interact:
//
//   D(t) = clamp(D(t - 1), 0, climb) + cost_j(t) - cost_(j-1)(t),    D(-1) = climb.
//
// The best path is at level j or above wherever D < 0, below it wherever D >= climb, and elsewhere
// on the side that it takes next. So the back-pointers shrink to the two ends of each run, and
// since runs nest, level j + 1 is solved only inside the runs of level j. Ties go to the lower
// level.
//
// The clamp soon makes D forget where it began. So stretches of time are solved side by side from
// a guess, and the start of each is then redone from the true D until the two meet.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "simd/bursts.hpp"

namespace burstkit::bursts {

using Index = std::int64_t;

struct Span {
  Index begin, end;
};

// Takes the extra cost of each step, cost_j(t) - cost_(j-1)(t), a tile at a time.
class RunFinder {
 public:
  // `steps` is about how many will come, and only sets the size of the tile.
  RunFinder(double climb, Index steps);

  // The runs inside the spans, which are in order. fill(piece, to) writes a piece's extra costs.
  template <class Fill>
  std::vector<Span> find(Fill fill, const std::vector<Span>& within) {
    for (const Span& span : within) {
      feed(fill, span);
      end_span();
    }
    return finish(within);
  }
  // For each run that `find` last returned, which of its spans holds it.
  [[nodiscard]] const std::vector<int>& parents() const { return parents_; }

  // The same for one span from step 0, a piece at a time: feed each, and flush after the last.
  template <class Fill>
  void feed(Fill fill, Span piece) {
    for (Index t = piece.begin; t < piece.end;) {
      const Index count = std::min(piece.end - t, static_cast<Index>(tile_.size()) - filled_);
      fill(Span{t, t + count}, tile_.data() + filled_);
      t += count;
      advance(count);
    }
  }
  void flush();
  // Hands over the runs that no later step can lengthen.
  std::vector<Span> take_settled();

 private:
  // A word in which a run begins or ends, with a bit for each step whose side the next one
  // leaves.
  struct Turns {
    unsigned word, bits;
  };

  void advance(Index count) {
    filled_ += count;
    if (filled_ == static_cast<Index>(tile_.size())) solve_tile();
  }
  // Ends any run, so that the next span starts afresh.
  void end_span() {
    tile_[filled_] = HUGE_VAL;
    advance(1);
  }
  [[nodiscard]] bool is_open() const { return !edges_.empty() && edges_.back() == decided_; }
  void solve_tile();
  bool mend(Index first_word, Index words);
  void read(Index words);
  std::vector<Span> finish(const std::vector<Span>& within);

  const simd::BurstLoops& loops_;
  Index row_;  // steps in a word of every stretch
  double climb_, lead_;
  std::vector<double> tile_;
  std::vector<simd::BurstMarks> marks_;
  std::vector<Turns> turns_;
  Index filled_ = 0;
  // Positions count the steps taken in, with one more after each span.
  Index solved_ = 0;
  Index decided_ = 0;         // the steps from here on take the side of one that is still to come
  std::vector<Index> edges_;  // where each run begins and ends, if those steps are outside
  std::vector<int> parents_;
};

double sum_over(const double* values, Span span);

}  // namespace burstkit::bursts
