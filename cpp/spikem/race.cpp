#include "spikem/race.hpp"

#include <algorithm>

#include "spikem/starts.hpp"

namespace burstkit::spikem {
namespace {

// After `iterations`, at most `share` of the starts stay in, within `margin` times the best cost.
struct Round {
  int iterations;
  double share, margin;
};
constexpr Round kRounds[] = {{5, 0.4, 10}, {5, 0.2, 3}, {10, 0.1, 1.5}, {30, 0.1, 1.1}};

Box with_births(Box box, double first, double last) {
  box.lower[kExtra] = first;
  box.upper[kExtra] = last;
  return box;
}

class Race {
 public:
  Race(Objective& objective, const SearchSpace& space) : objective_(objective), space_(space) {}

  std::vector<Candidate> run() {
    std::vector<Candidate> field = shortlist(race());
    if (objective_.is_long()) field = {best_tick_by_tick(field)};
    if (objective_.size() > kOrdinaryLength) try_onset(field);
    return field;
  }

 private:
  void run_sketch(Candidate& candidate, const Box& box, int iterations) {
    const SolverOptions options{iterations, 1e-4 * space_.care, 1e-4, 1e-6,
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
    const Box box = with_births(space_.box, space_.first_birth, space_.last_birth);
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

  // A slow rise can pass for a later, harder shock, with a ridge in the cost between the two.
  template <class FitAt>
  Candidate sweep_back(Candidate best, FitAt fit_at) {
    constexpr int kSteps = 24;
    const int origin = best.birth;
    const int top = top_after(origin);
    Candidate next = best;
    for (int step = 0; step < kSteps && next.birth > space_.first_birth; ++step) {
      next = fit_at(next, std::max(space_.first_birth, next.birth - 1 - (top - next.birth) / 16));
      best = std::min(best, next);
    }
    return best.birth == origin ? best : space_.walk(best, fit_at);
  }

  std::vector<Candidate> shortlist(std::vector<Candidate> field) {
    const auto sketch_at = [&](Candidate candidate, int birth) {
      candidate.birth = birth;
      candidate.summary.damping = 1e-3;
      run_sketch(candidate, with_births(space_.box, birth, birth), 20);
      return candidate;
    };
    for (Candidate& candidate : field) {
      const auto nearest = static_cast<int>(std::lround(candidate.x[kExtra]));
      candidate = space_.walk(sketch_at(candidate, nearest), sketch_at);
    }
    keep_best(field, 3, 1.05);
    if (objective_.is_long()) field[0] = sweep_back(field[0], sketch_at);
    // Once the population runs out, the cost has a dent for each tick at which that can happen.
    // More or less noise moves that tick.
    Candidate& best = field[0];
    for (const double factor : {1.3, 0.87, 1.1}) {
      for (int hops = 0; hops < 4 && best.x[kCrowding] > 0.9 * space_.box.upper[kCrowding];
           ++hops) {
        Candidate hop = best;
        hop.x[kNoise] = factor * hop.x[kNoise] + (factor > 1.2 ? 0.01 : 0);
        hop.x[kStrength] *= std::pow(factor, 0.2);
        hop.x[kCrowding] = space_.box.upper[kCrowding];
        hop = sketch_at(hop, hop.birth);
        if (!(hop.summary.cost < best.summary.cost * 0.999)) break;
        best = space_.walk(hop, sketch_at);
      }
    }
    keep_best(field, 3, 1.01);
    return field;
  }

  // Blocks blur the cycle's echo, which this mends for much less than the exact model would take.
  void finish_sketch(Candidate& candidate, const Box& box) {
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.sketch(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    candidate.summary =
        solver.minimize(sketch, candidate.x, {40, 1e-3 * space_.care, 1e-4, 1e-6, 1e-4});
    candidate.birth = static_cast<int>(std::lround(candidate.x[kExtra]));
  }

  Candidate best_tick_by_tick(std::vector<Candidate> field) {
    keep_best(field, 3, 1 + 0.05 * space_.care);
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
    moved.summary.damping = 1e-3;
    run_sketch(moved, box, 60);
    if (objective_.is_long()) finish_sketch(moved, box);
    if (!(moved.summary.cost < field[0].summary.cost * (1 + 0.01 * space_.care))) return;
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

}  // namespace burstkit::spikem
