#include "spikem/period.hpp"

#include <algorithm>
#include <iterator>
#include <map>

#include "numeric/errors.hpp"
#include "spikem/lengths.hpp"
#include "spikem/ripple.hpp"

namespace burstkit::spikem {
namespace {

struct Candidate {
  double period;
  double chance;    // before the data
  double hint = 0;  // the nats that its wave saves in the plain fit's ripple
};

// Hours in a day, days in a week, months and weeks in a year, and other common ticks in a day, week
// or year.
constexpr std::array<Candidate, 11> kUsual{{{24, 0.4},
                                            {7, 0.2},
                                            {12, 0.1},
                                            {365.25 / 7, 0.09},
                                            {48, 0.03},
                                            {96, 0.03},
                                            {144, 0.03},
                                            {168, 0.03},
                                            {288, 0.03},
                                            {365.25, 0.03},
                                            {1440, 0.03}}};
constexpr double kShortest = 3;
constexpr double kFewestCycles = 3;  // without a calendar, fewer cannot be told from a second bump
constexpr int kFewestTicks = 12;     // to look for a cycle; fewer finds them in noise
// The nats that a wave must save before its period is worth a fit.
constexpr double kUsualHint = 1;
constexpr double kFreeHint = 6;
constexpr std::size_t kUsualTrials = 2;  // more misses fewer periods, at a whole fit each
// A rough fit earns a whole one over this share of the nats that it needs, or under these shares of
// the best error. Stricter shares save fits, and lose faint cycles.
constexpr double kPromisingSaving = 0.5;
constexpr double kPromisingUsualError = 0.7;
constexpr double kPromisingFreeError = 0.4;
// The spectrum is padded by this many doublings, up to this length. More is finer and slower.
constexpr int kPaddingDoublings = 3;
constexpr int kLongestPadded = 100'000;
// Changes of frequency, in cycles over the whole series.
constexpr double kSameFrequency = 0.1;  // nearer ones are not fitted twice
constexpr double kFirstStep = 0.25;     // a longer one may jump the minimum
constexpr double kFinest = 0.0005;      // a smaller one is not tried
constexpr int kMostRefinements = 40;

using Errors = std::map<double, double>;  // by frequency

// Downhill from the best so far, until a parabola through three can close in.
double next_frequency(const Errors& errors, double at, double step) {
  const auto best = errors.find(at);
  const auto above = std::next(best);
  if (above == errors.end()) return at + step;
  if (best == errors.begin()) return at - step;
  const auto below = std::prev(best);
  const double up = (above->second - best->second) / (above->first - at);
  const double down = (below->second - best->second) / (at - below->first);
  return at + (down * (above->first - at) - up * (at - below->first)) /
                  (up + down != 0 ? 2 * (up + down) : 1);
}

Solution refined(const FitRequest& request, Solution best, Cancel& cancel) {
  const double n = request.n;
  const double step = kFirstStep / n;
  const auto peak = static_cast<double>(std::max_element(best.fitted.begin(), best.fitted.end()) -
                                        best.fitted.begin());
  double at = 1 / best.params.period;
  Errors errors{{at, best.squared_error}};
  for (int i = 0; i < kMostRefinements; ++i) {
    double frequency = std::min(std::max(next_frequency(errors, at, step), 2 / n), 1 / kShortest);
    if (frequency == at && at == 1 / kShortest) {  // the best may lie just inside the bound
      const auto here = errors.find(at);
      frequency = (at + (here == errors.begin() ? at - step : std::prev(here)->first)) / 2;
    }
    if (!(std::abs(frequency - at) >= kFinest / n) || errors.count(frequency) > 0) break;
    Params near = best.params;
    near.period = 1 / frequency;
    near.phase = (peak + near.phase) * at / frequency - peak;  // keeps the cycle at the peak
    Solution trial = solve(request, near.period, near, Effort::kWhole, cancel);
    errors[frequency] = trial.squared_error;
    if (trial.squared_error < best.squared_error) best = std::move(trial), at = frequency;
  }
  return best;
}

int spectrum_size(int ticks) {
  int size = 4;
  while (size <= ticks) size *= 2;
  return ticks < kLongestPadded ? size << kPaddingDoublings : size;
}

class Choice {
 public:
  Choice(const FitRequest& request, const Calendar& calendar, int known, const Solution& plain,
         Cancel& cancel)
      : request_(request),
        calendar_(calendar),
        cancel_(cancel),
        known_(known),
        is_wanted_(request.held.amplitude > 0 || !std::isnan(request.held.phase)),
        size_(spectrum_size(calendar.ticks)),
        plain_(plain),
        ripple_(request, plain, cancel),
        shares_left_(ripple_.shares_left(size_)),
        best_(plain),
        best_gain_(is_wanted_ ? -HUGE_VAL : 0) {}

  Solution make() && {
    for (const Candidate& candidate : likeliest()) try_usual(candidate);
    if (!calendar_.periods && best_.squared_error > kExactFit * calendar_.ticks) try_strongest();
    return std::move(best_);
  }

 private:
  [[nodiscard]] std::vector<Candidate> likeliest() const {
    std::vector<Candidate> found;
    const auto consider = [&](Candidate candidate, double longest) {
      const bool fits = candidate.period >= kShortest && candidate.period <= longest;
      if (!fits) return;
      candidate.hint = ripple_.wave_saving(shares_left_[std::lrint(size_ / candidate.period)]);
      if (is_wanted_ || candidate.hint > kUsualHint) found.push_back(candidate);
    };
    if (calendar_.periods) {
      for (const double period : *calendar_.periods) consider({period, 1}, calendar_.ticks / 2.0);
    } else {
      for (const Candidate& usual : kUsual) consider(usual, calendar_.ticks / kFewestCycles);
    }
    std::stable_sort(found.begin(), found.end(),
                     [](const Candidate& a, const Candidate& b) { return a.hint > b.hint; });
    found.resize(std::min(found.size(), kUsualTrials));
    return found;
  }

  void try_usual(const Candidate& candidate) {
    const double cost = parameter_cost(known_, 2, 0) - std::log(candidate.chance);
    const double needed = cost + best_gain_;
    if (candidate.hint <= needed && !is_promising(candidate.period, needed, kPromisingUsualError))
      return;
    Solution trial = solve(request_, candidate.period, {}, Effort::kWhole, cancel_);
    // A cycle in the tail is real even if the loss, ruled by the peak, barely falls.
    const double hint = trial.squared_error < plain_.squared_error ? candidate.hint : -HUGE_VAL;
    const double gain = ripple_.saving(trial, needed, hint) - cost;
    if (gain > best_gain_) best_ = std::move(trial), best_gain_ = gain;
  }

  // Whether a rough fit with this period comes near enough to winning to deserve a whole one.
  [[nodiscard]] bool is_promising(double period, double needed, double error_share) const {
    const Solution rough = solve(request_, period, plain_.params, Effort::kScreen, cancel_);
    const double enough = kPromisingSaving * needed;
    return rough.squared_error < error_share * best_.squared_error ||
           ripple_.saving(rough, enough, -HUGE_VAL) > enough;
  }

  // The period whose wave saves most, if that is more than chance would give, or 0.
  [[nodiscard]] double strongest_period() const {
    const auto low = static_cast<int>(std::ceil(kFewestCycles * size_ / calendar_.ticks));
    const auto high = static_cast<int>(size_ / kShortest);
    if (low >= high) return 0;
    const auto best = std::min_element(shares_left_.begin() + low, shares_left_.begin() + high);
    if (ripple_.wave_saving(*best) < kFreeHint) return 0;
    return size_ / static_cast<double>(best - shares_left_.begin());
  }

  void try_strongest() {
    const double period = strongest_period();
    const double chosen = best_.params.period > 0 ? 1 / best_.params.period : 0;
    if (period == 0 || std::abs(1 / period - chosen) <= kSameFrequency / calendar_.ticks) return;
    // A free period is one of about n that can be told apart, and then a real to refine.
    const double cost = parameter_cost(known_, 3, 1);
    // It can also absorb misfit of the spike, so it must beat a usual period clearly.
    const double needed = cost + 2 * best_gain_;
    if (!is_promising(period, needed, kPromisingFreeError)) return;
    Solution trial = solve(request_, period, {}, Effort::kWhole, cancel_);
    if (!(ripple_.saving(trial, cost / 2, -HUGE_VAL) > cost / 2)) return;
    trial = refined(request_, std::move(trial), cancel_);
    if (trial.squared_error < best_.squared_error &&
        ripple_.saving(trial, needed, -HUGE_VAL) > needed) {
      best_ = std::move(trial);
    }
  }

  const FitRequest& request_;
  const Calendar& calendar_;
  Cancel& cancel_;
  int known_;
  bool is_wanted_;
  int size_;  // of the padded spectrum
  const Solution& plain_;
  Ripple ripple_;
  std::vector<double> shares_left_;
  Solution best_;
  double best_gain_;
};

}  // namespace

Solution solve_with_best_period(const FitRequest& request, const Calendar& calendar,
                                Cancel& cancel) {
  require(calendar.ticks > 0 && calendar.ticks <= request.n,
          "the calendar must have from one tick to as many as the counts");
  Solution plain = solve(request, 0, {}, Effort::kWhole, cancel);
  const auto known = static_cast<int>(std::count_if(request.counts, request.counts + request.n,
                                                    [](double count) { return count >= 0; }));
  if (request.held.amplitude == 0 || known < kFewestTicks ||
      plain.squared_error < kExactFit * calendar.ticks) {
    return plain;
  }
  return Choice(request, calendar, known, plain, cancel).make();
}

}  // namespace burstkit::spikem
