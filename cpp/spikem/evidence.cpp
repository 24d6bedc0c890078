#include "spikem/evidence.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <vector>

#include "numeric/errors.hpp"
#include "spikem/lengths.hpp"

namespace burstkit::spikem {
namespace {

// As multiples of the median: noise that grows with the level, as its root, or hardly at all.
constexpr std::array kOffsets{0.02, 0.5, 8.0};
// A longer memory would let noise trace any smooth spike, however tall.
constexpr std::array kMemories{0.0, 0.2, 0.4, 0.55, 0.7, 0.8};
constexpr double kLeastOffset = 1e-6;  // of the peak
// The ticks on each side of a step. With fewer, it may as well be a spike that is cut short.
constexpr int kShortestLevel = 8;
// A bump's rise doubles up to this share of the series, and its fall is as long or
// longer. Wider bumps are hard to tell from a background that wanders.
constexpr double kWidestRise = 0.125;
constexpr std::array kFallsPerRise{1.0, 2.0, 4.0};
constexpr double kShortestRise = 0.5;
constexpr double kLeastActivity = 0.05;  // less lets the division by the cycle blow up
// Added to each error, as a share of the data's squares. More ignores fainter spikes in exact data.
constexpr double kErrorFloor = 1e-7;
constexpr double kCollinear = 1e-9;  // the share left of a column that then adds nothing
// A short series pays as one of this length, since it knows less of its noise.
constexpr int kLeastPaidTicks = 40;
// Counts of more events than this are judged as Gaussian alone. More tests larger counts twice.
constexpr double kMostEvents = 100;
// The share of a steady level that stands in for a background that the fit left out. More forgives
// stray events, and blunts the spike.
constexpr double kSteadyShare = 0.1;
// Each fitted parameter can absorb one tick, which matters in a short series.
constexpr int kPlainParameters = 4;
constexpr int kCyclicParameters = 6;

enum Column : std::uint8_t { kLevel, kSine, kCosine, kLine, kStep, kSpike, kData, kColumns };
using Row = Eigen::Matrix<double, kColumns, 1>;
using Products = Eigen::Matrix<double, kColumns, kColumns>;

// The known ticks, with sizes as shares of the peak.
struct Known {
  std::vector<int> ticks;
  std::vector<double> counts;
  double peak = 0, median = 0, lower_quartile = 0;
  double grain = 0;                        // the smallest count above 0, if any count is 0
  double mean = 0, middle = 0, slope = 0;  // the least-squares line

  Known(const double* all, int n) {
    for (int t = 1; t < n; ++t) {
      if (std::isnan(all[t])) continue;
      ticks.push_back(t);
      counts.push_back(all[t]);
      peak = std::max(peak, all[t]);
    }
    if (peak == 0) return;
    for (double& count : counts) count /= peak;
    measure_levels();
    fit_line();
  }

  [[nodiscard]] int size() const { return static_cast<int>(ticks.size()); }
  [[nodiscard]] double offset(double multiple) const {
    return std::max(multiple * median + grain, kLeastOffset);
  }
  [[nodiscard]] std::vector<double> logarithms(double offset) const {
    std::vector<double> z(counts);
    for (double& value : z) value = std::log(value + offset);
    return z;
  }

 private:
  void measure_levels() {
    std::vector<double> sorted = counts;
    const auto half = sorted.begin() + size() / 2;
    const auto quarter = sorted.begin() + size() / 4;
    std::nth_element(sorted.begin(), half, sorted.end());
    median = *half;
    std::nth_element(sorted.begin(), quarter, half);
    lower_quartile = *quarter;
    if (*std::min_element(counts.begin(), counts.end()) > 0) return;
    grain = 1;
    for (const double count : counts) grain = count > 0 ? std::min(grain, count) : grain;
  }

  void fit_line() {
    mean = std::accumulate(counts.begin(), counts.end(), 0.0) / size();
    middle = std::accumulate(ticks.begin(), ticks.end(), 0.0) / size();
    double squares = 0;
    for (int i = 0; i < size(); ++i) {
      slope += (ticks[i] - middle) * counts[i];
      squares += (ticks[i] - middle) * (ticks[i] - middle);
    }
    slope = squares > 0 ? slope / squares : 0;
  }
};

// The position from which a second mean saves most, or 0 if there is no room for one.
int best_step(const std::vector<double>& z) {
  const int n = static_cast<int>(z.size());
  const double mean = std::accumulate(z.begin(), z.end(), 0.0) / n;
  double sum = 0;
  double most = 0;
  int best = 0;
  for (int i = 1; i <= n - kShortestLevel; ++i) {
    sum += z[i - 1] - mean;
    const double saving = sum * sum / i / (n - i);
    if (i < kShortestLevel || saving <= most) continue;
    most = saving;
    best = i;
  }
  return best;
}

// The fitted spike without its cycle.
std::vector<double> envelope(const Known& known, const double* fitted, const Params& params,
                             const CycleTable<double>& cycle) {
  const double angle = params.period > 0 ? kTwoPi * params.phase / params.period : 0;
  const double of_sine = std::cos(angle);
  const double of_cosine = std::sin(angle);
  // A fit that runs out of people falls to 0, which says nothing about its spike.
  const double least = std::max(known.lower_quartile, params.noise / known.peak);
  std::vector<double> curve;
  curve.reserve(known.size());
  for (const int t : known.ticks) {
    const double wave = cycle.sine[t] * of_sine + cycle.cosine[t] * of_cosine;
    const double activity = std::max(1 - params.amplitude / 2 * (1 + wave), kLeastActivity);
    curve.push_back(std::max(fitted[t] / known.peak / activity, least));
  }
  return curve;
}

// One side of a bump: the sums of its weights, of their squares, and of their products with data.
struct Side {
  double weights = 0, squares = 0, products = 0;

  // Takes in a value with the weight 1, and moves one tick away from it.
  void pass(double value, double keep) {
    weights = (weights + 1) * keep;
    squares = (squares + 1) * keep * keep;
    products = (products + value) * keep;
  }
};

// The bump with exponential sides that explains most of the logarithms, as counts.
std::vector<double> best_bump(const Known& known, Cancel& cancel) {
  const int n = known.size();
  const double offset = known.offset(kOffsets[1]);
  std::vector<double> z = known.logarithms(offset);
  const double mean = std::accumulate(z.begin(), z.end(), 0.0) / n;
  for (double& value : z) value -= mean;
  struct {
    double saving = 0, base = 0, height = 0, rise = 1, fall = 1;
    int top = 0;
  } best;
  std::vector<Side> before(n);
  for (int doublings = 0; std::ldexp(kShortestRise, doublings) <= kWidestRise * n; ++doublings) {
    const double rise = std::ldexp(kShortestRise, doublings);
    const double keep_before = std::exp(-1 / rise);
    for (int i = 1; i < n; ++i) {
      before[i] = before[i - 1];
      before[i].pass(z[i - 1], keep_before);
    }
    for (const double multiple : kFallsPerRise) {
      const double keep_after = std::exp(-1 / (multiple * rise));
      Side after;
      for (int i = n - 1; i >= 0; --i) {
        const double weights = before[i].weights + 1 + after.weights;
        const double products = before[i].products + z[i] + after.products;
        const double height =
            products / (before[i].squares + 1 + after.squares - weights * weights / n);
        if (height > 0 && height * products > best.saving)
          best = {height * products, mean - height * weights / n, height, rise, multiple * rise, i};
        after.pass(z[i], keep_after);
      }
      cancel.poll(n);
    }
  }
  for (int i = 0; i < n; ++i) {
    const double age = i < best.top ? (best.top - i) / best.rise : (i - best.top) / best.fall;
    z[i] = std::max(std::exp(best.base + best.height * std::exp(-age)) - offset, 0.0);
  }
  return z;
}

// The sums from which the products of the columns follow for any memory.
struct Sums {
  Products same = Products::Zero(), lagged = Products::Zero(), ends = Products::Zero();
  double mean_log = 0;

  [[nodiscard]] Products whitened(double memory) const {
    return same + memory * memory * (same - ends) - memory * (lagged + lagged.transpose());
  }
};

Sums sums_of(const Known& known, const std::vector<double>& curve, const CycleTable<double>& cycle,
             double offset, Cancel& cancel) {
  const std::vector<double> z = known.logarithms(offset);
  const int step = best_step(z);
  Sums sums;
  sums.mean_log = std::accumulate(z.begin(), z.end(), 0.0) / known.size();
  const auto scaled = [&](double count) { return std::log(count + offset) - sums.mean_log; };
  Row before = Row::Zero();
  for (int i = 0; i < known.size(); ++i) {
    const int t = known.ticks[i];
    Row row;
    row << 1, cycle.sine[t], cycle.cosine[t],
        scaled(std::max(known.mean + known.slope * (t - known.middle), 0.0)), i < step ? 1 : 0,
        scaled(curve[i]), z[i] - sums.mean_log;
    sums.same.noalias() += row * row.transpose();
    sums.lagged.noalias() += row * before.transpose();
    if (i == 0 || i == known.size() - 1) sums.ends.noalias() += row * row.transpose();
    before = row;
    cancel.poll(Products::SizeAtCompileTime);
  }
  return sums;
}

// Leaves the products of what `column` does not explain. `original` tells rounding from substance.
void project_out(Products& products, Column column, const Products& original) {
  const double pivot = products(column, column);
  if (!(pivot > kCollinear * original(column, column))) return;
  const Row along = products.col(column);
  products.noalias() -= along * (along.transpose() / pivot);
}

double saving_of(const std::vector<double>& curve, const Known& known,
                 const CycleTable<double>& cycle, int spare, Cancel& cancel) {
  const double real_cost = std::log(known.size()) / 2;
  const std::array<std::pair<Column, double>, 3> trends{
      {{kLevel, 0}, {kLine, real_cost}, {kStep, 2 * real_cost}}};
  double without = HUGE_VAL;
  double with = HUGE_VAL;
  for (const double multiple : kOffsets) {
    const Sums sums = sums_of(known, curve, cycle, known.offset(multiple), cancel);
    const double floor = kErrorFloor * sums.same(kData, kData);
    if (!(floor > 0)) return 0;
    for (const double memory : kMemories) {
      const Products original = sums.whitened(memory);
      Products steady = original;
      for (const Column column : {kLevel, kSine, kCosine}) project_out(steady, column, original);
      // The mean logarithm is the Jacobian, which makes lengths comparable between offsets.
      const double shared = spare * sums.mean_log - std::log1p(-memory * memory) / 2;
      const auto length = [&](const Products& left) {
        return shared + spare / 2.0 * std::log(std::max(left(kData, kData), 0.0) + floor);
      };
      for (const auto& [trend, cost] : trends) {
        Products left = steady;
        project_out(left, trend, original);
        without = std::min(without, length(left) + cost);
        if (left(kSpike, kData) > 0) project_out(left, kSpike, original);
        with = std::min(with, length(left) + cost);
      }
    }
  }
  return without - with;
}

// The spike's Poisson saving if the counts are a few whole events per tick, and otherwise infinity.
double saving_in_events(const double* counts, const double* fitted, int n) {
  double unit = HUGE_VAL;
  for (int t = 1; t < n; ++t) {
    if (counts[t] > 0) unit = std::min(unit, counts[t]);
  }
  if (std::count(counts + 1, counts + n, unit) < 2) return HUGE_VAL;
  if (std::count(counts + 1, counts + n, 0.0) == 0) return HUGE_VAL;
  double total = 0;
  int known = 0;
  for (int t = 1; t < n; ++t) {
    if (std::isnan(counts[t])) continue;
    const double events = counts[t] / unit;
    if (counts[t] > kMostEvents * unit || std::abs(events - std::round(events)) > 1e-6) {
      return HUGE_VAL;
    }
    total += events;
    ++known;
  }
  const double mean = total / known;
  double saving = total;
  for (int t = 1; t < n; ++t) {
    if (std::isnan(counts[t])) continue;
    const double rate = (1 - kSteadyShare) * fitted[t] / unit + kSteadyShare * mean;
    saving += counts[t] / unit * std::log(rate / mean) - rate;
  }
  return saving;
}

}  // namespace

double evidence(const double* counts, const double* fitted, int n, const Params& params,
                double enough, Cancel& cancel) {
  require(n >= 0 && n <= kMaxTicks, "the number of ticks must be from 0 to 10,000,000");
  const Known known(counts, n);
  if (known.peak == 0 || known.size() < 2) return 0;
  const CycleTable<double> cycle(params.period, n);
  const int spare =
      std::max(known.size() - (params.period > 0 ? kCyclicParameters : kPlainParameters), 1);
  const double own = saving_of(envelope(known, fitted, params, cycle), known, cycle, spare, cancel);
  if (own > enough) return own;
  return std::max(own, saving_of(best_bump(known, cancel), known, cycle, spare, cancel));
}

bool beats_background(const double* counts, const double* fitted, int n, const Params& params,
                      Cancel& cancel) {
  require(n > 0, "give at least one count");
  const auto known =
      static_cast<int>(std::count_if(counts + 1, counts + n, [](double x) { return x >= 0; }));
  const double cost =
      parameter_cost(std::max(known, kLeastPaidTicks), 2, 1);  // height, width, time
  return evidence(counts, fitted, n, params, cost, cancel) > cost &&
         saving_in_events(counts, fitted, n) > parameter_cost(known, 3, 1);
}

}  // namespace burstkit::spikem
