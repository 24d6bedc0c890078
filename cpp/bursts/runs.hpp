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
      for (Index t = span.begin; t < span.end;) {
        const Index count = std::min(span.end - t, static_cast<Index>(tile_.size()) - filled_);
        fill(Span{t, t + count}, tile_.data() + filled_);
        t += count;
        advance(count);
      }
      tile_[filled_] = HUGE_VAL;  // ends any run, so that the next span starts afresh
      advance(1);
    }
    return finish(within);
  }

 private:
  void advance(Index count) {
    filled_ += count;
    if (filled_ == static_cast<Index>(tile_.size())) solve_tile();
  }
  void solve_tile();
  bool mend(Index first_word, Index words);
  void read(Index words);
  std::vector<Span> finish(const std::vector<Span>& within);

  double climb_, lead_;
  std::vector<double> tile_;
  std::vector<simd::BurstMarks> marks_;
  Index filled_ = 0;
  // Positions count the steps taken in, with one more after each span.
  Index solved_ = 0;
  bool is_open_ = false;
  Span open_{0, 0};  // the run under way, or else where the next may begin
  std::vector<Span> runs_;
};

double sum_over(const double* values, Span span);

}  // namespace burstkit::bursts
