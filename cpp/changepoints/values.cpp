#include "changepoints/values.hpp"

#include <algorithm>
#include <optional>

#include "changepoints/bounded_pass.hpp"
#include "changepoints/one_mean.hpp"
#include "numeric/errors.hpp"

namespace burstkit::changepoints {
namespace {

constexpr double kMostValueCells = 1e8;  // eight bytes each
// Running totals serve while their rounding is below this share of the penalty, or of the noise.
constexpr double kMostRounding = 1e-6;
constexpr double kTie = 2e-14;  // as a share of the cost
// Cells in a window. Longer ones round more, and shorter ones solve more of their cells twice.
constexpr std::ptrdiff_t kFirstWindow = 2048;
constexpr std::ptrdiff_t kLeastWindow = 64;

void check(const Values& values) {
  require(values.ticks <= 1'000'000'000 && values.columns >= 1,
          "give at least one column and at most 1,000,000,000 rows");
  require(values.min_size >= 1 && values.jump >= 1, "min_size and jump must be at least 1");
  const auto is_too_large = [](double x) { return std::abs(x) > 1e100; };
  require(std::none_of(values.data, values.data + values.ticks * values.columns, is_too_large),
          "the values must be within 1e100 of zero; rescale them");
}

Cells to_cells(const Values& values, Cancel& cancel) {
  const Moments moments{values.columns, values.line};
  const auto width = moments.width();
  const auto most = values.ticks / values.jump + 2;
  Cells cells{moments, static_cast<double>(values.min_size), large_vector(most * width, 0.0),
              std::vector<int>(most), std::vector<double>(most)};
  std::vector<double> one(width);
  const double* origin = nullptr;
  std::ptrdiff_t n = 0;
  for (std::ptrdiff_t from = 0, to = 0; from < values.ticks; from = to) {
    to = from + std::min(values.jump, values.ticks - from);
    double* cell = &cells.summaries[n * width];
    for (auto t = from; t < to; ++t) {
      const double* row = values.data + t * values.columns;
      if (std::any_of(row, row + values.columns, [](double x) { return std::isnan(x); })) continue;
      if (origin == nullptr) origin = row;
      const bool is_first = cell[Moments::kRows] == 0;
      double* into = is_first ? cell : one.data();
      into[Moments::kRows] = 1;
      if (values.line) into[moments.tick()] = static_cast<double>(t);
      for (std::ptrdiff_t c = 0; c < values.columns; ++c) {
        into[Moments::kMeans + c] = row[c] - origin[c];
      }
      if (!is_first) moments.merge(cell, one.data(), cell);
    }
    cancel.poll((to - from) * width);
    if (cell[Moments::kRows] == 0) continue;
    ++n;
    cells.ends[n] = static_cast<int>(to);
    cells.rows[n] = cells.rows[n - 1] + cell[Moments::kRows];
  }
  cells.ends.resize(n + 1);
  cells.rows.resize(n + 1);
  return cells;
}

int most_changes(const Cells& cells) {
  int segments = 0;
  for (int from = 0, t = 1; t <= cells.size(); ++t) {
    if (cells.rows[t] - cells.rows[from] < cells.min_size) continue;
    from = t;
    ++segments;
  }
  return std::max(segments - 1, 0);
}

// The passes break ties as their pruning happens to, so the answer is read from their costs alone.
// With a `penalty`, `prior` must be the optimum under it.
int last_start(const Cells& cells, const Costs& prior, std::optional<double> penalty, int end,
               double rounding, Cancel& cancel) {
  std::vector<double> tail(cells.moments.width());
  int start = 0;
  double lowest = HUGE_VAL;
  double enough = -HUGE_VAL;  // no start with so few rows before it can win
  for (int i = end - 1; i >= 0 && cells.rows[i] > enough; --i) {
    cells.moments.merge(cells.at(i), tail.data(), tail.data());
    cancel.poll(cells.moments.width());
    if (tail[Moments::kRows] < cells.min_size || std::isinf(prior[i])) continue;
    const double cost = prior[i] + penalty.value_or(0) + tail[Moments::kError];
    const double tied = lowest + rounding + kTie * std::abs(lowest);
    if (cost <= tied) {
      start = i;
      lowest = std::min(cost, lowest);
    } else if (penalty && cost - *penalty > tied) {
      enough = std::max(enough, cells.rows[i] - cells.min_size);
    }
  }
  return start;
}

Changes read_layers(const Cells& cells, const std::vector<Costs>& layers, double rounding,
                    Cancel& cancel) {
  Changes changes(layers.size() - 1);
  int end = cells.size();
  for (auto k = changes.size(); k > 0; --k) {
    end = last_start(cells, layers[k], std::nullopt, end, rounding, cancel);
    changes[k - 1] = cells.ends[end];
  }
  return changes;
}

// The median squared step between neighbouring cells of one column.
double usual_step(const Cells& cells) {
  std::vector<double> steps(cells.size() - 1);
  for (int i = 1; i < cells.size(); ++i) {
    steps[i - 1] = Moments::square(cells.at(i)[Moments::kMeans] - cells.at(i - 1)[Moments::kMeans]);
  }
  const auto middle = steps.begin() + (cells.size() - 1) / 2;
  std::nth_element(steps.begin(), middle, steps.end());
  return *middle;
}

// For any shape, and any size of step.
Changes by_merging(const Values& values, double penalty, Cancel& cancel) {
  const Cells cells = to_cells(values, cancel);
  if (most_changes(cells) == 0) return {};
  Costs best(cells.size() + 1, -penalty);
  bounded_pass(cells, best, penalty, best, cancel);
  Changes changes;
  for (int end = cells.size();;) {
    end = last_start(cells, best, penalty, end, 0, cancel);
    if (end == 0) break;
    changes.push_back(cells.ends[end]);
  }
  std::reverse(changes.begin(), changes.end());
  return changes;
}

// A mean that wanders far is too large for running totals, but not within a window. So the search
// starts afresh at the last change that each window settles, for as long as that works.
Changes by_windows(Values rest, double penalty, Cancel& cancel) {
  Changes changes;
  int done = 0;
  const auto append = [&](const Changes& found) {
    for (const int change : found) changes.push_back(done + change);
  };
  bool has_grown = false;
  for (std::ptrdiff_t cells = kFirstWindow; cells >= kLeastWindow;) {
    Values window = rest;
    const bool is_last = rest.ticks / rest.jump < cells;
    if (!is_last) window.ticks = cells * rest.jump;
    if (!OneMean::suits(window)) break;
    const OneMean mean(window);
    if (!(mean.rounding() < kMostRounding * penalty)) {
      if (has_grown) break;
      cells /= 2;
    } else if (is_last) {
      append(mean.penalised(penalty, cancel));
      return changes;
    } else {
      const Changes found = mean.settled(penalty, cancel);
      const int settled = found.empty() ? 0 : found.back();
      append(found);
      done += settled;
      rest.data += settled;
      rest.ticks -= settled;
      has_grown = settled < window.ticks / 2;
      if (has_grown) cells *= 2;
    }
  }
  append(by_merging(rest, penalty, cancel));
  return changes;
}

}  // namespace

Changes penalised_values(const Values& values, double penalty, Cancel& cancel) {
  require(penalty >= 0, "the penalty must not be negative");
  check(values);
  if (std::isinf(penalty)) return {};
  if (!OneMean::suits(values)) return by_merging(values, penalty, cancel);
  if (const OneMean mean(values); mean.rounding() < kMostRounding * penalty) {
    return mean.penalised(penalty, cancel);
  }
  return by_windows(values, penalty, cancel);
}

Changes counted_values(const Values& values, std::ptrdiff_t count, Cancel& cancel) {
  check(values);
  const Cells cells = to_cells(values, cancel);
  require(count >= 0 && count <= most_changes(cells),
          "there are too few values for that many changes; ask for fewer");
  require(static_cast<double>(count) * cells.size() <= kMostValueCells,
          "the search is too large to finish; ask for fewer changes, or give a penalty");
  if (count == 0) return {};
  if (OneMean::suits(values)) {
    const OneMean mean(values);
    if (mean.rounding() < kMostRounding * usual_step(cells)) {
      return read_layers(cells, mean.layers(cells, static_cast<int>(count), cancel),
                         mean.rounding(), cancel);
    }
  }
  std::vector<Costs> layers(count + 1, Costs(cells.size() + 1, HUGE_VAL));
  layers[0][0] = 0;
  for (int k = 0; k < count; ++k) bounded_pass(cells, layers[k], 0, layers[k + 1], cancel);
  return read_layers(cells, layers, 0, cancel);
}

}  // namespace burstkit::changepoints
