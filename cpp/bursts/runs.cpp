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
constexpr Index kMostWords = 15;

// The position after the highest bit that is set, of which there must be one.
int after_last(unsigned bits) {
#ifdef __GNUC__
  return kStepsPerMark - __builtin_clz(bits);
#else
  return std::ilogb(bits) + 1;
#endif
}

}  // namespace

double sum_over(const double* values, Span span) {
  return BURSTKIT_ACTIVE_LOOPS(kBurstLoops).sum(values + span.begin, span.end - span.begin);
}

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
  read((filled_ + kStepsPerMark - 1) / kStepsPerMark);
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

// A run begins after the last step outside that precedes a step inside, and ends likewise.
void RunFinder::read(Index words) {
  const simd::BurstMarks* marks = marks_.data();
  Index word = 0;
  unsigned unread = ~0U;  // of the bits of this word
  // Moves to the first step with a `turn` mark, if any, and `edge` past the last `stay` before it.
  const auto seek = [&](auto turn, auto stay, Index& edge) {
    const Index from = word;
    const unsigned from_bits = unread;
    unsigned turns = marks[word].*turn & unread;
    while (turns == 0 && word + 1 < words) turns = marks[++word].*turn;
    const unsigned before = ~turns & (turns - 1);
    Index last = word;
    unsigned stays = marks[last].*stay & before;
    while (stays == 0 && last > from) stays = marks[--last].*stay;
    if (last == from) stays &= from_bits;
    if (stays != 0) edge = solved_ + last * kStepsPerMark + after_last(stays);
    unread = ~before;
    return turns != 0;
  };
  using simd::BurstMarks;
  for (;; is_open_ = !is_open_) {
    if (is_open_) {
      if (!seek(&BurstMarks::outside, &BurstMarks::inside, open_.end)) return;
      runs_.push_back(open_);
    } else if (!seek(&BurstMarks::inside, &BurstMarks::outside, open_.begin)) {
      return;
    }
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
