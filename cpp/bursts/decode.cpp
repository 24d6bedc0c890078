#include "bursts/decode.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "bursts/too_large.hpp"
#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"
#include "simd/dispatch.hpp"
#include "simd/gaps.hpp"

namespace burstkit::bursts {
namespace {

constexpr std::size_t kMostBursts = 5'000'000;
// Higher levels are solved in pieces this long, which stay in the cache.
constexpr Index kCachedSteps = 24'000;

double sum_w(const Steps& steps, Span span) {
  return steps.w == nullptr ? static_cast<double>(span.end - span.begin) : sum_over(steps.w, span);
}

void fill_extra(const simd::BurstLoops& loops, const Steps& steps, Line line, Span piece,
                double* to) {
  const double* x = steps.x + piece.begin;
  const Index n = piece.end - piece.begin;
  if (steps.w == nullptr) {
    loops.line(x, n, line.slope, line.intercept, to);
    return;
  }
  const double* w = steps.w + piece.begin;
  for (Index t = 0; t < n; ++t) to[t] = line.slope * x[t] + line.intercept * w[t];
}

// Solves level 1 a piece at a time, and the levels above it in the runs that each piece settles.
class Decoder {
 public:
  // `times` is null, or else [n + 1], whose differences then stand for steps.x.
  Decoder(const Steps& steps, const double* times, const Ladder& ladder, const Rules& rules,
          Index series, BurstTable& table, Cancel& cancel)
      : loops_(BURSTKIT_ACTIVE_LOOPS(kBurstLoops)),
        steps_(steps),
        times_(times),
        ladder_(ladder),
        rules_(rules),
        series_(series),
        table_(table),
        cancel_(cancel) {}

  // Returns the score. admit(piece, line, to) must write that line's extra costs for a piece not
  // seen before, and return the piece's sum of x, or NaN to stop.
  template <class Admit>
  double run(Admit admit) {
    constexpr Line kNoGain{0, 1};
    RunFinder lowest(rules_.climb, steps_.n);
    double total = 0;
    const auto fill = [&, line = allows(1) ? step_to(1) : kNoGain](Span piece, double* to) {
      cancel_.poll(piece.end - piece.begin);
      total += admit(piece, line, to);
    };
    double score = 0;
    for (Index begin = 0; begin < steps_.n; begin += kCachedSteps) {
      const Index end = std::min(begin + kCachedSteps, steps_.n);
      lowest.feed(fill, {begin, end});
      if (std::isnan(total)) return total;
      if (end == steps_.n) lowest.flush();
      score += climb_from(lowest.take_settled());
      if (begin > 0 || series_ > 0 || end == steps_.n) continue;
      // Room for half as many bursts again as the first piece promises spares copying the table.
      const std::size_t rows = table_.level.size() * (steps_.n / kCachedSteps + 1) * 3 / 2;
      for_each_column([=](auto& column) { column.reserve(std::min(rows, kMostBursts)); });
    }
    return ladder_.ground().at(total, sum_w(steps_, {0, steps_.n})) + score;
  }

 private:
  struct Burst {
    Span span;
    int level, parent;
    Index rows;  // that it and those inside it take; once it is entered, the next free one of them
  };

  [[nodiscard]] bool allows(int level) const {
    return level <= rules_.max_level && ladder_.has(level);
  }

  // Returns what these runs of level 1, and those inside them, add to the score.
  double climb_from(std::vector<Span> runs) {
    bursts_.assign(1, {});
    keep_long(runs, 1, [](std::size_t) { return 0; });
    for (int level = 2; !runs.empty() && allows(level); ++level) {
      RunFinder& finder = finder_ ? *finder_ : finder_.emplace(rules_.climb, steps_.n);
      const auto fill = [&, line = step_to(level)](Span piece, double* to) {
        cancel_.poll(piece.end - piece.begin);
        if (times_ == nullptr) return fill_extra(loops_, steps_, line, piece, to);
        loops_.gap_line(times_ + piece.begin, piece.end - piece.begin, line.slope, line.intercept,
                        to);
      };
      const auto below = static_cast<int>(bursts_.size() - runs.size());
      runs = finder.find(fill, runs);
      keep_long(runs, level, [&](std::size_t run) { return below + finder.parents()[run]; });
    }
    return enter();
  }

  Line step_to(int level) {
    while (static_cast<int>(lines_.size()) < level) {
      lines_.push_back(ladder_.step_to(static_cast<int>(lines_.size()) + 1));
    }
    return lines_[level - 1];
  }

  // Drops the runs that are too short, and lists the rest as bursts.
  template <class Parent>
  void keep_long(std::vector<Span>& runs, int level, Parent parent_of) {
    const std::size_t first = bursts_.size();
    bursts_.resize(first + runs.size());
    std::size_t kept = 0;
    for (std::size_t i = 0; i < runs.size(); ++i) {
      const Span run = runs[i];
      if (run.end - run.begin < rules_.min_length) continue;
      bursts_[first + kept] = {run, level, parent_of(i), 1};
      runs[kept++] = run;
    }
    runs.resize(kept);
    bursts_.resize(first + kept);
    require_small(table_.level.size() + bursts_.size() - 1 <= kMostBursts,
                  "there are over 5,000,000 bursts",
                  {{"; raise ", "gamma"}, {" or ", "scale"}, {", or lower ", "max_level"}});
  }

  template <class Change>
  void for_each_column(Change change) {
    for (auto* column : {&table_.series, &table_.level, &table_.begin, &table_.end})
      change(*column);
    for (auto* column : {&table_.weight, &table_.sum_x, &table_.sum_w}) change(*column);
    if (times_ == nullptr) return;
    for (auto* column : {&table_.starts, &table_.ends}) change(*column);
  }

  // Each burst is followed by those inside it, so counting them gives its row without a sort.
  double enter() {
    for (auto i = bursts_.size() - 1; i > 0; --i)
      bursts_[bursts_[i].parent].rows += bursts_[i].rows;
    const auto first = static_cast<Index>(table_.level.size());
    const Index size = first + std::exchange(bursts_[0].rows, first);
    table_.series.resize(size, series_);
    for_each_column([=](auto& column) { column.resize(size); });
    double score = 0;
    for (std::size_t i = 1; i < bursts_.size(); ++i) {
      auto& [span, level, parent, rows] = bursts_[i];
      const Index row = bursts_[parent].rows;
      bursts_[parent].rows += std::exchange(rows, row + 1);
      if (times_ != nullptr) {
        table_.starts[row] = times_[span.begin];
        table_.ends[row] = times_[span.end];
      }
      const double x =
          times_ != nullptr ? times_[span.end] - times_[span.begin] : sum_over(steps_.x, span);
      const double w = sum_w(steps_, span);
      const double extra = lines_[level - 1].at(x, w);
      table_.level[row] = level;
      table_.begin[row] = span.begin;
      table_.end[row] = span.end;
      table_.weight[row] = -extra;
      table_.sum_x[row] = x;
      table_.sum_w[row] = w;
      score += rules_.climb + extra;
    }
    return score;
  }

  const simd::BurstLoops& loops_;
  const Steps& steps_;
  const double* times_;
  const Ladder& ladder_;
  const Rules& rules_;
  Index series_;
  BurstTable& table_;
  Cancel& cancel_;
  std::optional<RunFinder> finder_;
  std::vector<Line> lines_;    // from level 1 up
  std::vector<Burst> bursts_;  // level by level, after one that stands for level 0
};

// ln k!, by Stirling's series. std::lgamma writes a global, so threads may not share it.
double stirling(double k) {
  double product = 1;
  double z = k + 1;
  while (z < 16) product *= z++;
  const double inverse = 1 / z;
  const double r = inverse * inverse;
  const double series =
      (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * (1.0 / 1680)))) * inverse;
  const double shifted = (z - 0.5) * std::log(z) - z + 0.9189385332046727 + series;
  return product == 1 ? shifted : shifted - std::log(product);
}

// Most counts are small whole numbers, which are looked up.
double log_factorial(double k) {
  constexpr int kListed = 2048;
  static const std::array<double, kListed> listed = [] {
    std::array<double, kListed> values{};
    for (int i = 2; i < kListed; ++i) values[i] = stirling(i);
    return values;
  }();
  const int whole = k < kListed ? static_cast<int>(k) : 0;
  return whole == k ? listed[whole] : stirling(k);
}

}  // namespace

double decode(const Steps& steps, const Ladder& ladder, const Rules& rules, Index series,
              BurstTable& table, Cancel& cancel) {
  const simd::BurstLoops& loops = BURSTKIT_ACTIVE_LOOPS(kBurstLoops);
  const auto admit = [&](Span piece, Line line, double* to) {
    const double total = steps.admit(piece);
    fill_extra(loops, steps, line, piece, to);
    return total;
  };
  return Decoder(steps, nullptr, ladder, rules, series, table, cancel).run(admit);
}

double decode_times(const double* times, Index n, double least_gap, const Ladder& ladder,
                    const Rules& rules, float* rounded, BurstTable& table, Cancel& cancel) {
  const simd::GapLoops& loops = BURSTKIT_ACTIVE_LOOPS(kGapLoops);
  int power = 0;
  std::frexp((times[n] - times[0]) / static_cast<double>(n), &power);
  const double factor = std::ldexp(1.0, -power);
  const auto admit = [&](Span piece, Line line, double* to) {
    const simd::GapRange range =
        loops.round_with_line(times + piece.begin, piece.end - piece.begin, factor,
                              rounded + piece.begin, line.slope, line.intercept, to);
    return range.shortest > least_gap && range.longest <= kMostDelay ? range.total : NAN;
  };
  const Steps steps{nullptr, nullptr, n, {}};
  return Decoder(steps, times, ladder, rules, 0, table, cancel).run(admit);
}

void fill_levels(const Index* begin, const Index* end, Index count, Index n, std::int32_t* levels) {
  std::vector<Index> ends;  // of the bursts under way, one per level
  Index t = 0;
  const auto fill_to = [&](Index stop) {
    require(t <= stop && stop <= n, "bursts must be in order, and nest within the steps");
    std::fill(levels + t, levels + stop, static_cast<std::int32_t>(ends.size()));
    t = stop;
  };
  const auto reach = [&](Index stop) {
    for (; !ends.empty() && ends.back() <= stop; ends.pop_back()) fill_to(ends.back());
    fill_to(stop);
  };
  for (Index i = 0; i < count; ++i) {
    reach(begin[i]);
    ends.push_back(end[i]);
  }
  reach(n);
  require(ends.empty(), "bursts must end within the steps");
}

CountFits decode_counts(const double* counts, const double* totals, bool are_exposures, Index terms,
                        Index n, double scale, double gamma, int max_level, Index min_length,
                        Cancel& cancel) {
  CountFits fits{large_vector<std::int32_t>(terms * n, 0),
                 std::vector<double>(terms),
                 std::vector<double>(terms),
                 {}};
  std::vector<double> x = large_vector<double>(n, 0);
  std::vector<double> w = large_vector<double>(n, 0);
  const bool is_binomial = totals != nullptr && !are_exposures;
  std::vector<double> total_terms(totals != nullptr ? n : 0);
  for (Index t = 0; totals != nullptr && t < n; ++t) {
    require(!(totals[t] < 0) && !std::isinf(totals[t]), "totals must be finite and not negative");
    total_terms[t] = log_factorial(totals[t]);
  }
  for (Index term = 0; term < terms; ++term) {
    double known = 0;
    double constant = 0;  // the part of the score that no level changes
    for (Index t = 0; t < n; ++t) {
      const double count = counts[term * n + t];
      const double total = totals != nullptr ? totals[t] : 1;
      const bool missing = std::isnan(count + total);
      x[t] = missing ? 0 : count;
      w[t] = missing ? 0 : total;
      known += missing ? 0 : 1;
      if (missing || (totals != nullptr && count == 0)) continue;
      require(count >= 0 && !std::isinf(count), "counts must be finite and not negative");
      require(!is_binomial || count <= total, "counts must not exceed their totals");
      constant += log_factorial(count);
      if (is_binomial) constant += log_factorial(total - count) - total_terms[t];
      if (totals != nullptr && are_exposures) constant -= count * std::log(total);
    }
    cancel.poll(10 * n);
    const double exposure = sum_over(w.data(), {0, n});
    const Steps steps{x.data(), w.data(), n, [&](Span span) { return sum_over(x.data(), span); }};
    const double base = exposure > 0 ? sum_over(x.data(), {0, n}) / exposure : 0;
    fits.base[term] = base;
    if (base == 0 || (is_binomial && base >= 1)) continue;
    const Ladder ladder{is_binomial ? Model::kBinomial : Model::kPoisson, base, scale};
    const Rules rules{gamma * std::log(known), max_level, min_length};
    BurstTable& table = fits.table;
    const auto first = static_cast<Index>(table.level.size());
    fits.score[term] = constant + decode(steps, ladder, rules, term, table, cancel);
    fill_levels(table.begin.data() + first, table.end.data() + first,
                static_cast<Index>(table.level.size()) - first, n, &fits.levels[term * n]);
  }
  return fits;
}

void spread_ties(double* gaps, Index n, double resolution) {
  for (Index first = 0; first < n; ++first) {
    if (gaps[first] != 0) continue;
    Index after = first;
    while (after < n && gaps[after] == 0) ++after;
    const double width = after < n ? std::min(resolution, gaps[after]) : resolution;
    const double share = width / static_cast<double>(after - first + 1);
    std::fill(gaps + first, gaps + after, share);
    if (after < n) gaps[after] = (gaps[after] - width) + share;
    first = after;
  }
}

}  // namespace burstkit::bursts
