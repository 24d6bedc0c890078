#include "simd/spikem_graph.hpp"

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

// The convolution treats all numbers of a row alike, so it takes them a vector at a time.
using Vector = Pack<double>;
constexpr std::int64_t kStep = Vector::kLanes;
constexpr int kHalf = kTickBlock / 2;
constexpr std::int64_t kCachedRow = 100'000;  // beyond this, it pays to prefetch along the edges
constexpr std::int64_t kWorkPerPoll = 100'000;

class Progress {
 public:
  explicit Progress(Poll poll) : poll_(poll) {}

  BURSTKIT_INLINE void add(std::int64_t work) {
    pending_ += work;
    if (pending_ < kWorkPerPoll) return;
    poll_.report(poll_.cancel, pending_);
    pending_ = 0;
  }

 private:
  Poll poll_;
  std::int64_t pending_ = 0;
};

// There are more streams of blocks than the processor follows by itself.
BURSTKIT_INLINE void prefetch([[maybe_unused]] const double* address) {
#ifndef BURSTKIT_SCALAR
  __builtin_prefetch(address);
#endif
}

// Half a block fits in registers beside the sums, so each weight is loaded once and used along its
// diagonal. `weight` points at the lag from the first of these ticks to the first of the sums.
BURSTKIT_INLINE void add_half_block(const double* ticks, const double* weight, Vector* sums) {
  Vector informed[kHalf];
  for (int i = 0; i < kHalf; ++i) informed[i] = Vector::load(ticks + i * kStep);
  for (int i = 0; i < kHalf * kStep; i += kRowPadding) prefetch(ticks + kReadAhead + i);
#pragma GCC unroll 16
  for (int lag = 1 - kHalf; lag < kTickBlock; ++lag) {
    const Vector faded = Vector::all(weight[lag]);
    for (int i = 0; i < kHalf; ++i) {
      if (i + lag >= 0 && i + lag < kTickBlock) sums[i + lag] += faded * informed[i];
    }
  }
}

// Also takes in `leaving`, the block whose ticks outgrow the exact lags.
BURSTKIT_INLINE void add_exponentials(const DecayView<double>& decay, const double* leaving,
                                      double* terms, Vector* sums) {
  for (int k = 0; k < decay.n_far; ++k) {
    Vector term = Vector::load(terms + k * kStep);
    for (int j = 0; j < kTickBlock; ++j) {
      sums[j] += decay.far_weight[k] * term;
      term = decay.far_ratio[k] * term + Vector::load(leaving + j * kStep);
    }
    term.store(terms + k * kStep);
  }
}

// Files the block that has just ended, and sums the whole past for each tick of the next.
void begin_block(const Outbreaks state, int finished, Progress& progress) {
  const int kept = finished < state.n_blocks ? finished : state.n_blocks;
  const int newest = (finished - 1) % state.n_blocks;
  const std::int64_t block_size = kTickBlock * state.row;
  const std::int64_t ring_size = state.n_blocks * block_size;
  const bool far = state.decay.n_far > 0 && kept == state.n_blocks;
  for (std::int64_t x = 0; x < state.row; x += kStep) {
    double* const ring = state.blocks + x * kTickBlock;
    Vector sums[kTickBlock];
    for (int j = 0; j < kTickBlock; ++j) {
      Vector::load(state.recent + j * state.row + x).store(ring + newest * block_size + j * kStep);
      sums[j] = Vector::all(0);
    }
    // From the newest half block to the oldest, round the ring.
    std::int64_t at = (newest + 1) * block_size;
    for (std::int64_t age = 1; age <= 2LL * kept; ++age) {
      if (age % 2 == 1) {
        at = (at == 0 ? ring_size : at) - block_size + kHalf * kStep;
      } else {
        at -= kHalf * kStep;
      }
      add_half_block(ring + at, state.decay.near + age * kHalf, sums);
    }
    if (far)
      add_exponentials(state.decay, ring + at, state.exponentials + x * state.decay.n_far, sums);
    for (int j = 0; j < kTickBlock; ++j) sums[j].store(state.recent + j * state.row + x);
    progress.add(static_cast<std::int64_t>(kept + state.decay.n_far) * kTickBlock);
  }
}

// Adds the ticks of this block so far to what earlier blocks give.
template <int Within = 0>
void sum_influence(const Outbreaks state, int within) {
  if constexpr (Within + 1 < kTickBlock) {
    if (within > Within) {
      sum_influence<Within + 1>(state, within);
      return;
    }
  }
  using Lanes = Pack<double, kRowPadding>;
  for (std::int64_t x = 0; x < state.row; x += kRowPadding) {
    Lanes sum = Lanes::load(state.recent + Within * state.row + x);
    for (int i = 0; i < Within; ++i) {
      sum += state.decay.near[Within - i] * Lanes::load(state.recent + i * state.row + x);
    }
    sum.store(state.influence + x);
  }
}

// The arithmetic of a Pack on one plain number, which compilers handle better than a vector of one.
struct Single {
  static constexpr int kLanes = 1;
  double value;

  static Single all(double x) { return {x}; }
  static Single load(const double* from) { return {*from}; }
  void store(double* to) const { *to = value; }
  friend Single operator+(Single a, Single b) { return {a.value + b.value}; }
  friend Single operator-(Single a, Single b) { return {a.value - b.value}; }
  friend Single operator*(Single a, Single b) { return {a.value * b.value}; }
  friend Single min(Single a, Single b) { return a.value < b.value ? a : b; }
  friend Single max(Single a, Single b) { return a.value > b.value ? a : b; }
};

template <class Lanes, bool Weighted, bool Large>
void spread(const Outbreaks state, double* informed, Progress& progress, double* totals) {
  constexpr std::int64_t kLanes = Lanes::kLanes;
  const auto along = [&](std::int64_t edge) {
    if constexpr (Large) prefetch(state.influence + state.parents[edge + kEdgesAhead] * kLanes);
    const Lanes influence = Lanes::load(state.influence + state.parents[edge] * kLanes);
    if constexpr (Weighted) return Lanes::all(state.weights[edge]) * influence;
    return influence;
  };
  const Lanes zero = Lanes::all(0);
  Lanes total = zero;
  for (std::int64_t v = 0; v < state.n_nodes; ++v) {
    const std::int64_t end = state.offsets[v + 1];
    std::int64_t edge = state.offsets[v];
    progress.add(end - edge + 1);
    Lanes sum = zero;
    for (; edge + 4 <= end; edge += 4) {
      sum = sum + ((along(edge) + along(edge + 1)) + (along(edge + 2) + along(edge + 3)));
    }
    for (; edge < end; ++edge) sum = sum + along(edge);
    const Lanes uninformed = Lanes::load(state.uninformed + v * kLanes);
    const Lanes newly = uninformed * min(max(Lanes::all(state.beta) * sum, zero), Lanes::all(1));
    (uninformed - newly).store(state.uninformed + v * kLanes);
    newly.store(informed + v * kLanes);
    total = total + newly;
  }
  total.store(totals);
}

template <class Lanes>
void choose_spread(const Outbreaks& state, double* informed, Progress& progress, double* totals) {
  const bool is_large = state.row > kCachedRow;
  const auto plain = is_large ? spread<Lanes, false, true> : spread<Lanes, false, false>;
  const auto weighted = is_large ? spread<Lanes, true, true> : spread<Lanes, true, false>;
  (state.weights != nullptr ? weighted : plain)(state, informed, progress, totals);
}

void advance(const Outbreaks& state, int tick, Poll poll, double* totals) {
  Progress progress(poll);
  const int within = tick % kTickBlock;
  if (within == 0) begin_block(state, tick / kTickBlock, progress);
  sum_influence(state, within);
  double* const informed = state.recent + within * state.row;
  if (state.lanes == 1) {
    choose_spread<Single>(state, informed, progress, totals);
  } else if (state.lanes == kMostOutbreaks) {
    choose_spread<Pack<double, kMostOutbreaks>>(state, informed, progress, totals);
  } else {
    choose_spread<Pack<double, kMostOutbreaks / 2>>(state, informed, progress, totals);
  }
}

}  // namespace

const SpikemGraphLoops kSpikemGraphLoops = {advance};

}  // namespace burstkit::simd::BURSTKIT_ISA
