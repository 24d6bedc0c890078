#include "spikem/fit.hpp"

#include <algorithm>
#include <vector>

#include "numeric/denormals.hpp"
#include "numeric/errors.hpp"
#include "spikem/starts.hpp"

namespace burstkit::spikem {
namespace {

constexpr double kLargestAudience = 1e4;  // times the sum of the data
constexpr double kWeakest = 1e-4;
constexpr double kStrongest = 1e3;
constexpr double kSteepest = 8;
// In longer series most of the cost is background noise, so smaller shares of it matter.
constexpr double kOrdinaryLength = 400;
constexpr double kPerfectCost = 1e-13;  // per tick, with a peak of 1

// After `iterations`, at most `share` of the starts stay in, within `margin` times the best cost.
struct Round {
  int iterations;
  double share, margin;
};
constexpr Round kRounds[] = {{5, 0.4, 10}, {5, 0.2, 3}, {10, 0.1, 1.5}, {30, 0.1, 1.1}};

struct Candidate {
  Point x;
  SolverSummary summary;
  int birth = 0;  // once it has been rounded

  bool operator<(const Candidate& other) const { return summary.cost < other.summary.cost; }
};

// The box for exact fits, where kExtra is the exponent.
Box bounds_of(const FitRequest& request, const Objective& objective) {
  const Params& held = request.held;
  double total = 0;
  for (const double count : objective.counts()) total += std::isnan(count) ? 0 : count;
  Box box;
  box.lower << 1 / (kLargestAudience * total), kWeakest, 0, 0, 0, -HUGE_VAL, 0;
  box.upper << 1 / total, kStrongest, 20, 10, 1, HUGE_VAL, kSteepest;
  box.upper[kNoise] = std::min(box.upper[kNoise], request.guide.most_noise / objective.unit());
  Point fixed = point_of(held, objective.unit());
  fixed[kLogKick] = std::isnan(held.shock) ? NAN : 0;
  if (held.amplitude == 0) fixed[kAngle] = 0;
  for (int i = 0; i < kCoordinates; ++i) {
    if (!std::isnan(fixed[i])) box.lower[i] = box.upper[i] = fixed[i];
  }
  return box;
}

Box with_births(Box box, double first, double last) {
  box.lower[kExtra] = first;
  box.upper[kExtra] = last;
  return box;
}

class Search {
 public:
  Search(const FitRequest& request, Cancel& cancel)
      : objective_(request, cancel),
        held_(request.held),
        first_birth_(
            static_cast<int>(std::isnan(held_.birth) ? request.guide.first_birth : held_.birth)),
        last_birth_(static_cast<int>(std::isnan(held_.birth)
                                         ? std::min(request.guide.last_birth, request.n - 2.0)
                                         : held_.birth)),
        box_(bounds_of(request, objective_)),
        care_(std::min(1.0, kOrdinaryLength / request.n)),
        exact_solver_(box_.lower, box_.upper) {}

  FitResult from_scratch() {
    std::vector<Candidate> finalists;
    const std::vector<double> exponents =
        std::isnan(held_.exponent) ? std::vector<double>{1.5, 0.7, 3} : std::vector{held_.exponent};
    for (const double exponent : exponents) {
      objective_.prepare_sketch(exponent);
      std::vector<Candidate> field = shortlist(race());
      if (objective_.is_long()) field = {best_tick_by_tick(field)};
      if (objective_.size() > kOrdinaryLength) try_onset(field);
      for (Candidate& candidate : field) {
        candidate.x[kExtra] = exponent;
        finalists.push_back(exact_at(candidate, candidate.birth));
      }
    }
    return result_of(*std::min_element(finalists.begin(), finalists.end()));
  }

  FitResult from(const Params& near) {
    const int birth = static_cast<int>(std::clamp<double>(near.birth, first_birth_, last_birth_));
    return result_of(exact_at({point_of(near, objective_.unit()), {}}, birth));
  }

 private:
  void run_sketch(Candidate& candidate, const Box& box, int iterations) {
    const SolverOptions options{iterations, 1e-4 * care_, 1e-4, 1e-6,
                                std::min(candidate.summary.damping, 1.0)};
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.rough(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    candidate.summary = solver.minimize(sketch, candidate.x, options);
    // Without an amplitude the phase has no gradient. The opposite phase then leads downhill.
    if (candidate.x[kAmplitude] == 0 && box.lower[kAngle] < box.upper[kAngle]) {
      candidate.x[kAngle] += kTwoPi / 2;
      candidate.summary = solver.minimize(sketch, candidate.x, options);
    }
  }

  static bool alike(const Candidate& a, const Candidate& b) {
    const Point gap = (a.x - b.x).cwiseAbs();
    return gap[kExtra] < 1 && gap[kStrength] < 0.1 * a.x[kStrength] && gap[kAmplitude] < 0.1 &&
           a.x[kAmplitude] * std::abs(std::remainder(gap[kAngle], kTwoPi)) < 0.15;
  }

  // Sorts, and keeps the best `count` that differ and cost at most `margin` times the best.
  static void keep_best(std::vector<Candidate>& field, std::size_t count, double margin) {
    std::sort(field.begin(), field.end());
    std::size_t kept = 1;
    for (std::size_t i = 1; i < field.size() && kept < count; ++i) {
      if (!(field[i].summary.cost <= margin * field[0].summary.cost)) break;
      const auto same = [&](const Candidate& other) { return alike(other, field[i]); };
      if (std::none_of(field.data(), field.data() + kept, same)) field[kept++] = field[i];
    }
    field.resize(kept);
  }

  std::vector<Candidate> race() {
    const Box box = with_births(box_, first_birth_, last_birth_);
    std::vector<Candidate> field;
    for (const Point& start : starting_points(objective_, box)) {
      field.push_back({start, {0, 0.03}});
    }
    const auto starts = static_cast<double>(field.size());
    for (const Round& round : kRounds) {
      for (Candidate& candidate : field) {
        if (!candidate.summary.converged()) run_sketch(candidate, box, round.iterations);
      }
      keep_best(field, std::max(3, static_cast<int>(starts * round.share)), round.margin);
    }
    return field;
  }

  // Steps away from `best` in each direction while the cost falls, with strides that double.
  template <class FitAt>
  Candidate walk(Candidate best, FitAt fit_at) {
    for (const int direction : {1, -1}) {
      const int origin = best.birth;
      for (int stride = 1; stride > 0;) {
        const int birth = std::clamp(best.birth + direction * stride, first_birth_, last_birth_);
        if (birth == best.birth) break;
        const Candidate next = fit_at(best, birth);
        const bool better = next.summary.cost < best.summary.cost * (1 - 1e-6 * care_);
        if (better) best = next;
        stride = better ? 2 * stride : stride / 2;
      }
      if (best.birth != origin && std::abs(best.birth - origin) == 1) break;
    }
    return best;
  }

  // A slow rise can pass for a later, harder shock, with a ridge in the cost between the two.
  template <class FitAt>
  Candidate sweep_back(Candidate best, FitAt fit_at) {
    constexpr int kSteps = 24;
    const int origin = best.birth;
    const int top = top_after(origin);
    Candidate next = best;
    for (int step = 0; step < kSteps && next.birth > first_birth_; ++step) {
      next = fit_at(next, std::max(first_birth_, next.birth - 1 - (top - next.birth) / 16));
      best = std::min(best, next);
    }
    return best.birth == origin ? best : walk(best, fit_at);
  }

  std::vector<Candidate> shortlist(std::vector<Candidate> field) {
    const auto sketch_at = [&](Candidate candidate, int birth) {
      candidate.birth = birth;
      candidate.summary.damping = 1e-3;
      run_sketch(candidate, with_births(box_, birth, birth), 20);
      return candidate;
    };
    for (Candidate& candidate : field) {
      const auto nearest = static_cast<int>(std::lround(candidate.x[kExtra]));
      candidate = walk(sketch_at(candidate, nearest), sketch_at);
    }
    keep_best(field, 3, 1.05);
    if (objective_.is_long()) field[0] = sweep_back(field[0], sketch_at);
    // Once the population runs out, the cost has a dent for each tick at which that can happen.
    // More or less noise moves that tick.
    Candidate& best = field[0];
    for (const double factor : {1.3, 0.87, 1.1}) {
      for (int hops = 0; hops < 4 && best.x[kCrowding] > 0.9 * box_.upper[kCrowding]; ++hops) {
        Candidate hop = best;
        hop.x[kNoise] = factor * hop.x[kNoise] + (factor > 1.2 ? 0.01 : 0);
        hop.x[kStrength] *= std::pow(factor, 0.2);
        hop.x[kCrowding] = box_.upper[kCrowding];
        hop = sketch_at(hop, hop.birth);
        if (!(hop.summary.cost < best.summary.cost * 0.999)) break;
        best = walk(hop, sketch_at);
      }
    }
    keep_best(field, 3, 1.01);
    return field;
  }

  // Blocks blur the cycle's echo, which this mends for much less than the exact model would take.
  void finish_sketch(Candidate& candidate, const Box& box) {
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.sketch(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    candidate.summary = solver.minimize(sketch, candidate.x, {40, 1e-3 * care_, 1e-4, 1e-6, 1e-4});
    candidate.birth = static_cast<int>(std::lround(candidate.x[kExtra]));
  }

  Candidate best_tick_by_tick(std::vector<Candidate> field) {
    keep_best(field, 3, 1 + 0.05 * care_);
    for (Candidate& candidate : field) {
      finish_sketch(candidate, with_births(box_, first_birth_, last_birth_));
    }
    return *std::min_element(field.begin(), field.end());
  }

  [[nodiscard]] int top_after(int birth) const {
    const std::vector<double>& counts = objective_.counts();
    int top = birth + 1;
    for (int t = top; t < objective_.size(); ++t) {
      if (counts[t] > counts[top] || std::isnan(counts[top])) top = t;
    }
    return top;
  }

  // Adds the leader, moved to the sharpest onset near its birth, if it does as well there.
  void try_onset(std::vector<Candidate>& field) {
    const std::vector<double>& counts = objective_.counts();
    Candidate moved = field[0];
    const int top = top_after(moved.birth);
    moved.birth =
        sharpest_onset(counts, std::max(first_birth_, moved.birth - 2 * (top - moved.birth)),
                       std::min(last_birth_, top - 1));
    if (moved.birth == field[0].birth) return;
    const Box box = with_births(box_, moved.birth, moved.birth);
    moved.summary.damping = 1e-3;
    run_sketch(moved, box, 60);
    if (objective_.is_long()) finish_sketch(moved, box);
    if (!(moved.summary.cost < field[0].summary.cost * (1 + 0.01 * care_))) return;
    if (objective_.is_long()) field.clear();
    field.push_back(moved);
  }

  Candidate exact_at(Candidate candidate, int birth) {
    candidate.birth = birth;
    candidate.summary = exact_solver_.minimize(
        [&](const Point& x, Equations& out) { return objective_.exact(x, birth, out); },
        candidate.x, {300, 1e-7, 1e-6, 1e-10, 1e-4});
    // A near-perfect fit can creep on for ever, by amounts that no data could show.
    if (candidate.summary.cost < kPerfectCost * objective_.size())
      candidate.summary.stop = Stop::kCost;
    return candidate;
  }

  FitResult result_of(Candidate best) {
    best = walk(best, [&](const Candidate& from, int birth) { return exact_at(from, birth); });
    FitResult result{params_at(best.x, best.birth, held_.period, objective_.unit()),
                     2 * best.summary.cost,
                     best.summary,
                     objective_.evaluations(),
                     0,
                     0};
    for (int i = 0; i < kCoordinates; ++i) {
      if (box_.lower[i] == box_.upper[i]) continue;
      result.at_lower |= best.x[i] <= box_.lower[i] ? 1U << i : 0;
      result.at_upper |= best.x[i] >= box_.upper[i] ? 1U << i : 0;
    }
    if (!std::isnan(held_.shock)) result.params.shock = held_.shock;
    return result;
  }

  Objective objective_;
  Params held_;
  int first_birth_, last_birth_;
  Box box_;
  double care_;
  LevenbergMarquardt<kCoordinates> exact_solver_;
};

void check(const FitRequest& request) {
  require(request.n >= 3 && request.n <= kMaxTicks, "a fit needs from 3 to 10,000,000 ticks");
  bool positive = false;
  for (int t = 0; t < request.n; ++t) {
    const double count = request.counts[t];
    require(!(count < 0) && !std::isinf(count), "counts must be finite and not negative");
    positive |= count > 0;
  }
  require(positive, "a fit needs a positive count");
  const Params& held = request.held;
  require(!(held.birth < 0) && !(held.birth > request.n - 2),
          "a held birth must lie before the last tick");
  require(held.period >= 0 && !(held.exponent < 0), "period and exponent must not be negative");
  const Guide& guide = request.guide;
  require(guide.first_birth >= 0 && guide.first_birth <= request.n - 2 &&
              guide.first_birth <= guide.last_birth && guide.most_noise >= 0,
          "the range of births must include a tick before the last, and noise must have room");
  require(request.offset > 0, "the loss needs a positive offset");
}

}  // namespace

FitResult fit(const FitRequest& request, const std::optional<Params>& near, Cancel& cancel) {
  check(request);
  require(!near || near->birth >= 0, "the starting birth must not be negative");
  Search search(request, cancel);
  const FlushDenormals flush;
  return near ? search.from(*near) : search.from_scratch();
}

Equations equations_at(const FitRequest& request, const Params& params, bool sketch, int repeats,
                       Cancel& cancel) {
  check(request);
  require(params.birth >= 0 && params.birth < request.n && params.exponent >= 0 && repeats > 0,
          "the birth must be a tick of the series, the exponent not negative and repeats positive");
  Objective objective(request, cancel);
  objective.prepare_sketch(params.exponent);
  Point x = point_of(params, objective.unit());
  if (sketch) x[kExtra] = params.birth;
  Equations equations;
  const FlushDenormals flush;
  for (int i = 0; i < repeats; ++i) {
    if (sketch) {
      objective.sketch(x, equations);
    } else {
      objective.exact(x, static_cast<int>(params.birth), equations);
    }
  }
  return equations;
}

}  // namespace burstkit::spikem
