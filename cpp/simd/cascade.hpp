// The vector loops of cascades. For a link with chance p, after a time d, with t = r d:
//
//   e = exp(-t)        its delay is longer than d
//   Y = 1 - p + p e    it has not activated its child (equations 2 and 4 of Saito et al.)
//   q = p e / Y        given that, it is still under way
//
// A child's density (equation 3) is r (product of Y) (sum of q) over its earlier parents, and
// a = q / (sum of q) is the chance that this link was the cause.
#pragma once

#include "simd/table.hpp"

namespace burstkit::simd {

constexpr int kLinkLanes = 8;  // fills the widest vector; more would pad more rows

// The slot of a link that only fills a row. Its p is 0.
constexpr int kNoSlot = -1;

// Entries first .. first + rows * kLinkLanes - 1 of a LinkTable, in rows. A group of arrivals has a
// child in each lane, or one child across them all. So a child's links are `children` entries
// apart, and their delays fall.
struct LinkGroup {
  long long first;
  int rows;
  int children;  // kLinkLanes or 1
  int lowest_slot, highest_slot;
};

struct LinkTable {
  const double* delays;
  const int* slots;
  const double* counts;  // for waits: how many links an entry stands for
};

// Slots cuts[j] .. cuts[j + 1] - 1 are in regime regimes[j]. Cuts rise from 0 past the last slot.
struct Pieces {
  int n;
  const double* cuts;  // [n + 1]
  const int* regimes;  // [n]
  int n_regimes;
  const double* p;  // [regime], at least 1e-13 from 0 and 1
};

struct LaneSums {
  double lane[kLinkLanes];
};

// Sums over one regime's links. A link got through with chance s = a + (1 - a) q. Its outcome has
// covariance h - b b' with a sibling's or its own, where b = a (1 - q), and h = (1 - q) (q + a -
// 2aq) counts only for itself. B is a child's sum of b t.
struct RegimeSums {
  LaneSums through, failed;  // s and 1 - s, each accurate when it is tiny
  LaneSums exposure;         // s t
  LaneSums spread;           // h
  LaneSums mixed;            // h t - b B
  LaneSums timed;            // h t^2 - b t B
};

struct LinkSums {
  RegimeSums* regimes;  // [regime]
  LaneSums* shared;     // [regime][regime]: b b' of each pair of siblings, counted on one side
  LaneSums* logs;       // ln Y, and ln (sum of q) + the child's shortest t
};

// Rows of scratch space, for groups of at most `rows` rows.
#define BURSTKIT_LINK_SCRATCH(rows, n_pieces) (4 * (rows) + 2 * (n_pieces))

// One value per link of a group.
struct LinkTerms {
  double* e;
  double* share;  // a
  double* pull;   // a Y / p, which does not underflow with e
};

struct CascadeLoops {
  void (*add_arrivals)(const LinkTable& table, const LinkGroup* groups, int n, const Pieces& pieces,
                       double rate, LaneSums* scratch, const LinkSums& sums);
  void (*add_waits)(const LinkTable& table, const LinkGroup* groups, int n, const Pieces& pieces,
                    double rate, const LinkSums& sums);
  // The terms of a group of arrivals, with a p per link. The result is each child's sum of q over
  // the e of its nearest parent, and 1 in the other lanes.
  LaneSums (*weigh)(const LinkTable& table, const LinkGroup& group, const double* p, double rate,
                    const LinkTerms& terms);
  // These two work on whole rows. out[i] = exp(-rate * delays[i]).
  void (*decay)(const double* delays, int rows, double rate, double* out);
  // out[i] = ln(a[i] / b[i]), for positive normal numbers with such a ratio. `out` may be `a`.
  void (*log_ratios)(const double* a, const double* b, int rows, double* out);
};

BURSTKIT_DECLARE_LOOPS(CascadeLoops, kCascadeLoops)

}  // namespace burstkit::simd
