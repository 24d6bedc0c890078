#include "changepoints/one_mean.hpp"

#include <algorithm>
#include <set>

#include "numeric/large_vector.hpp"

namespace burstkit::changepoints {
namespace {

constexpr std::int64_t kMostStepsToSettle = 32;  // for each cell of the window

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

}  // namespace

template <class Visit>
void OneMean::look_back(int from, int end, const Layer& layer, double limit, Cancel& cancel,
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

bool OneMean::suits(const Values& values) {
  const auto is_present = [](double x) { return !std::isnan(x); };
  return values.columns == 1 && !values.line &&
         std::any_of(values.data, values.data + values.ticks, is_present);
}

Changes OneMean::penalised(double penalty, Cancel& cancel) const {
  if (stream_.count[stream_.n] < 2 * stream_.min_size) return {};
  const Layer layer = solved(penalty, cancel);
  return changes_up_to(start_of(stream_.n, layer, penalty, cancel), layer, penalty, cancel);
}

Changes OneMean::settled(double penalty, Cancel& cancel) const {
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

std::vector<Costs> OneMean::layers(const Cells& cells, int count, Cancel& cancel) const {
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

Layer OneMean::solved(double penalty, Cancel& cancel) const {
  Layer layer(stream_);
  layer.best[0] = -penalty;
  pruned_pass(stream_, layer, penalty, layer, cancel);
  return layer;
}

int OneMean::start_of(int end, const Layer& layer, double penalty, Cancel& cancel) const {
  const double tied = layer.best[end] + rounding();
  int start = layer.previous[end];
  look_back(start, end, layer, tied, cancel, [&](int i, double cost) {
    if (cost + penalty <= tied) start = i;
  });
  return start;
}

Changes OneMean::changes_up_to(int last, const Layer& layer, double penalty, Cancel& cancel) const {
  Changes changes;
  for (int t = last; t > 0; t = start_of(t, layer, penalty, cancel)) changes.push_back(ends_[t]);
  std::reverse(changes.begin(), changes.end());
  return changes;
}

Stream OneMean::totals(const Values& values) {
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

Costs OneMean::squares_of(const Cells& cells) const {
  Costs squares(cells.size() + 1);
  Compensated sum;
  for (int i = 0; i < cells.size(); ++i) {
    const double* cell = cells.at(i);
    const double mean = cell[Moments::kMeans] - centre_;
    squares[i + 1] = sum.add(cell[Moments::kRows] * mean * mean + cell[Moments::kError]);
  }
  return squares;
}

}  // namespace burstkit::changepoints
