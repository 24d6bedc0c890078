#include "cascade/likelihood.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>

#include "numeric/large_vector.hpp"
#include "numeric/prefetch.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::cascade {
namespace {

using Index = std::int64_t;

constexpr double kImpossible = -std::numeric_limits<double>::infinity();
// Links between prefetching a slot's cell and using it. More hides latency, until it is evicted.
constexpr Index kAhead = 64;

double silence(double p, double e) { return (1 - p) + p * e; }

double log_sum(double a, double b) {
  const double larger = std::max(a, b);
  return larger == kImpossible ? larger : larger + std::log1p(std::exp(-std::abs(a - b)));
}

// Walks the links a group at a time, with their terms, and keeps two sums for each slot.
class Walk {
 public:
  // A slot's p and sums lie together, since links reach slots in no order.
  struct Cell {
    double p, first, second;
  };

  Walk(const Links& links, const PerSlot& slot_p, double rate, Cancel& cancel)
      : p(Index{links.most_rows} * kLinkLanes),
        e(p),
        share(p),
        pull(p),
        over(p),
        under(p),
        links_(links),
        rate_(rate),
        cancel_(cancel),
        cells_(with_room_for<Cell>(slot_p.size() + 1)) {
    cells_.push_back({0, 0, 0});  // for kNoSlot
    for (const double value : slot_p) cells_.push_back({inside(value), 0, 0});
  }

  // Calls visit(each child's sum of weights) with each group in place.
  template <class Visit>
  void arrivals(Visit visit) {
    for (const LinkGroup& group : links_.arrivals.groups) {
      enter(links_.arrivals, group);
      const simd::LinkTerms terms{e.data(), share.data(), pull.data()};
      visit(loops_.weigh(links_.arrivals.table(), group, p.data(), rate_, terms));
    }
  }
  // Calls visit(how many links each entry stands for) with each group in place.
  template <class Visit>
  void waits(Visit visit) {
    for (const LinkGroup& group : links_.waits.groups) {
      enter(links_.waits, group);
      loops_.decay(&links_.waits.delays[group.first], rows_, rate_, e.data());
      visit(&links_.waits.counts[group.first]);
    }
  }

  // Replaces `over` with ln(over / under).
  void take_logs() { loops_.log_ratios(over.data(), under.data(), rows_, over.data()); }
  void take_log_silences() {
    for (Index i = 0; i < size; ++i) over[i] = silence(p[i], e[i]);
    std::fill_n(under.begin(), size, 1.0);
    take_logs();
  }
  Cell& cell(Slot slot) { return cells_[slot + Index{1}]; }
  [[nodiscard]] PerSlot sums(double Cell::* which) const {
    PerSlot values = with_room_for<double>(cells_.size() - 1);
    for (std::size_t i = 1; i < cells_.size(); ++i) values.push_back(cells_[i].*which);
    return values;
  }

  // The group in place. The last two are for the visitor's use.
  Index size = 0;
  int children = 0;
  const Slot* slots = nullptr;
  const double* delays = nullptr;
  std::vector<double> p, e, share, pull, over, under;

 private:
  void enter(const GroupedLinks& all, const LinkGroup& group) {
    rows_ = group.rows;
    children = group.children;
    size = Index{rows_} * kLinkLanes;
    slots = &all.slots[group.first];
    delays = &all.delays[group.first];
    const Index ahead = group.first + size + kAhead <= Index(all.slots.size()) ? kAhead : 0;
    for (Index i = 0; i < size; ++i) {
      prefetch(&cell(slots[i + ahead]));
      p[i] = cell(slots[i]).p;
    }
    cancel_.poll(size);
  }

  const Links& links_;
  double rate_;
  Cancel& cancel_;
  const simd::CascadeLoops& loops_ = BURSTKIT_ACTIVE_LOOPS(kCascadeLoops);
  std::vector<Cell> cells_;
  int rows_ = 0;
};

// Calls visit(slot, count) for the links to nodes that a finished cascade never reached.
template <class Visit>
void each_failure(const Links& links, Visit visit) {
  for (Slot slot = 0; slot < links.n_slots(); ++slot) {
    if (const double count = links.failures(slot, slot + 1); count > 0) visit(slot, count);
  }
}

// ln(1 - p), remembering the last, since neighbouring slots mostly share their p.
class LogFailure {
 public:
  double operator()(double p) {
    if (p != p_) log_ = std::log1p(-(p_ = p));
    return log_;
  }

 private:
  double p_ = 0;
  double log_ = 0;
};

// The likelihood of arrivals and waits without the factor r, for p inside its margins.
double quick_terms(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Walk walk(links, p, rate, cancel);
  double total = -rate * links.shortest_delays;
  walk.arrivals([&](const simd::LaneSums& weights) {
    walk.take_log_silences();
    double own = 0;
    for (Index i = 0; i < walk.size; ++i) own += walk.over[i];
    double product = 1;
    for (const double weight : weights.lane) product *= weight;
    total += own + std::log(product);
  });
  walk.waits([&](const double* counts) {
    walk.take_log_silences();
    for (Index i = 0; i < walk.size; ++i) total += counts[i] * walk.over[i];
  });
  return total;
}

// The same for any p, wholly in logarithms.
double careful_terms(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  const auto log_silence = [&](Slot slot, double time) {
    return log_sum(std::log1p(-p[slot]), std::log(p[slot]) - rate * time);
  };
  const auto& [groups, delays, slots, counts] = links.arrivals;
  double total = 0;
  for (const LinkGroup& group : groups) {
    const Index stop = group.first + Index{group.rows} * kLinkLanes;
    for (int lane = 0; lane < group.children && slots[stop - group.children + lane] != kNoSlot;
         ++lane) {
      double all_silent = 0;
      double one_arrives = kImpossible;
      for (Index i = group.first + lane; i < stop; i += group.children) {
        if (slots[i] == kNoSlot) continue;
        const double silent = log_silence(slots[i], delays[i]);
        const double arrives = std::log(p[slots[i]]) - rate * delays[i];
        one_arrives = log_sum(one_arrives + silent, all_silent + arrives);
        all_silent += silent;
        cancel.poll(10);
      }
      total += one_arrives;
    }
  }
  const GroupedLinks& waits = links.waits;
  for (std::size_t i = 0; i < waits.slots.size() && waits.slots[i] != kNoSlot; ++i) {
    total += waits.counts[i] * log_silence(waits.slots[i], waits.delays[i]);
    cancel.poll(10);
  }
  return total;
}

// Sets over / under to the likelihood ratio for each slot among one child's parents. Tied parents
// change together: the first of them takes the ratio, less a factor that is added to the cell.
void child_ratios(Walk& walk, int lane, double to, double from) {
  const int step = walk.children;
  // Shares on either side are summed apart: taking one from 1 could leave only rounding.
  double later = 0;
  for (Index i = walk.size - step + lane; i >= 0; i -= step) {
    walk.under[i] = later;
    later += walk.share[i];
  }
  double earlier = 0;
  for (Index i = lane, last = lane; i < walk.size; i = last += step) {
    double tied = 1;
    for (; last + step < walk.size && walk.slots[last + step] == walk.slots[i]; ++tied) {
      last += step;
    }
    const double others = earlier + walk.under[last];
    const double own = tied * walk.pull[i];
    const double silent_to = silence(to, walk.e[i]);
    const double silent_from = silence(from, walk.e[i]);
    walk.over[i] = others * silent_to + own * to;
    walk.under[i] = others * silent_from + own * from;
    earlier += tied * walk.share[i];
    if (last == i) continue;
    walk.cell(walk.slots[i]).first += (tied - 1) * std::log(silent_to / silent_from);
    for (Index j = last; j > i; j -= step) walk.over[j] = walk.under[j] = 1;
  }
}

// Calls visit(entry of the walk, links it stands for, share of an activation) for each real link.
template <class Visit>
void each_link(Walk& walk, Visit visit) {
  walk.arrivals([&](const simd::LaneSums&) {
    walk.take_log_silences();
    for (Index i = 0; i < walk.size; ++i) {
      if (walk.slots[i] != kNoSlot) visit(i, 1.0, walk.share[i]);
    }
  });
  walk.waits([&](const double* counts) {
    walk.take_log_silences();
    for (Index i = 0; i < walk.size; ++i) {
      if (walk.slots[i] != kNoSlot) visit(i, counts[i], 0.0);
    }
  });
}

int delay_class(double mean_delays) {
  const int octave = std::clamp(std::ilogb(mean_delays), kShortestOctave - 1, kDelayClasses);
  return std::min(octave + 1 - kShortestOctave, kDelayClasses - 1);
}

}  // namespace

double log_likelihood(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  const bool is_inside = std::all_of(p.begin(), p.end(), [](double v) { return v == inside(v); });
  double total = static_cast<double>(links.n_explained) * std::log(rate) +
                 (is_inside ? quick_terms : careful_terms)(links, p, rate, cancel);
  LogFailure log_failure;
  each_failure(links, [&](Slot slot, double count) { total += count * log_failure(p[slot]); });
  return total;
}

Scores scores(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Walk walk(links, p, rate, cancel);
  const auto add = [&](Slot slot, double count, double e, double share) {
    if (slot == kNoSlot) return;
    Walk::Cell& cell = walk.cell(slot);
    const double silent = silence(cell.p, e);
    const double sensitivity = 1 / (cell.p * silent);  // of the log of the hazard r q, to p
    cell.first += count * sensitivity * (share - cell.p * (1 - e));
    // The integral of the hazard times the squared sensitivity, while the child was inactive.
    cell.second += count * sensitivity * (1 - e) * (1 + silent) * (0.5 * cell.p * sensitivity);
  };
  walk.arrivals([&](const simd::LaneSums&) {
    for (Index i = 0; i < walk.size; ++i) add(walk.slots[i], 1, walk.e[i], walk.share[i]);
  });
  walk.waits([&](const double* counts) {
    for (Index i = 0; i < walk.size; ++i) add(walk.slots[i], counts[i], walk.e[i], 0);
  });
  each_failure(links, [&](Slot slot, double count) { add(slot, count, 0, 0); });
  return {walk.sums(&Walk::Cell::first), walk.sums(&Walk::Cell::second)};
}

Credits credits(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Walk walk(links, p, rate, cancel);
  walk.arrivals([&](const simd::LaneSums&) {
    walk.take_log_silences();
    for (Index i = 0; i < walk.size; ++i) {
      Walk::Cell& cell = walk.cell(walk.slots[i]);
      cell.first += walk.share[i];
      cell.second -= walk.over[i];
    }
  });
  walk.waits([&](const double* counts) {
    walk.take_log_silences();
    for (Index i = 0; i < walk.size; ++i)
      walk.cell(walk.slots[i]).second -= counts[i] * walk.over[i];
  });
  LogFailure log_failure;
  each_failure(links, [&](Slot slot, double count) {
    walk.cell(slot).second -= count * log_failure(inside(p[slot]));
  });
  return {walk.sums(&Walk::Cell::first), walk.sums(&Walk::Cell::second)};
}

PerSlot squared_shares(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Walk walk(links, p, rate, cancel);
  walk.arrivals([&](const simd::LaneSums&) {
    for (Index i = 0; i < walk.size; ++i) {
      walk.cell(walk.slots[i]).first += walk.share[i] * walk.share[i];
    }
  });
  return walk.sums(&Walk::Cell::first);
}

Credits credits_by_delay(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  // Links of one p that outlast a class all add the same to it, so they are only counted.
  using Counts = std::array<double, kDelayClasses + 1>;  // the last is for links that failed
  std::map<double, Counts> ended;
  Credits sums{std::vector<double>(kDelayClasses), std::vector<double>(kDelayClasses)};
  Walk walk(links, p, rate, cancel);
  each_link(walk, [&](Index i, double count, double share) {
    const int k = delay_class(rate * walk.delays[i]);
    sums.caused[k] += share;
    sums.expected[k] -= count * walk.over[i];
    ended[walk.p[i]][k] += count;
  });
  each_failure(links, [&](Slot slot, double count) { ended[inside(p[slot])].back() += count; });
  for (const auto& [own, counts] : ended) {
    double later = counts.back();
    double at_end = std::log1p(-own);
    for (int k = kDelayClasses - 1; k >= 0; --k) {
      const double begins = k == 0 ? 0 : std::ldexp(1.0, k - 1 + kShortestOctave);
      const double at_start = std::log(silence(own, std::exp(-begins)));
      sums.expected[k] += (later + counts[k]) * at_start - later * at_end;
      later += counts[k];
      at_end = at_start;
    }
    cancel.poll(kDelayClasses);
  }
  return sums;
}

Credits credits_by_period(const Links& links, const PerSlot& p, double rate, const PerSlot& times,
                          const std::vector<double>& edges, Cancel& cancel) {
  const std::size_t n = edges.size() - 1;
  Credits sums{std::vector<double>(n), std::vector<double>(n)};
  std::vector<double> change(n);  // in the number of links under way
  const auto add = [&](double time, double weight) {
    const auto k = std::upper_bound(edges.begin() + 1, edges.end() - 1, time) - edges.begin() - 1;
    sums.expected[k] += rate * weight * std::max(edges[k + 1] - time, 0.0);
    change[k] += weight;
    return k;
  };
  Walk walk(links, p, rate, cancel);
  each_link(walk, [&](Index i, double count, double share) {
    const double pending = walk.p[i] * walk.e[i] / silence(walk.p[i], walk.e[i]);
    const double through = count * (share + (1 - share) * pending);
    walk.cell(walk.slots[i]).first += through;
    sums.caused[add(times[walk.slots[i]] + walk.delays[i], -through)] += share;
  });
  for (Slot slot = 0; slot < links.n_slots(); ++slot) add(times[slot], walk.cell(slot).first);
  double under_way = 0;
  for (std::size_t k = 0; k < n; ++k) {
    sums.expected[k] += rate * under_way * (edges[k + 1] - edges[k]);
    under_way += change[k];
  }
  return sums;
}

PerSlot gains(const Links& links, const PerSlot& p, double rate, double to, double from,
              Cancel& cancel) {
  to = inside(to);
  from = inside(from);
  Walk walk(links, p, rate, cancel);
  walk.arrivals([&](const simd::LaneSums&) {
    for (int lane = 0; lane < walk.children; ++lane) child_ratios(walk, lane, to, from);
    walk.take_logs();
    for (Index i = 0; i < walk.size; ++i) walk.cell(walk.slots[i]).first += walk.over[i];
  });
  walk.waits([&](const double* counts) {
    for (Index i = 0; i < walk.size; ++i) {
      walk.over[i] = silence(to, walk.e[i]);
      walk.under[i] = silence(from, walk.e[i]);
    }
    walk.take_logs();
    for (Index i = 0; i < walk.size; ++i)
      walk.cell(walk.slots[i]).first += counts[i] * walk.over[i];
  });
  const double per_failure = std::log1p(-to) - std::log1p(-from);
  each_failure(links,
               [&](Slot slot, double count) { walk.cell(slot).first += count * per_failure; });
  return walk.sums(&Walk::Cell::first);
}

}  // namespace burstkit::cascade
