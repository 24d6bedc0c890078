#include "simd/cascade.hpp"

#include "simd/loops/exp.hpp"
#include "simd/loops/log.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double, kLinkLanes>;
using Index = long long;

constexpr double kLongestTime = 1e100;  // of t, so that its square is finite

BURSTKIT_INLINE Lanes row(const double* values, Index i) {
  return Lanes::load(values + i * kLinkLanes);
}
BURSTKIT_INLINE Lanes read(const LaneSums& from) { return Lanes::load(from.lane); }
BURSTKIT_INLINE void add(LaneSums& to, const Lanes& more) { (read(to) + more).store(to.lane); }

// Each child's sum, in the first of its lanes.
BURSTKIT_INLINE Lanes by_child(const LinkGroup& group, const Lanes& sums) {
  if (group.children > 1) return sums;
  const LaneSums first{{sums.sum()}};
  return read(first);
}

// A lane without a child has a total of 0.
BURSTKIT_INLINE Lanes or_one(const Lanes& total) {
  return if_less(Lanes::all(0), total, total, Lanes::all(1));
}

// Each child's value, in all of its lanes.
BURSTKIT_INLINE Lanes by_lane(const LinkGroup& group, const Lanes& values) {
  return group.children > 1 ? values : Lanes::all(values[0]);
}

// The pieces that a group touches.
struct Reach {
  const Pieces& pieces;
  const int* slots;
  int first = 0;
  int last = 0;

  BURSTKIT_INLINE Reach(const Pieces& all, const LinkTable& table, const LinkGroup& group)
      : pieces(all), slots(table.slots + group.first) {
    for (int j = 1; j < all.n; ++j) {
      first += static_cast<int>(all.cuts[j] <= group.lowest_slot);
      last += static_cast<int>(all.cuts[j] <= group.highest_slot);
    }
  }
  [[nodiscard]] BURSTKIT_INLINE Lanes p(Index i) const {
    const Lanes slot = Lanes::convert(slots + i * kLinkLanes);
    Lanes found = Lanes::all(0);
    for (int j = first; j <= last; ++j) {
      const Lanes own = Lanes::all(pieces.p[pieces.regimes[j]]);
      found = if_less(slot, Lanes::all(pieces.cuts[j]), found, own);
    }
    return found;
  }
  // 1 for the links of row i that are in piece j, and 0 for the others.
  [[nodiscard]] BURSTKIT_INLINE Lanes in_piece(Index i, int j) const {
    const Lanes slot = Lanes::convert(slots + i * kLinkLanes);
    const Lanes none = Lanes::all(0);
    const Lanes early = if_less(slot, Lanes::all(pieces.cuts[j + 1]), Lanes::all(1), none);
    return if_less(slot, Lanes::all(pieces.cuts[j]), none, early);
  }
};

// Sums logarithms by multiplying factors between 1e-13 and 1e23.
struct LogSum {
  static constexpr int kFactors = 12;  // per logarithm: more is quicker, but could overflow

  LaneSums& total;
  Lanes product = Lanes::all(1);
  int factors = 0;

  BURSTKIT_INLINE void include(const Lanes& factor) {
    product *= factor;
    if (++factors == kFactors) flush();
  }
  BURSTKIT_INLINE void flush() {
    add(total, log_ratio(product, Lanes::all(1)));
    product = Lanes::all(1);
    factors = 0;
  }
};

// Calls visit(row, scaled, e), where `scaled` is e over the nearest parent's e. Weights are kept on
// that scale, since all of a child's e may underflow.
template <class Visit>
BURSTKIT_INLINE void each_decay(const LinkTable& table, const LinkGroup& group, double rate,
                                Visit visit) {
  const double* delays = table.delays + group.first;
  const Lanes last = row(delays, group.rows - 1);
  const Lanes shortest = group.children > 1 ? last : Lanes::all(last[kLinkLanes - 1]);
  const Lanes nearest = decayed(rate * shortest);
  const Index older = group.children > 1 ? group.rows - 1 : group.rows;
  for (Index i = 0; i < group.rows; ++i) {
    const Lanes scaled = i < older ? decayed(rate * (row(delays, i) - shortest)) : Lanes::all(1);
    visit(i, scaled, scaled * nearest);
  }
}

struct Kept {
  LaneSums weight, q, rest, t;  // rest = 1 - q
};
struct Causes {
  LaneSums b, bt;
};

BURSTKIT_INLINE Causes add_piece(const Reach& reach, int j, const Kept* kept,
                                 const LinkGroup& group, const Lanes& total, const Lanes& per_total,
                                 RegimeSums& sums) {
  const Lanes zero = Lanes::all(0);
  Lanes b = zero;
  Lanes bt = zero;
  for (Index i = 0; i < group.rows; ++i) {
    const Lanes inside = reach.in_piece(i, j);
    const Lanes weight = read(kept[i].weight);
    const Lanes q = read(kept[i].q);
    const Lanes rest = read(kept[i].rest);
    const Lanes t = read(kept[i].t);
    const Lanes a = weight * per_total * inside;
    const Lanes bystander = (total - weight) * per_total * inside;
    const Lanes through = a + bystander * q;
    const Lanes failed = bystander * rest;
    const Lanes cause = a * rest;
    const Lanes h = failed * q + cause * rest;
    add(sums.through, through);
    add(sums.failed, failed);
    add(sums.exposure, through * t);
    add(sums.spread, h);
    add(sums.mixed, h * t);
    add(sums.timed, h * t * t);
    b += cause;
    bt += cause * t;
  }
  Causes causes;
  by_child(group, b).store(causes.b.lane);
  by_child(group, bt).store(causes.bt.lane);
  return causes;
}

// Exactly one link is the cause, which ties the outcomes of siblings together.
BURSTKIT_INLINE void add_rivalry(const Reach& reach, const Causes* causes, const LinkSums& sums) {
  const int* regimes = reach.pieces.regimes;
  Lanes all = Lanes::all(0);
  for (int j = reach.first; j <= reach.last; ++j) all -= read(causes[j].bt);
  for (int j = reach.first; j <= reach.last; ++j) {
    const Lanes b = read(causes[j].b);
    add(sums.regimes[regimes[j]].mixed, b * all);
    add(sums.regimes[regimes[j]].timed, read(causes[j].bt) * all);
    LaneSums* shared = sums.shared + static_cast<Index>(regimes[j]) * reach.pieces.n_regimes;
    add(shared[regimes[j]], 0.5 * b * b);
    for (int other = reach.first; other < j; ++other) {
      add(shared[regimes[other]], b * read(causes[other].b));
    }
  }
}

void add_arrivals(const LinkTable& table, const LinkGroup* groups, int n, const Pieces& pieces,
                  double rate, LaneSums* scratch, const LinkSums& sums) {
  auto* causes = reinterpret_cast<Causes*>(scratch);
  auto* kept = reinterpret_cast<Kept*>(causes + pieces.n);
  LogSum logs{*sums.logs};
  for (const LinkGroup* group = groups; group != groups + n; ++group) {
    const Reach reach(pieces, table, *group);
    const double* delays = table.delays + group->first;
    Lanes total = Lanes::all(0);
    each_decay(table, *group, rate, [&](Index i, const Lanes& scaled, const Lanes& e) {
      const Lanes p = reach.p(i);
      const Lanes silent = (1.0 - p) + p * e;
      const Lanes inverse = 1.0 / silent;
      const Lanes weight = p * scaled * inverse;
      weight.store(kept[i].weight.lane);
      (p * e * inverse).store(kept[i].q.lane);
      ((1.0 - p) * inverse).store(kept[i].rest.lane);
      min(rate * row(delays, i), Lanes::all(kLongestTime)).store(kept[i].t.lane);
      total += weight;
      logs.include(silent);
    });
    total = or_one(by_child(*group, total));
    logs.include(total);
    total = by_lane(*group, total);
    const Lanes per_total = 1.0 / total;
    for (int j = reach.first; j <= reach.last; ++j) {
      RegimeSums& own = sums.regimes[pieces.regimes[j]];
      causes[j] = add_piece(reach, j, kept, *group, total, per_total, own);
    }
    add_rivalry(reach, causes, sums);
  }
  logs.flush();
}

void add_waits(const LinkTable& table, const LinkGroup* groups, int n, const Pieces& pieces,
               double rate, const LinkSums& sums) {
  for (const LinkGroup* group = groups; group != groups + n; ++group) {
    const Reach reach(pieces, table, *group);
    for (Index i = 0; i < group->rows; ++i) {
      const Lanes t = min(rate * row(table.delays + group->first, i), Lanes::all(kLongestTime));
      const Lanes count = row(table.counts + group->first, i);
      const Lanes p = reach.p(i);
      const Lanes coming = p * decayed(t);
      const Lanes silent = (1.0 - p) + coming;
      const Lanes inverse = 1.0 / silent;
      const Lanes rest = (1.0 - p) * inverse;
      add(*sums.logs, count * log_ratio(silent, Lanes::all(1)));
      for (int j = reach.first; j <= reach.last; ++j) {
        RegimeSums& own = sums.regimes[pieces.regimes[j]];
        const Lanes inside = count * reach.in_piece(i, j);
        const Lanes through = inside * coming * inverse;
        const Lanes h = through * rest;
        add(own.through, through);
        add(own.failed, inside * rest);
        add(own.exposure, through * t);
        add(own.spread, h);
        add(own.mixed, h * t);
        add(own.timed, h * t * t);
      }
    }
  }
}

LaneSums weigh(const LinkTable& table, const LinkGroup& group, const double* p, double rate,
               const LinkTerms& terms) {
  Lanes total = Lanes::all(0);
  each_decay(table, group, rate, [&](Index i, const Lanes& scaled, const Lanes& e) {
    const Lanes own = row(p, i);
    const Lanes weight = own * scaled / ((1.0 - own) + own * e);
    e.store(terms.e + i * kLinkLanes);
    weight.store(terms.share + i * kLinkLanes);
    scaled.store(terms.pull + i * kLinkLanes);
    total += weight;
  });
  total = or_one(by_child(group, total));
  const Lanes per_total = 1.0 / by_lane(group, total);
  for (Index i = 0; i < group.rows; ++i) {
    (row(terms.share, i) * per_total).store(terms.share + i * kLinkLanes);
    (row(terms.pull, i) * per_total).store(terms.pull + i * kLinkLanes);
  }
  LaneSums totals;
  total.store(totals.lane);
  return totals;
}

void decay(const double* delays, int rows, double rate, double* out) {
  for (Index i = 0; i < rows; ++i) decayed(rate * row(delays, i)).store(out + i * kLinkLanes);
}

void log_ratios(const double* a, const double* b, int rows, double* out) {
  for (Index i = 0; i < rows; ++i) log_ratio(row(a, i), row(b, i)).store(out + i * kLinkLanes);
}

}  // namespace

const CascadeLoops kCascadeLoops = {add_arrivals, add_waits, weigh, decay, log_ratios};

}  // namespace burstkit::simd::BURSTKIT_ISA
