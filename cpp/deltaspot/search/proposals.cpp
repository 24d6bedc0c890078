#include "deltaspot/search/proposals.hpp"

#include <functional>
#include <numeric>
#include <utility>

#include "deltaspot/screen.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr int kResonances = 3;
constexpr int kMostMultiples = 24;     // of a period, at which the correlation is read
constexpr double kLeastResonance = 3;  // deviations
constexpr int kStepsAround = 2;        // periods to each side that are folded beside a resonant one
constexpr double kStep = 0.5;          // ticks by which the next period moves the last occurrence
constexpr double kAlike = 0.03;        // the relative gap within which two periods are one
constexpr double kLongestWithOvertones = 7;  // ticks
constexpr int kOutliers = 2;      // places that may stand above every occurrence of a cycle
constexpr double kLeastCap = 16;  // variances that one occurrence may always count for
constexpr double kScreenedPrice =
    0.5;  // share of the price of its place that a proposal must cover
constexpr double kStrongestGuess = 2;
constexpr int kWidestOnDates = 13;  // days; a longer season needs no exact date
constexpr int kEarliestOffset = -7, kLatestOffset = 30;

struct Proposal {
  CyclicShock cycle;
  double net;  // nats
};

// Less the saving that a shock at any tick would make, since a refit of the base takes that.
Screen centred(Screen screen) {
  for (std::size_t row = 0; row < screen.slope.size(); row += screen.stride) {
    Eigen::Map<Eigen::VectorXd> slope(&screen.slope[row], screen.n);
    const Eigen::Map<const Eigen::VectorXd> size(&screen.size[row], screen.n);
    slope -= size * (slope.sum() / (size.sum() + 1e-300));
  }
  return screen;
}

// What one occurrence may count for, so that a few great spikes cannot carry a cycle.
double cap_of(const Screen& screen, double variance) {
  const Values free(screen.widths.size());
  std::vector<int> rungs(screen.n);
  Values savings(screen.n);
  screen.best_widths(free.data(), rungs.data(), savings.data());
  Values tops(kOutliers + 1);
  for (int t = 1; t < screen.n - 1; ++t) {
    if (savings[t] > savings[t - 1] && savings[t] >= savings[t + 1]) tops.push_back(savings[t]);
  }
  std::nth_element(tops.begin(), tops.begin() + kOutliers, tops.end(), std::greater<>());
  return std::max(tops[kOutliers], kLeastCap * variance);
}

Values any_periods(const Problem& problem, const TrialModel& model, const Path& path, double cap) {
  const int n = problem.n;
  Values scores(path.ticks().residual, path.ticks().residual + n);
  for (double& score : scores) score = std::clamp(score, -std::sqrt(cap), std::sqrt(cap));
  Values periods;
  for (const double period : resonant_periods(scores, kResonances, problem.cancel)) {
    if (is_overtone(problem, period)) continue;
    for (int k = -kStepsAround; k <= kStepsAround; ++k)
      periods.push_back(period * (1 + kStep * k / n));
    periods.push_back(std::round(period));
  }
  for (const UsualPeriod& usual : problem.prices.usual) periods.push_back(usual.ticks);
  for (const CyclicShock& cycle : model.cycles) periods.push_back(cycle.period);
  return periods;
}

class Proposer {
 public:
  Proposer(const Problem& problem, const TrialModel& model, const Path& path)
      : problem_(problem),
        model_(model),
        screen_(centred({path, width_ladder(problem.n), problem.cancel})),
        cap_(cap_of(screen_, model.variance)),
        price_(problem.prices.strength / model.nats_per_square()) {}

  [[nodiscard]] double cap() const { return cap_; }

  void fold_periods(const Values& periods) {
    std::vector<int> fewest;
    for (const double period : periods)
      fewest.push_back(problem_.prices.fewest({period, 0, 1, {}}));
    const std::vector<Fold> folds = screen_.fold(periods, fewest, price_, cap_, problem_.cancel);
    for (std::size_t i = 0; i < periods.size(); ++i) {
      for (const bool is_free : {false, true}) {
        const Cycle& found = is_free ? folds[i].free : folds[i].shared;
        if (problem_.calendar.is_known() && periods[i] == kYear && found.width <= kWidestOnDates) {
          continue;  // its date says the same, and knows of leap years
        }
        add({periods[i], found.origin, found.width, {found.strength}}, is_free, found.saving);
      }
    }
  }

  // Every rule of one month, or of all months, and each offset from it.
  void fold_dates(std::optional<int> month) {
    for (int weekday = -1; weekday < 7; ++weekday) {
      Dates dates{month, weekday < 0 ? std::nullopt : std::optional(weekday), 0};
      const std::vector<int> anchors = problem_.calendar.ticks(dates);
      const int fewest = problem_.prices.fewest({period_of(dates), 0, 1, {}, dates});
      for (dates.offset = kEarliestOffset; dates.offset <= kLatestOffset; ++dates.offset) {
        // A date before the first of one month is already tried as a date in the month before.
        if (dates.offset < 0 && month && !dates.weekday) continue;
        for (std::size_t w = 0; w < screen_.widths.size(); ++w) {
          if (screen_.widths[w] <= kWidestOnDates) fold_anchors(dates, anchors, w, fewest);
        }
      }
      problem_.cancel.poll(static_cast<std::int64_t>(anchors.size()) * kLatestOffset);
    }
  }

  [[nodiscard]] std::vector<CyclicShock> best(std::size_t count) {
    std::stable_sort(found_.begin(), found_.end(),
                     [](const Proposal& a, const Proposal& b) { return a.net > b.net; });
    std::vector<CyclicShock> chosen;
    for (const Proposal& one : found_) {
      const auto is_alike = [&](const CyclicShock& other) {
        return other.is_shared() == one.cycle.is_shared() &&
               std::abs(one.cycle.period / other.period - 1) < kAlike;
      };
      if (chosen.size() == count) break;
      if (std::none_of(chosen.begin(), chosen.end(), is_alike)) chosen.push_back(one.cycle);
    }
    return chosen;
  }

 private:
  // As Screen::fold does for a period. The cycle may start at any of the anchors.
  void fold_anchors(const Dates& dates, const std::vector<int>& anchors, std::size_t rung,
                    int fewest) {
    const int width = screen_.widths[rung];
    double slope = 0;
    double size = 0;
    double gain = 0;
    int count = 0;
    std::array<Cycle, 2> best{};  // shared and free
    for (auto anchor = anchors.rbegin(); anchor != anchors.rend(); ++anchor) {
      const int t = *anchor + dates.offset;
      if (t < 0 || t >= problem_.n - 1) continue;
      const double own_size = screen_.size[rung * screen_.stride + t] + 1e-300;
      double own = screen_.slope[rung * screen_.stride + t];
      if (own * own > cap_ * own_size) own = std::copysign(std::sqrt(cap_ * own_size), own);
      slope += own;
      size += own_size;
      gain += std::max(own, 0.0) * own / own_size - price_;
      if (++count < fewest || slope <= 0) continue;
      const Cycle shared{static_cast<double>(t), width, slope / size, slope * slope / size};
      if (shared.saving > best[0].saving) best[0] = shared;
      if (gain > best[1].saving) best[1] = {shared.origin, width, shared.strength, gain};
    }
    for (const bool is_free : {false, true}) {
      const Cycle& found = best[is_free ? 1 : 0];
      double& record = records_[dates.month ? 1 : 0][is_free ? 1 : 0];
      if (found.saving * model_.nats_per_square() - kScreenedPrice * problem_.prices.tick <= record)
        continue;
      record =
          std::max(record, add({period_of(dates), found.origin, width, {found.strength}, dates},
                               is_free, found.saving));
    }
  }

  // Returns the nats that it would save.
  double add(CyclicShock cycle, bool is_free, double saving) {
    if (cycle.width == 0 || cycle.origin <= model_.base.onset - 1) return 0;
    const Prices& prices = problem_.prices;
    // Clear occurrences may lift the doubt, so it counts for little here.
    const double timing = std::min(prices.timing(cycle, model_.cycles.data(), model_.cycles.size()),
                                   2 * prices.tick + prices.real);
    const double net =
        saving * model_.nats_per_square() - timing - kScreenedPrice * prices.one_off(cycle.width);
    if (net <= 0) return 0;
    cycle.strengths[0] = std::min(cycle.strengths[0], kStrongestGuess);
    if (is_free) {
      if ((problem_.n - cycle.origin) / cycle.period > kMostFreeStrengths) return 0;
      cycle.strengths.push_back(cycle.strengths[0]);
    }
    found_.push_back({std::move(cycle), net});
    return net;
  }

  const Problem& problem_;
  const TrialModel& model_;
  Screen screen_;
  double cap_, price_;  // in squared residuals
  std::vector<Proposal> found_;
  double records_[2][2] = {};  // the best savings on dates: [monthly, yearly][shared, free]
};

}  // namespace

bool is_overtone(const Problem& problem, double period) {
  const auto is_whole = [](double x) { return std::abs(x / std::round(x) - 1) < kAlike; };
  const auto is_its_root = [&](const UsualPeriod& usual) {
    return usual.ticks <= kLongestWithOvertones && is_whole(usual.ticks / period);
  };
  const auto& usual = problem.prices.usual;
  return !is_whole(period) && std::any_of(usual.begin(), usual.end(), is_its_root);
}

Values resonant_periods(const Values& scores, int count, Cancel& cancel) {
  const auto n = static_cast<int>(scores.size());
  Eigen::VectorXf centred = Eigen::Map<const Eigen::VectorXd>(scores.data(), n).cast<float>();
  centred.array() -= centred.mean();
  const double variance = centred.squaredNorm() / static_cast<float>(n) + 1e-30;
  Values products(n + 1);
  for (int lag = 1; lag < n; ++lag) {
    products[lag] = centred.head(n - lag).dot(centred.tail(n - lag)) / variance;
    cancel.poll(n / 8);
  }
  // In deviations, if the scores were independent.
  const auto resonance = [&](double period, int multiples) {
    double sum = 0;
    double pairs = 0;
    for (int k = 1; k <= multiples && k * period < n - 1; ++k) {
      const auto lag = static_cast<int>(k * period);
      sum += products[lag] + (k * period - lag) * (products[lag + 1] - products[lag]);
      pairs += n - k * period;
    }
    return sum / std::sqrt(pairs);
  };
  std::vector<std::pair<double, double>> peaks;  // resonance and period
  double period = kShortestPeriod;
  while (period <= (n - 2) / 2.0) {
    const double score = resonance(period, kMostMultiples);
    if (score > kLeastResonance) peaks.emplace_back(score, period);
    period += kStep / std::min<double>(std::floor(n / period), kMostMultiples);
  }
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  Values found;
  for (const auto& peak : peaks) {
    const double rough = peak.second;
    const auto is_alike = [&](double other) { return std::abs(rough / other - 1) < kAlike; };
    if (static_cast<int>(found.size()) == count) break;
    if (std::any_of(found.begin(), found.end(), is_alike)) continue;
    // All the multiples tell the period more exactly.
    std::pair best(resonance(rough, n), rough);
    const auto steps = static_cast<int>(n / rough / kMostMultiples);
    for (int k = -steps; k <= steps; ++k) {
      const double near = rough * (1 + kStep * k / n);
      best = std::max(best, {resonance(near, n), near});
      cancel.poll(n);
    }
    found.push_back(best.second);
  }
  return found;
}

std::vector<CyclicShock> proposed_cycles(const Problem& problem, const TrialModel& model,
                                         const Path& path, Values periods, std::size_t count) {
  Proposer proposer(problem, model, path);
  const bool is_any = periods.empty();
  const auto is_wanted = [&](double period) {
    const auto is_near = [&](double other) { return std::abs(other / period - 1) < kAlike; };
    return problem.calendar.is_known() &&
           (is_any || std::any_of(periods.begin(), periods.end(), is_near));
  };
  if (is_wanted(kYear / 12)) proposer.fold_dates(std::nullopt);
  for (int month = 1; month <= 12 && problem.n > kYear && is_wanted(kYear); ++month) {
    proposer.fold_dates(month);
  }
  if (is_any) periods = any_periods(problem, model, path, proposer.cap());
  const auto is_unfit = [&](double period) {
    return period < kShortestPeriod || period >= problem.n - 2;
  };
  periods.erase(std::remove_if(periods.begin(), periods.end(), is_unfit), periods.end());
  std::sort(periods.begin(), periods.end());
  periods.erase(std::unique(periods.begin(), periods.end()), periods.end());
  proposer.fold_periods(periods);
  return proposer.best(count);
}

}  // namespace burstkit::deltaspot
