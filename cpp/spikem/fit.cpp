#include "spikem/fit.hpp"

#include <algorithm>
#include <iterator>
#include <vector>

#include "numeric/denormals.hpp"
#include "numeric/errors.hpp"
#include "spikem/heat.hpp"
#include "spikem/race.hpp"

namespace burstkit::spikem {
namespace {

// Bounds. Wider ones admit odder spikes, and let a parameter that the data leave open run further.
constexpr double kLargestAudience = 1e4;  // times the sum of the data
constexpr double kWeakest = 1e-4;
constexpr double kStrongest = 1e3;
constexpr double kLargestLogKick = 20;
constexpr double kMostNoise = 10;  // times the peak
constexpr double kSteepest = 8;
constexpr double kPerfectCost = 1e-13;  // per tick, with a peak of 1

// Where a free exponent starts. Each costs a whole race, and guards against a local minimum.
constexpr double kStartingExponents[] = {1.5, 0.7, 3};

// The last stage. Tighter tolerances cost exact evaluations, for digits that noise hides.
constexpr SolverOptions kExactSolver{/*max_iterations=*/300, /*cost_tolerance=*/1e-7,
                                     /*gradient_tolerance=*/1e-6, /*step_tolerance=*/1e-10,
                                     /*damping=*/1e-4};
// A neighbouring birth is dropped once this many steps could not make it the best. More drops
// fewer.
constexpr int kProbeIterations = 20;
// It is not tried at all if the sketch put it further behind than a multiple of the sketch's own
// error, plus shares of the cost and of the data's squares. The last covers a fit so close that the
// sketch's error is most of its cost.
constexpr double kDoubtPerError = 2;
constexpr double kDoubtPerCost = 0.01;
constexpr double kDoubtPerSquare = 1e-4;

Box bounds_of(const FitRequest& request, const Objective& objective) {
  const Params& held = request.held;
  double total = 0;
  for (const double count : objective.counts()) total += std::isnan(count) ? 0 : count;
  Box box;
  box.lower << 1 / (kLargestAudience * total), kWeakest, 0, 0, 0, -HUGE_VAL, 0;
  box.upper << 1 / total, kStrongest, kLargestLogKick, kMostNoise, 1, HUGE_VAL, kSteepest;
  box.upper[kNoise] = std::min(box.upper[kNoise], request.guide.most_noise / objective.unit());
  Point fixed = point_of(held, objective.unit());
  fixed[kLogKick] = std::isnan(held.shock) ? NAN : 0;
  if (held.amplitude == 0) fixed[kAngle] = 0;
  for (int i = 0; i < kCoordinates; ++i) {
    if (!std::isnan(fixed[i])) box.lower[i] = box.upper[i] = fixed[i];
  }
  return box;
}

SearchSpace space_of(const FitRequest& request, const Objective& objective) {
  const double held = request.held.birth;
  const double first = std::isnan(held) ? request.guide.first_birth : held;
  const double last = std::isnan(held) ? std::min(request.guide.last_birth, request.n - 2.0) : held;
  return {bounds_of(request, objective), static_cast<int>(first), static_cast<int>(last),
          std::min(1.0, kOrdinaryLength / request.n)};
}

class Search {
 public:
  Search(const FitRequest& request, Cancel& cancel)
      : objective_(request, cancel),
        held_(request.held),
        space_(space_of(request, objective_)),
        exact_solver_(space_.box.lower, space_.box.upper) {}

  FitResult from_scratch() {
    Candidate best{Point::Zero(), {NAN}};
    bool is_sure = false;  // of the best one's birth
    const std::vector<double> exponents =
        std::isnan(held_.exponent)
            ? std::vector<double>(std::begin(kStartingExponents), std::end(kStartingExponents))
            : std::vector{held_.exponent};
    for (const double exponent : exponents) {
      for (Candidate& candidate : finalists(objective_, space_, exponent)) {
        candidate.x[kExtra] = exponent;
        const Candidate exact = exact_at(candidate, candidate.birth);
        if (exact.summary.cost >= best.summary.cost) continue;
        best = exact;
        const double doubt =
            kDoubtPerError * std::abs(exact.summary.cost - candidate.summary.cost) +
            kDoubtPerCost * exact.summary.cost + kDoubtPerSquare * objective_.squares();
        is_sure = exponents.size() == 1 && candidate.lead > doubt;
      }
    }
    return result_of(is_sure ? best : walk(best));
  }

  FitResult from(const Params& near) {
    const Candidate start = candidate_of(near);
    return result_of(walk(exact_at(start, start.birth)));
  }

  FitResult quickly(const Params& plain) {
    return result_of(quick_winner(objective_, space_, candidate_of(plain)));
  }

 private:
  [[nodiscard]] Candidate candidate_of(const Params& params) const {
    const double birth = std::clamp<double>(params.birth, space_.first_birth, space_.last_birth);
    return {point_of(params, objective_.unit()), {}, static_cast<int>(birth)};
  }

  Candidate exact_at(Candidate candidate, int birth, const SolverOptions& options = kExactSolver) {
    candidate.birth = birth;
    candidate.summary = exact_solver_.minimize(
        [&](const Point& x, Equations& out) { return objective_.exact(x, birth, out); },
        candidate.x, options);
    // A near-perfect fit can creep on for ever, by amounts that no data could show.
    if (candidate.summary.cost < kPerfectCost * objective_.size())
      candidate.summary.stop = Stop::kCost;
    return candidate;
  }

  Candidate walk(const Candidate& start) {
    return space_.walk(start, [&](const Candidate& from, int birth, double goal) {
      SolverOptions probe = kExactSolver;
      probe.max_iterations = kProbeIterations;
      probe.goal = goal;
      const Candidate next = exact_at(from, birth, probe);
      const bool settled = next.summary.converged() || !(next.summary.cost < goal);
      return settled ? next : exact_at(next, birth);
    });
  }

  FitResult result_of(const Candidate& best) {
    FitResult result{params_at(best.x, best.birth, held_.period, objective_.unit()),
                     2 * best.summary.cost,
                     best.summary,
                     objective_.evaluations(),
                     {}};
    for (int i = 0; i < kCoordinates; ++i) {
      if (space_.box.lower[i] == space_.box.upper[i]) continue;
      const bool inverted = i == kCrowding;  // it is 1 / population
      if (best.x[i] >= space_.box.upper[i])
        result.bounds[i] = inverted ? Bound::kLower : Bound::kUpper;
      if (best.x[i] <= space_.box.lower[i])
        result.bounds[i] = inverted ? Bound::kUpper : Bound::kLower;
    }
    if (!std::isnan(held_.shock)) result.params.shock = held_.shock;
    return result;
  }

  Objective objective_;
  Params held_;
  SearchSpace space_;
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

FitResult screen(const FitRequest& request, const Params& plain, Cancel& cancel) {
  check(request);
  require(plain.birth >= 0 && plain.exponent >= 0,
          "the plain fit's birth and exponent must not be negative");
  Search search(request, cancel);
  const FlushDenormals flush;
  return search.quickly(plain);
}

Equations equations_at(const FitRequest& request, const Params& params, Evaluation how, int repeats,
                       Cancel& cancel) {
  check(request);
  require(params.birth >= 0 && params.birth < request.n && params.exponent >= 0 && repeats > 0,
          "the birth must be a tick of the series, the exponent not negative and repeats positive");
  Objective objective(request, cancel);
  objective.prepare_sketch(params.exponent);
  Point x = point_of(params, objective.unit());
  if (how != Evaluation::kExact) x[kExtra] = params.birth;
  Equations equations;
  const FlushDenormals flush;
  for (int i = 0; i < repeats; ++i) {
    if (how == Evaluation::kExact) {
      objective.exact(x, static_cast<int>(params.birth), equations);
    } else if (objective.is_long()) {
      objective.sketch(x, equations);
    } else {
      equations = in_last_lane(objective, x);
    }
  }
  return equations;
}

}  // namespace burstkit::spikem
