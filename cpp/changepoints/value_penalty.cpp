#include "changepoints/value_penalty.hpp"

#include <algorithm>
#include <limits>

#include "background/robust.hpp"
#include "changepoints/values.hpp"
#include "numeric/errors.hpp"

namespace burstkit::changepoints {
namespace {

using Series = std::vector<double>;

constexpr std::size_t kWindow = 5;     // a running median of this many passes over two stray values
constexpr double kFurthest = 3;        // standard deviations from that median
constexpr double kMedianStep = 0.954;  // between independent standard normal values
constexpr double kLeastVariance = 1e-26;  // of values scaled to 1: below this is rounding
constexpr std::size_t kMostRounds = 20;
constexpr double kUneven = 2;  // the mean squared step over the median one, where noise is uneven
constexpr double kShortLine = 12;  // ticks
// Two answers are compared under autoregressive noise of order 2, with Student's t shocks.
constexpr double kDegrees = 4;
constexpr int kScaleRounds = 12;

int parameters(bool line) { return line ? 2 : 1; }

double dot(const Series& a, const Series& b) {
  double total = 0;
  for (std::size_t i = 0; i < a.size(); ++i) total += a[i] * b[i];
  return total;
}

double median(Series values) {
  return background::quantile(values.data(), values.data() + values.size(), 0.5);
}

double median_of_five(const double* x) {
  const double low = std::max(std::min(x[0], x[1]), std::min(x[2], x[3]));
  const double high = std::min(std::max(x[0], x[1]), std::max(x[2], x[3]));
  return std::max(std::min(low, high), std::min(std::max(low, high), x[4]));
}

Series step_sizes(const Series& values) {
  Series sizes(values.size() - 1);
  for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::abs(values[i + 1] - values[i]);
  return sizes;
}

Series without_strays(const Series& values, double noise) {
  Series kept = values;
  if (noise == 0 || values.size() < kWindow) return kept;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const std::size_t first = std::min(i - std::min(i, kWindow / 2), values.size() - kWindow);
    const double middle = median_of_five(&values[first]);
    kept[i] = std::clamp(values[i], middle - kFurthest * noise, middle + kFurthest * noise);
  }
  return kept;
}

// The values `lag` ticks earlier, with the first one standing for those before it.
Series lagged(const Series& values, std::size_t lag) {
  Series earlier(values.size(), values[0]);
  for (std::size_t i = lag; i < values.size(); ++i) earlier[i] = values[i - lag];
  return earlier;
}

void subtract(Series& from, double share, const Series& other) {
  for (std::size_t i = 0; i < from.size(); ++i) from[i] -= share * other[i];
}

double student_deviance(Series squares, Cancel& cancel) {
  const auto n = static_cast<double>(squares.size());
  double scale = dot(squares, squares) / n + kLeastVariance;
  for (double& shock : squares) shock = shock * shock + kLeastVariance;
  for (int round = 0; round < kScaleRounds; ++round) {
    double total = 0;
    for (const double square : squares) total += square / (kDegrees * scale + square);
    scale *= (kDegrees + 1) * total / n;
    cancel.poll(static_cast<std::int64_t>(n));
  }
  double tails = 0;
  for (const double square : squares) tails += std::log(1 + square / (kDegrees * scale));
  return n * std::log(scale) + (kDegrees + 1) * tails;
}

// Minus twice the log-likelihood of the residuals, as noise that may be smooth and may jolt. A
// plainer model of the noise would lose to a chain of short segments on any smooth curve.
double deviance(const Series& residuals, Cancel& cancel) {
  const Series last = lagged(residuals, 1);
  Series before = lagged(residuals, 2);
  Series shocks = residuals;
  if (const double size = dot(last, last); size > 0) {
    subtract(shocks, dot(shocks, last) / size, last);
    subtract(before, dot(before, last) / size, last);
    const double rest = dot(before, before);
    const double rounding =
        std::numeric_limits<double>::epsilon() * static_cast<double>(last.size());
    if (rest > rounding * rounding * size) subtract(shocks, dot(shocks, before) / rest, before);
  }
  // Least squares is misled by jolts, so a random walk is tried as well.
  Series steps = residuals;
  subtract(steps, 1, last);
  return std::min(student_deviance(std::move(shocks), cancel),
                  student_deviance(std::move(steps), cancel));
}

// Searches of one series under one model.
class Trials {
 public:
  // `known` has the values at `ticks`, which rise and are all below `length`.
  Trials(const Series& known, const std::vector<int>& ticks, std::ptrdiff_t length, bool line,
         double price, Cancel& cancel)
      : known_(known),
        ticks_(ticks),
        values_(length, NAN),
        line_(line),
        price_(price),
        cancel_(cancel) {
    for (std::size_t i = 0; i < known.size(); ++i) values_[ticks[i]] = known[i];
  }

  // Searches and measures the noise in turn, until a number of changes comes up again.
  Chosen settle(double penalty) {
    for (std::vector<std::size_t> seen;;) {
      const Trial& trial = at(penalty);
      const std::size_t count = trial.chosen.ends.size();
      if (std::count(seen.begin(), seen.end(), count) > 0 || seen.size() == kMostRounds) {
        return trial.chosen;
      }
      seen.push_back(count);
      penalty = trial.asked;
    }
  }

  // The first of those that describe the series best.
  Chosen best(const std::vector<Chosen>& choices) {
    const auto differs = [&](const Chosen& other) { return other.ends != choices[0].ends; };
    if (std::none_of(choices.begin(), choices.end(), differs)) return choices[0];
    Series scores;
    for (const Chosen& choice : choices) scores.push_back(score(choice.ends));
    return choices[std::min_element(scores.begin(), scores.end()) - scores.begin()];
  }

  // The penalty that the residuals of these changes ask for.
  [[nodiscard]] double asked_by(const Changes& ends) const {
    const Series left = residuals(ends);
    const auto n = static_cast<double>(left.size());
    const double total = dot(left, left);
    double joint = 0;
    for (std::size_t i = 1; i < left.size(); ++i) joint += left[i] * left[i - 1];
    const double rho = std::clamp(total > 0 ? joint / total : 0, 0.0, (n - 1) / (n + 1));
    const double variance = std::max(total / std::max(freedom(ends), 1.0), kLeastVariance);
    return price_ * variance * (1 + rho) / (1 - rho);
  }

  [[nodiscard]] Series residuals(const Changes& ends) const {
    Series left(known_.size());
    std::size_t first = 0;
    for (const int end : ends) {
      std::size_t stop = first;
      while (stop < ticks_.size() && ticks_[stop] < end) ++stop;
      fit_segment(first, stop, left);
      first = stop;
    }
    fit_segment(first, known_.size(), left);
    cancel_.poll(static_cast<std::int64_t>(left.size()));
    return left;
  }

 private:
  struct Trial {
    Chosen chosen;
    double asked;
  };

  // Valid until the next call. Starts that meet ask for the same penalties from then on.
  const Trial& at(double penalty) {
    for (const Trial& trial : trials_) {
      if (trial.chosen.penalty == penalty) return trial;
    }
    const auto length = static_cast<std::ptrdiff_t>(values_.size());
    const Values values{values_.data(), length, 1, line_, parameters(line_) + 1, 1};
    Changes ends = penalised_values(values, penalty, cancel_);
    const double asked = asked_by(ends);
    return trials_.emplace_back(Trial{{std::move(ends), penalty}, asked});
  }

  [[nodiscard]] double freedom(const Changes& ends) const {
    const auto changes = static_cast<double>(ends.size());
    return static_cast<double>(known_.size()) - (changes + 1) * parameters(line_) - changes;
  }

  // Lower is better. With more parameters than half the values, a close fit shows nothing.
  double score(const Changes& ends) {
    if (!ends.empty() && 2 * freedom(ends) < static_cast<double>(known_.size())) return HUGE_VAL;
    return deviance(residuals(ends), cancel_) + price_ * static_cast<double>(ends.size());
  }

  void fit_segment(std::size_t first, std::size_t stop, Series& left) const {
    double mean = 0;
    double centre = 0;
    for (std::size_t i = first; i < stop; ++i) {
      mean += left[i] = known_[i] - known_[first];
      centre += ticks_[i];
    }
    mean /= static_cast<double>(stop - first);
    centre /= static_cast<double>(stop - first);
    for (std::size_t i = first; i < stop; ++i) left[i] -= mean;
    if (!line_) return;
    double spread = 0;
    double rise = 0;
    for (std::size_t i = first; i < stop; ++i) {
      const double run = ticks_[i] - centre;
      spread += run * run;
      rise += run * left[i];
    }
    const double slope = spread > 0 ? rise / spread : 0;
    for (std::size_t i = first; i < stop; ++i) left[i] -= slope * (ticks_[i] - centre);
  }

  const Series& known_;
  const std::vector<int>& ticks_;
  Series values_;  // by tick
  bool line_;
  double price_;  // of a change, in long-run variances
  Cancel& cancel_;
  std::vector<Trial> trials_;
};

double median_length(const Changes& ends, std::ptrdiff_t ticks) {
  Series bounds{0};
  bounds.insert(bounds.end(), ends.begin(), ends.end());
  bounds.push_back(static_cast<double>(ticks));
  return median(step_sizes(bounds));
}

}  // namespace

Chosen choose_changes(const double* values, std::ptrdiff_t ticks, bool line, double strength,
                      Cancel& cancel) {
  require(ticks <= 1'000'000'000, "give at most 1,000,000,000 values");
  require(strength > 0 && strength < 1e100, "strength must be above 0 and below 1e100");
  Series known;
  std::vector<int> known_ticks;
  for (int t = 0; t < ticks; ++t) {
    const double value = values[t];
    if (std::isnan(value)) continue;
    require(std::abs(value) <= 1, "the values must be within 1 of zero; rescale them");
    known.push_back(value);
    known_ticks.push_back(t);
  }
  const auto n = static_cast<double>(known.size());
  if (n < 2 * (parameters(line) + 1)) return {{}, HUGE_VAL};
  const double noise = median(step_sizes(known)) / kMedianStep;
  known = without_strays(known, noise);
  const double price = strength * std::log(n);
  const double least = price * std::max(noise * noise, kLeastVariance);
  Trials trials(known, known_ticks, ticks, line, price, cancel);
  std::vector<Chosen> choices{trials.settle(HUGE_VAL), trials.settle(least)};
  if (line && median_length(choices[1].ends, ticks) < kShortLine) {
    const Series level = trials.residuals({});
    Trials means(level, known_ticks, ticks, false, price, cancel);
    const Chosen steps = means.best({means.settle(HUGE_VAL), means.settle(least)});
    choices[1] = trials.settle(trials.asked_by(steps.ends));
  }
  // Where the noise is uneven, the median step is that of the quiet part, and far too small.
  const Series steps = step_sizes(known);
  const double typical = price * dot(steps, steps) / (n - 1) / 2;
  if (typical > kUneven * least) choices.push_back(trials.settle(typical));
  return trials.best(choices);
}

}  // namespace burstkit::changepoints
