#include "spikem/race.hpp"

#include <algorithm>

#include "spikem/heat.hpp"
#include "spikem/starts.hpp"

namespace burstkit::spikem {
namespace {

// After `iterations`, at most `share` of the starts stay in, within `margin` times the best cost.
struct Round {
  int iterations;
  double share, margin;
};
constexpr Round kRounds[] = {{5, 0.4, 10}, {5, 0.2, 3}, {10, 0.1, 1.5}, {30, 0.1, 1.1}};
constexpr Density kDensity{/*starts_per_birth=*/3, /*birth_spacing=*/1.3};
constexpr int kSmallestHeat = 4;  // fewer candidates are quicker one by one

// The quick race. More starts and steps screen out fewer real cycles, and save less time.
constexpr Round kQuickRounds[] = {{6, 0, 1}};
constexpr Density kQuickDensity{/*starts_per_birth=*/1, /*birth_spacing=*/3};
constexpr int kFewestQuickPhases = 5;
constexpr double kQuickAmplitude = 0.3;

// More finalists, and wider margins over the best cost, miss fewer optima and cost more fits.
constexpr int kFinalists = 3;
constexpr double kRoundedMargin = 1.05;  // once births are whole
constexpr double kFinalMargin = 1.01;
constexpr double kBlockSlack = 0.05;  // for the error of a sketch by blocks
constexpr double kOnsetSlack = 0.01;  // for a birth moved to the sharpest onset

// The sketch only ranks candidates, so its tolerances are loose. Tighter ones cost iterations.
constexpr double kRaceCostTolerance = 1e-4;
constexpr double kFinishCostTolerance = 1e-3;
constexpr double kGradientTolerance = 1e-4;
constexpr double kStepTolerance = 1e-6;
constexpr int kWalkIterations = 20;
constexpr int kFinishIterations = 40;
constexpr int kOnsetIterations = 60;
// More damping takes safer and shorter first steps, so it falls as the start gets better.
constexpr double kStartDamping = 0.03;
constexpr double kWalkDamping = 1e-3;
constexpr double kFinishDamping = 1e-4;

// Candidates this close count as one. Wider gaps save fits, and may merge distinct optima.
constexpr double kAlikeStrength = 0.1;  // as a share
constexpr double kAlikeAmplitude = 0.1;
constexpr double kAlikeArc = 0.15;  // amplitude times angle

// A sweep back steps by this fraction of the way to the top. Finer steps reach less far.
constexpr int kSweepFraction = 16;

// Hops between the local minima of an exhausted population. More hops find more, at a fit each.
struct Hop {
  double noise_factor, extra_noise;
};
constexpr Hop kHops[] = {{1.3, 0.01}, {0.87, 0}, {1.1, 0}};
constexpr int kMostHops = 4;
constexpr double kNearlyExhausted = 0.9;   // the share of the population reached
constexpr double kHopStrengthPower = 0.2;  // of the noise factor
constexpr double kHopCostShare = 0.999;    // a hop is kept below this share of the best cost

Box with_births(Box box, double first, double last) {
  box.lower[kExtra] = first;
  box.upper[kExtra] = last;
  return box;
}

class Race {
 public:
  Race(Objective& objective, const SearchSpace& space) : objective_(objective), space_(space) {}

  std::vector<Candidate> run() {
    const Box box = with_births(space_.box, space_.first_birth, space_.last_birth);
    std::vector<Candidate> field =
        shortlist(race(starting_points(objective_, box, kDensity), box, kRounds, kFinalists));
    if (objective_.is_long()) field = {best_tick_by_tick(field)};
    if (objective_.size() > kOrdinaryLength) try_onset(field);
    return field;
  }

  Candidate run_quickly(const Candidate& plain) {
    const Box box = with_births(space_.box, space_.first_birth, space_.last_birth);
    std::vector<Point> starts = starting_points(objective_, box, kQuickDensity);
    // Lanes that the last heat would leave idle take more phases.
    const int taken = static_cast<int>(starts.size()) + kFewestQuickPhases;
    const int phases =
        kFewestQuickPhases + (simd::kAbreast - taken % simd::kAbreast) % simd::kAbreast;
    for (int phase = 0; phase < phases; ++phase) {
      Point& start = starts.emplace_back(plain.x);
      start[kAmplitude] = kQuickAmplitude;
      start[kAngle] = kTwoPi * phase / phases;
      start[kExtra] = plain.birth;
    }
    const Candidate best = race(starts, box, kQuickRounds, 1)[0];
    return sketch_at(best, static_cast<int>(std::lround(best.x[kExtra])));
  }

 private:
  void minimize(Candidate& candidate, const Box& box, int iterations, double goal) {
    const SolverOptions options{
        iterations,     kRaceCostTolerance * space_.tolerance_scale, kGradientTolerance,
        kStepTolerance, std::min(candidate.summary.damping, 1.0),    goal};
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.rough(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    candidate.summary = solver.minimize(sketch, candidate.x, options);
  }

  // Without an amplitude the phase has no gradient. The opposite phase then leads downhill.
  static bool turn_if_flat(Candidate& candidate, const Box& box) {
    const bool is_flat = candidate.x[kAmplitude] == 0 && box.lower[kAngle] < box.upper[kAngle];
    if (is_flat) candidate.x[kAngle] += kTwoPi / 2;
    return is_flat;
  }

  void run_sketch(Candidate& candidate, const Box& box, int iterations, double goal = HUGE_VAL) {
    minimize(candidate, box, iterations, goal);
    if (turn_if_flat(candidate, box)) minimize(candidate, box, iterations, goal);
  }

  void run_heats(const std::vector<Candidate*>& runners, const Box& box, int iterations) {
    const auto total = static_cast<int>(runners.size());
    int done = 0;
    while (!objective_.is_long() && total - done >= kSmallestHeat) {
      const int count = std::min(total - done, simd::kAbreast);
      run_heat(objective_, box, &runners[done], count, iterations,
               kRaceCostTolerance * space_.tolerance_scale);
      done += count;
    }
    for (; done < total; ++done) minimize(*runners[done], box, iterations, HUGE_VAL);
  }

  void run_round(std::vector<Candidate>& field, const Box& box, int iterations) {
    std::vector<Candidate*> runners;
    for (Candidate& candidate : field) {
      if (!candidate.summary.converged()) runners.push_back(&candidate);
    }
    run_heats(runners, box, iterations);
    std::vector<Candidate*> turned;
    for (Candidate* runner : runners) {
      if (turn_if_flat(*runner, box)) turned.push_back(runner);
    }
    run_heats(turned, box, iterations);
  }

  Candidate sketch_at(Candidate candidate, int birth, double goal = HUGE_VAL) {
    candidate.birth = birth;
    candidate.summary.damping = kWalkDamping;
    run_sketch(candidate, with_births(space_.box, birth, birth), kWalkIterations, goal);
    return candidate;
  }

  Candidate walk(const Candidate& start) {
    return space_.walk(start, [&](const Candidate& from, int birth, double goal) {
      return sketch_at(from, birth, goal);
    });
  }

  static bool alike(const Candidate& a, const Candidate& b) {
    const Point gap = (a.x - b.x).cwiseAbs();
    return gap[kExtra] < 1 && gap[kStrength] < kAlikeStrength * a.x[kStrength] &&
           gap[kAmplitude] < kAlikeAmplitude &&
           a.x[kAmplitude] * std::abs(std::remainder(gap[kAngle], kTwoPi)) < kAlikeArc;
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

  template <class Rounds>
  std::vector<Candidate> race(const std::vector<Point>& starts, const Box& box,
                              const Rounds& rounds, int fewest) {
    std::vector<Candidate> field;
    field.reserve(starts.size());
    for (const Point& start : starts) {
      field.push_back({start, {0, kStartDamping}});
    }
    for (const Round& round : rounds) {
      run_round(field, box, round.iterations);
      const double places = static_cast<double>(starts.size()) * round.share;
      keep_best(field, std::max(fewest, static_cast<int>(places)), round.margin);
    }
    return field;
  }

  // A slow rise can pass for a later, harder shock, with a ridge in the cost between the two.
  Candidate sweep_back(Candidate best) {
    constexpr int kSteps = 24;
    const int origin = best.birth;
    const int top = top_after(origin);
    Candidate next = best;
    for (int step = 0; step < kSteps && next.birth > space_.first_birth; ++step) {
      next = sketch_at(
          next, std::max(space_.first_birth, next.birth - 1 - (top - next.birth) / kSweepFraction));
      best = std::min(best, next);
    }
    return best.birth == origin ? best : walk(best);
  }

  std::vector<Candidate> shortlist(std::vector<Candidate> field) {
    for (Candidate& candidate : field) {
      const auto nearest = static_cast<int>(std::lround(candidate.x[kExtra]));
      candidate = walk(sketch_at(candidate, nearest));
    }
    keep_best(field, kFinalists, kRoundedMargin);
    if (objective_.is_long()) field[0] = sweep_back(field[0]);
    // Once the population runs out, the cost has a local minimum for each tick at which it can.
    // More or less noise moves that tick.
    Candidate& best = field[0];
    for (const auto& [factor, extra_noise] : kHops) {
      for (int hops = 0;
           hops < kMostHops && best.x[kCrowding] > kNearlyExhausted * space_.box.upper[kCrowding];
           ++hops) {
        Candidate hop = best;
        hop.x[kNoise] = factor * hop.x[kNoise] + extra_noise;
        hop.x[kStrength] *= std::pow(factor, kHopStrengthPower);
        hop.x[kCrowding] = space_.box.upper[kCrowding];
        hop = sketch_at(hop, hop.birth);
        if (!(hop.summary.cost < best.summary.cost * kHopCostShare)) break;
        best = walk(hop);
      }
    }
    keep_best(field, kFinalists, kFinalMargin);
    return field;
  }

  // Blocks average the cycle away. A sketch by ticks restores it, for less than the exact model.
  void finish_sketch(Candidate& candidate, const Box& box) {
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.sketch(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    candidate.summary =
        solver.minimize(sketch, candidate.x,
                        {kFinishIterations, kFinishCostTolerance * space_.tolerance_scale,
                         kGradientTolerance, kStepTolerance, kFinishDamping});
    candidate.birth = static_cast<int>(std::lround(candidate.x[kExtra]));
  }

  Candidate best_tick_by_tick(std::vector<Candidate> field) {
    keep_best(field, kFinalists, 1 + kBlockSlack * space_.tolerance_scale);
    for (Candidate& candidate : field) {
      finish_sketch(candidate, with_births(space_.box, space_.first_birth, space_.last_birth));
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
        sharpest_onset(counts, std::max(space_.first_birth, moved.birth - 2 * (top - moved.birth)),
                       std::min(space_.last_birth, top - 1));
    if (moved.birth == field[0].birth) return;
    const Box box = with_births(space_.box, moved.birth, moved.birth);
    moved.summary.damping = kWalkDamping;
    run_sketch(moved, box, kOnsetIterations);
    if (objective_.is_long()) finish_sketch(moved, box);
    if (!(moved.summary.cost < field[0].summary.cost * (1 + kOnsetSlack * space_.tolerance_scale)))
      return;
    if (objective_.is_long()) field.clear();
    field.push_back(moved);
  }

  Objective& objective_;
  const SearchSpace& space_;
};

}  // namespace

std::vector<Candidate> finalists(Objective& objective, const SearchSpace& space, double exponent) {
  objective.prepare_sketch(exponent);
  return Race(objective, space).run();
}

Candidate quick_winner(Objective& objective, const SearchSpace& space, const Candidate& plain) {
  objective.prepare_sketch(plain.x[kExtra]);
  Candidate winner = Race(objective, space).run_quickly(plain);
  winner.x[kExtra] = plain.x[kExtra];
  return winner;
}

}  // namespace burstkit::spikem
