#include "bursts/runs.hpp"

#include <utility>

#include "simd/dispatch.hpp"

namespace burstkit::bursts {
namespace {

using simd::kStepsPerMark;

constexpr Index kTileSteps = 11'520;  // more mends less often, but leaves the cache
constexpr unsigned kFirstStep = 1U << (kStepsPerMark - 1);

// The position of the lowest bit that is set, of which there must be one.
int lowest(unsigned bits) {
#ifdef __GNUC__
  return __builtin_ctz(bits);
#else
  return std::ilogb(bits & (0 - bits));
#endif
}

}  // namespace

double sum_over(const double* values, Span span) {
  return BURSTKIT_ACTIVE_LOOPS(kBurstLoops).sum(values + span.begin, span.end - span.begin);
}

// An odd number of words keeps the stretches from sharing cache sets.
RunFinder::RunFinder(double climb, Index steps)
    : loops_(BURSTKIT_ACTIVE_LOOPS(kBurstLoops)),
      row_(Index{loops_.stretches} * kStepsPerMark),
      climb_(climb),
      lead_(climb),
      tile_(std::min(steps / row_ + 1, (kTileSteps / row_) | 1) * row_),
      marks_(tile_.size() / kStepsPerMark),
      turns_(marks_.size()) {}

void RunFinder::solve_tile() {
  const Index words = (filled_ + row_ - 1) / row_;
  std::fill(tile_.begin() + filled_, tile_.begin() + words * row_, HUGE_VAL);
  double leads[simd::kMostBurstStretches];
  loops_.mark(tile_.data(), words, climb_, marks_.data(), leads);
  for (int stretch = 0; stretch < loops_.stretches; ++stretch) {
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
    for (unsigned bit = kFirstStep; bit != 0; bit >>= 1U) {
      const double next = lead + *extra++;
      if (!(next < climb) || (guessed_inside & bit) != 0) {
        marks = mended;
        return true;
      }
      mended.inside |= bit * static_cast<unsigned>(next < zero);
      mended.under |= bit;
      lead = next > zero ? next : zero;
    }
    marks = mended;
  }
  lead_ = lead;
  return false;
}

// A step is in a run if it is marked inside, or is under the climb and the next step is in a run.
// That is the rule by which a carry moves up through a sum, so one addition settles a word.
void RunFinder::read(Index words) {
  std::uint64_t carry = 0;
  Turns* last = turns_.data();
  for (Index word = words - 1; word >= 0; --word) {
    const std::uint64_t inside = marks_[word].inside;
    const std::uint64_t under = marks_[word].under;
    const std::uint64_t sum = inside + under + carry;
    const std::uint64_t carries = sum ^ inside ^ under;
    const auto bits = static_cast<unsigned>(carries ^ (carries >> 1U));
    *last = {static_cast<unsigned>(word), bits};
    last += bits != 0 ? 1 : 0;
    carry = sum >> kStepsPerMark;
  }
  if (carry != 0 && is_open()) {
    edges_.pop_back();
  } else if (carry != 0) {
    edges_.push_back(decided_);
  }
  const auto word_end = [&](Index word) { return solved_ + (word + 1) * kStepsPerMark; };
  const auto earlier = static_cast<Index>(edges_.size());
  for (const Turns* turns = turns_.data(); turns != last; ++turns) {
    for (unsigned bits = turns->bits; bits != 0; bits &= bits - 1) {
      edges_.push_back(word_end(turns->word) - lowest(bits));
    }
  }
  std::reverse(edges_.begin() + earlier, edges_.end());
  for (Index word = words - 1; word >= 0; --word) {
    const unsigned decided = marks_[word].inside | ~marks_[word].under;
    if (decided == 0) continue;
    decided_ = word_end(word) - lowest(decided);
    break;
  }
}

void RunFinder::flush() {
  end_span();
  if (filled_ > 0) solve_tile();
}

std::vector<Span> RunFinder::take_settled() {
  std::vector<Span> runs(edges_.size() / 2 - (is_open() ? 1 : 0));
  auto edge = edges_.begin();
  for (Span& run : runs) {
    run = {edge[0], edge[1]};
    edge += 2;
  }
  edges_.erase(edges_.begin(), edge);
  return runs;
}

std::vector<Span> RunFinder::finish(const std::vector<Span>& within) {
  if (filled_ > 0) solve_tile();
  decided_ = -1;  // no run is open
  std::vector<Span> runs = take_settled();
  parents_.resize(runs.size());
  std::size_t run = 0;
  Index position = 0;
  for (std::size_t parent = 0; parent < within.size(); ++parent) {
    const Index shift = within[parent].begin - position;
    position += within[parent].end - within[parent].begin + 1;
    for (; run < runs.size() && runs[run].begin < position; ++run) {
      runs[run] = {runs[run].begin + shift, runs[run].end + shift};
      parents_[run] = static_cast<int>(parent);
    }
  }
  lead_ = climb_;
  solved_ = decided_ = 0;
  return runs;
}

}  // namespace burstkit::bursts
