#include "bursts/decode.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "bursts/too_large.hpp"
#include "numeric/errors.hpp"
#include "numeric/large_vector.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::bursts {
namespace {

constexpr std::size_t kMostBursts = 5'000'000;
// Higher levels are solved in pieces this long, which stay in the cache.
constexpr Index kCachedSteps = 65'536;

struct Burst {
  Span span;
  int level;
  double weight, sum_x, sum_w;
};

double sum_w(const Steps& steps, Span span) {
  return steps.w == nullptr ? static_cast<double>(span.end - span.begin) : sum_over(steps.w, span);
}

void fill_extra(const Steps& steps, Line line, Span piece, double* to) {
  const double* x = steps.x + piece.begin;
  const Index n = piece.end - piece.begin;
  if (steps.w == nullptr) {
    BURSTKIT_ACTIVE_LOOPS(kBurstLoops).line(x, n, line.slope, line.intercept, to);
    return;
  }
  const double* w = steps.w + piece.begin;
  for (Index t = 0; t < n; ++t) to[t] = line.slope * x[t] + line.intercept * w[t];
}

// Writes each step of `span` once. The bursts lie within it, in order of start and then level.
void fill_levels(const std::vector<Burst>& bursts, Span span, std::int32_t* levels) {
  std::vector<Index> ends;  // of the bursts under way, one per level
  Index t = span.begin;
  const auto fill_to = [&](Index end) {
    std::fill(levels + t, levels + end, static_cast<std::int32_t>(ends.size()));
    t = end;
  };
  const auto reach = [&](Index end) {
    for (; !ends.empty() && ends.back() <= end; ends.pop_back()) fill_to(ends.back());
    fill_to(end);
  };
  for (const Burst& burst : bursts) {
    reach(burst.span.begin);
    ends.push_back(burst.span.end);
  }
  reach(span.end);
}

void append(const std::vector<Burst>& bursts, Index series, BurstTable& table) {
  for (const Burst& burst : bursts) {
    table.series.push_back(series);
    table.level.push_back(burst.level);
    table.begin.push_back(burst.span.begin);
    table.end.push_back(burst.span.end);
    table.weight.push_back(burst.weight);
    table.sum_x.push_back(burst.sum_x);
    table.sum_w.push_back(burst.sum_w);
  }
}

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
              BurstTable& table, std::int32_t* levels, Cancel& cancel) {
  RunFinder finder(rules.climb, steps.n);
  double total = 0;
  const auto allows = [&](int level) { return level <= rules.max_level && ladder.has(level); };
  const auto runs_at = [&](int level, const std::vector<Span>& within) {
    if (!allows(level)) return std::vector<Span>{};
    const Line line = ladder.step_to(level);
    const auto fill = [&](Span piece, double* to) {
      cancel.poll(piece.end - piece.begin);
      if (level == 1) total += steps.admit(piece);
      fill_extra(steps, line, piece, to);
    };
    std::vector<Span> runs = finder.find(fill, within);
    const auto too_short = [&](Span run) { return run.end - run.begin < rules.min_length; };
    runs.erase(std::remove_if(runs.begin(), runs.end(), too_short), runs.end());
    return runs;
  };
  const Span all{0, steps.n};
  const std::vector<Span> lowest = runs_at(1, {all});
  double score = ladder.ground().at(allows(1) ? total : steps.admit(all), sum_w(steps, all));
  std::vector<Burst> found;
  Index done = 0;
  for (auto next = lowest.begin(); next != lowest.end();) {
    std::vector<Span> runs;
    for (; next != lowest.end() && (runs.empty() || next->end - done < kCachedSteps); ++next) {
      runs.push_back(*next);
    }
    const Index end = runs.back().end;
    found.clear();
    for (int level = 1; !runs.empty(); runs = runs_at(++level, runs)) {
      require_small(table.level.size() + found.size() + runs.size() <= kMostBursts,
                    "there are over 5,000,000 bursts",
                    {{"; raise ", "gamma"}, {" or ", "scale"}, {", or lower ", "max_level"}});
      const Line line = ladder.step_to(level);
      const auto below = static_cast<Index>(found.size());
      for (const Span& run : runs) {
        const double x = sum_over(steps.x, run);
        const double w = sum_w(steps, run);
        found.push_back({run, level, -line.at(x, w), x, w});
        score += rules.climb + line.at(x, w);
      }
      std::inplace_merge(
          found.begin(), found.begin() + below, found.end(),
          [](const Burst& a, const Burst& b) { return a.span.begin < b.span.begin; });
    }
    fill_levels(found, {done, end}, levels);
    append(found, series, table);
    done = end;
  }
  std::fill(levels + done, levels + steps.n, 0);
  return score;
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
    fits.score[term] =
        constant + decode(steps, ladder, rules, term, fits.table, &fits.levels[term * n], cancel);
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
