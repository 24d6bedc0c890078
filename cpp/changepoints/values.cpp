#include "changepoints/values.hpp"

#include <algorithm>
#include <optional>
#include <set>

#include "changepoints/bounded_pass.hpp"
#include "changepoints/pruned_pass.hpp"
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
constexpr std::int64_t kMostStepsToSettle = 32;  // for each cell of the window

using Costs = std::vector<double>;  // the least squared error, with penalties, up to each point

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

// The mean of one column, on the search that events use. Its costs leave out the squares.
class OneMean {
 public:
  // Its points are those of to_cells.
  explicit OneMean(const Values& values) : stream_(totals(values)) {}

  static bool suits(const Values& values) {
    const auto is_present = [](double x) { return !std::isnan(x); };
    return values.columns == 1 && !values.line &&
           std::any_of(values.data, values.data + values.ticks, is_present);
  }
  [[nodiscard]] double rounding() const { return 16 * stream_.tolerance; }

  Changes penalised(double penalty, Cancel& cancel) const {
    if (stream_.count[stream_.n] < 2 * stream_.min_size) return {};
    const Layer layer = solved(penalty, cancel);
    return changes_up_to(start_of(stream_.n, layer, penalty, cancel), layer, penalty, cancel);
  }

  // The first changes, which would stay whatever values came after these. They are those that the
  // best answers up to all the starts that may still win have in common. Gives none if finding
  // them would take long.
  Changes settled(double penalty, Cancel& cancel) const {
    if (stream_.count[stream_.n] < 2 * stream_.min_size) return {};
    const Layer layer = solved(penalty, cancel);
    const int newest = stream_.last_start(stream_.n);
    if (newest <= 0 || std::isinf(layer.best[newest])) return {};
    std::set<int> open;
    for (int i = newest; i <= stream_.n; ++i) open.insert(i);
    // A start that is a penalty behind the newest one, at that one's point, stays behind.
    look_back(newest, newest, layer, layer.best[newest] + penalty + 2 * rounding(), cancel,
              [&](int i, double cost) {
                if (cost <= layer.best[newest] + 2 * rounding()) open.insert(i);
              });
    for (std::int64_t steps = 0; open.size() > 1;) {
      const int end = open.extract(std::prev(open.end())).value();
      const int start = layer.previous[end];
      // Looking for a tie goes back about as far as the segment before.
      steps += start - layer.previous[start];
      if (steps > kMostStepsToSettle * stream_.n) return {};
      open.insert(start_of(end, layer, penalty, cancel));
    }
    return changes_up_to(*open.begin(), layer, penalty, cancel);
  }

  // Row k has k segments.
  std::vector<Costs> layers(const Cells& cells, int count, Cancel& cancel) const {
    const auto with_squares = [squares = squares_of(cells)](Costs costs) {
      for (std::size_t t = 0; t < squares.size(); ++t) costs[t] += squares[t];
      return costs;
    };
    std::vector<Costs> found;
    Layer top(stream_);
    top.best[0] = 0;
    found.push_back(with_squares(top.best));
    for (int k = 1; k <= count; ++k) {
      Layer next(stream_);
      if (k > 1) pruned_pass(stream_, top, 0, next, cancel);
      for (int t = stream_.first_end(0); k == 1 && t <= stream_.n; ++t) {
        next.best[t] = stream_.cost(0, t);
      }
      top = std::move(next);
      found.push_back(with_squares(top.best));
    }
    return found;
  }

 private:
  Layer solved(double penalty, Cancel& cancel) const {
    Layer layer(stream_);
    layer.best[0] = -penalty;
    pruned_pass(stream_, layer, penalty, layer, cancel);
    return layer;
  }

  // Calls visit(i, best[i] + cost(i, end)) for the starts before `from`, latest first. A cut never
  // raises a cost, so once that is above `limit`, so are the earlier ones with their penalty.
  template <class Visit>
  void look_back(int from, int end, const Layer& layer, double limit, Cancel& cancel,
                 Visit visit) const {
    double enough = -HUGE_VAL;
    for (int i = from - 1; i >= 0 && stream_.count[i] > enough; --i) {
      const double cost = layer.best[i] + stream_.cost(i, end);
      visit(i, cost);
      if (cost > limit && !std::isinf(cost)) {
        enough = std::max(enough, stream_.count[i] - stream_.min_size);
      }
      cancel.poll(1);
    }
  }

  // Of the last segment up to `end`. Ties are broken as by last_start, but from the running totals.
  int start_of(int end, const Layer& layer, double penalty, Cancel& cancel) const {
    const double tied = layer.best[end] + rounding();
    int start = layer.previous[end];
    look_back(start, end, layer, tied, cancel, [&](int i, double cost) {
      if (cost + penalty <= tied) start = i;
    });
    return start;
  }

  Changes changes_up_to(int last, const Layer& layer, double penalty, Cancel& cancel) const {
    Changes changes;
    for (int t = last; t > 0; t = start_of(t, layer, penalty, cancel)) changes.push_back(ends_[t]);
    std::reverse(changes.begin(), changes.end());
    return changes;
  }

  Stream totals(const Values& values) {
    const double* const data = values.data;
    origin_ = *std::find_if(data, data + values.ticks, [](double x) { return !std::isnan(x); });
    double rows = 0;
    for (std::ptrdiff_t t = 0; t < values.ticks; ++t) {
      centre_ += std::isnan(data[t]) ? 0 : data[t] - origin_;
      rows += std::isnan(data[t]) ? 0 : 1;
    }
    centre_ /= rows;
    const auto most = values.ticks / values.jump + 2;
    auto counts = with_room_for<double>(most);
    auto sums = with_room_for<double>(most);
    ends_.reserve(most);
    const auto add_point = [&](std::ptrdiff_t tick, double count, double total) {
      ends_.push_back(static_cast<int>(tick));
      counts.push_back(count);
      sums.push_back(total);
    };
    add_point(0, 0, 0);
    Compensated sum;
    double total = 0;
    double squares = 0;
    rows = 0;
    for (std::ptrdiff_t t = 0, left = values.jump; t < values.ticks; ++t) {
      if (!std::isnan(data[t])) {
        const double value = (data[t] - origin_) - centre_;
        total = sum.add(value);
        squares += value * value;
        ++rows;
      }
      if (--left > 0 && t + 1 < values.ticks) continue;
      left = values.jump;
      if (rows > counts.back()) add_point(t + 1, rows, total);
    }
    return {Family::kMean, std::move(counts), std::move(sums), static_cast<double>(values.min_size),
            squares};
  }

  // What the costs leave out, up to each point.
  [[nodiscard]] Costs squares_of(const Cells& cells) const {
    Costs squares(cells.size() + 1);
    Compensated sum;
    for (int i = 0; i < cells.size(); ++i) {
      const double* cell = cells.at(i);
      const double mean = cell[Moments::kMeans] - centre_;
      squares[i + 1] = sum.add(cell[Moments::kRows] * mean * mean + cell[Moments::kError]);
    }
    return squares;
  }

  // A running total whose rounding does not build up.
  struct Compensated {
    double add(double term) {
      const double next = total + term;
      const double taken = next - total;
      lost += (total - (next - taken)) + (term - taken);
      total = next;
      return total + lost;
    }
    double total = 0, lost = 0;
  };

  double origin_ = 0, centre_ = 0;  // the first value, and the mean less that
  std::vector<int> ends_;           // the tick at each point
  Stream stream_;
};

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
