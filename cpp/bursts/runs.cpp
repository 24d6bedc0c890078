#include "bursts/runs.hpp"

#include <utility>

#include "simd/dispatch.hpp"

namespace burstkit::bursts {
namespace {

using simd::kBurstStretches;
using simd::kStepsPerMark;

constexpr Index kStepsPerRow = Index{kBurstStretches} * kStepsPerMark;
// Words in a stretch. More mends less often but leaves the cache; odd, so that stretches do not
// share cache sets.
constexpr Index kMostWords = 31;

// The position after the highest bit that is set, of which there must be one.
int after_last(unsigned bits) {
#ifdef __GNUC__
  return kStepsPerMark - __builtin_clz(bits);
#else
  return std::ilogb(bits) + 1;
#endif
}

}  // namespace

RunFinder::RunFinder(double climb, Index steps)
    : climb_(climb),
      lead_(climb),
      tile_(std::min(steps / kStepsPerRow + 1, kMostWords) * kStepsPerRow),
      marks_(tile_.size() / kStepsPerMark) {}

void RunFinder::solve_tile() {
  const Index words = (filled_ + kStepsPerRow - 1) / kStepsPerRow;
  std::fill(tile_.begin() + filled_, tile_.begin() + words * kStepsPerRow, HUGE_VAL);
  double leads[kBurstStretches];
  BURSTKIT_ACTIVE_LOOPS(kBurstLoops).mark(tile_.data(), words, climb_, marks_.data(), leads);
  for (int stretch = 0; stretch < kBurstStretches; ++stretch) {
    if (mend(stretch * words, words)) lead_ = leads[stretch];
  }
  for (Index word = 0; word * kStepsPerMark < filled_; ++word) {
    read(marks_[word], solved_ + word * kStepsPerMark);
  }
  solved_ += std::exchange(filled_, 0);
}

// Redoes a stretch from the true D, and says whether that met the guess. The guess is never the
// lower of the two, so they have met once it is under 0, or the true D reaches the climb.
bool RunFinder::mend(Index first_word, Index words) {
  const double climb = climb_;
  const double zero = std::min(climb, 0.0);  // unknown at compile time, so the clamp has no branch
  double lead = lead_;
  if (lead >= climb) return true;
  for (Index word = first_word; word < first_word + words; ++word) {
    simd::BurstMarks& marks = marks_[word];
    const unsigned guessed_inside = marks.inside;
    const double* extra = &tile_[word * kStepsPerMark];
    simd::BurstMarks mended = marks;
    for (unsigned bit = 1; bit != 0; bit <<= 1U) {
      const double next = lead + *extra++;
      if (!(next < climb) || (guessed_inside & bit) != 0) {
        marks = mended;
        return true;
      }
      mended.inside |= bit * static_cast<unsigned>(next < zero);
      mended.outside &= ~bit;
      lead = next > zero ? next : zero;
    }
    marks = mended;
  }
  lead_ = lead;
  return false;
}

void RunFinder::read(simd::BurstMarks marks, Index first) {
  for (;;) {
    const bool is_open = open_.end > open_.begin;
    const unsigned turns = is_open ? marks.outside : marks.inside;
    const unsigned before = ~turns & (turns - 1);  // the steps before the first turn
    if (const unsigned stays = (is_open ? marks.inside : marks.outside) & before; stays != 0) {
      open_.end = first + after_last(stays);
      if (!is_open) open_.begin = open_.end;
    }
    if (turns == 0) return;
    if (is_open) runs_.push_back(open_);
    const unsigned through = 2 * before + 1;
    open_.end = first + after_last(through);
    if (is_open) open_.begin = open_.end;
    marks = {marks.inside & ~through, marks.outside & ~through};
  }
}

std::vector<Span> RunFinder::finish(const std::vector<Span>& within) {
  if (filled_ > 0) solve_tile();
  std::vector<Span> runs = std::exchange(runs_, {});
  auto run = runs.begin();
  Index position = 0;
  for (const Span& span : within) {
    const Index shift = span.begin - position;
    position += span.end - span.begin + 1;
    for (; run != runs.end() && run->begin < position; ++run) {
      *run = {run->begin + shift, run->end + shift};
    }
  }
  lead_ = climb_;
  solved_ = 0;
  open_ = {0, 0};
  return runs;
}

}  // namespace burstkit::bursts
