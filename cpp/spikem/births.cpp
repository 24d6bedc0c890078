#include "spikem/births.hpp"

#include <algorithm>
#include <utility>

#include "spikem/heat.hpp"

namespace burstkit::spikem {
namespace {

// Wider margins over the best cost miss fewer optima, and cost more fits.
constexpr double kWalkMargin = 1.1;      // to walk on
constexpr double kRoundedMargin = 1.05;  // once births are whole
constexpr double kFinalMargin = 1.01;
constexpr double kBlockSlack = 0.05;  // for the error of a sketch by blocks
constexpr double kOnsetSlack = 0.01;  // for a birth moved to the sharpest onset

constexpr Leg kWalkAbreast{/*iterations=*/12, /*tolerance=*/1e-3, /*holds_births=*/true,
                           kFinalMargin};
constexpr Leg kWalkSingly{/*iterations=*/20, /*tolerance=*/1e-4, /*holds_births=*/true};
constexpr Leg kOnset{/*iterations=*/60, /*tolerance=*/1e-4, /*holds_births=*/true};
// More damping takes safer and shorter first steps.
constexpr double kDampingAbreast = 1e-2;
constexpr double kDampingSingly = 1e-3;
constexpr SolverOptions kFinishSolver{/*max_iterations=*/40, /*cost_tolerance=*/1e-3,
                                      /*gradient_tolerance=*/1e-4, /*step_tolerance=*/1e-6,
                                      /*damping=*/1e-4};

// Births that a heat's spare lanes try, as ticks from the leader's.
constexpr int kFartherBirths[] = {2, -2, 4, -4, 8, -8, 16};
// A sweep back steps by this fraction of the way to the top. Finer steps reach less far.
constexpr int kSweepFraction = 16;

// Once the population runs out, the cost has a local minimum for each tick at which it can. A hop
// to more or less noise moves that tick. More hops find more minima, at a fit each.
constexpr double kHops[] = {1.3, 0.87, 1.1, 0.96, 1.03};  // factors of the noise
constexpr std::size_t kFewestHops = 3;                    // in a heat
constexpr int kMostHops = 4;                              // in a row
constexpr double kNearlyExhausted = 0.9;                  // the share of the population reached
constexpr double kHopStrengthPower = 0.2;                 // of the noise factor
constexpr double kHopCostShare = 0.999;  // a hop is kept below this share of the best cost

bool is_nearly_exhausted(const Candidate& candidate, const Box& box) {
  return candidate.x[kCrowding] > kNearlyExhausted * box.upper[kCrowding];
}

Candidate hopped(Candidate candidate, double factor, const Box& box) {
  candidate.x[kNoise] *= factor;
  candidate.x[kStrength] *= std::pow(factor, kHopStrengthPower);
  candidate.x[kCrowding] = box.upper[kCrowding];
  return candidate;
}

// Walks all the leaders at once: each heat tries the births beside theirs, and hops.
class WalkAbreast {
 public:
  WalkAbreast(Objective& objective, const SearchSpace& space)
      : objective_(objective), space_(space) {}

  std::vector<Candidate> run(std::vector<Candidate> field) {
    for (Candidate& candidate : field) {
      candidate.birth = candidate.nearest_birth();
      candidate.summary.cost = HUGE_VAL;
      walkers_.push_back({candidate, {}, kMostHops});
    }
    while (plan_heat()) run_heat();
    field.clear();
    for (Walker& walker : walkers_) {
      walker.best.lead = HUGE_VAL;
      for (const auto& [birth, cost] : walker.tried) {
        if (std::abs(birth - walker.best.birth) != 1) continue;
        walker.best.lead = std::min(walker.best.lead, cost - walker.best.summary.cost);
      }
      if (&walker != walkers_.data()) walker.best.lead = 0;  // its walk may have been cut short
      field.push_back(walker.best);
    }
    return field;
  }

 private:
  struct Walker {
    Candidate best;
    std::vector<std::pair<int, double>> tried;  // births and their costs
    int hops_left;
  };
  struct Trial {
    Candidate candidate;
    Walker* walker;
    bool is_hop;
  };

  void try_birth(Walker& walker, int ticks_later) {
    const int birth = walker.best.birth + ticks_later;
    const auto is_same = [&](const auto& entry) { return entry.first == birth; };
    if (birth < space_.first_birth || birth > space_.last_birth ||
        std::any_of(walker.tried.begin(), walker.tried.end(), is_same))
      return;
    trials_.push_back({walker.best, &walker, false});
    trials_.back().candidate.birth = birth;
  }

  // Returns whether anything is left to try.
  bool plan_heat() {
    trials_.clear();
    Walker& leader = walkers_[0];
    for (Walker& walker : walkers_) {
      if (walker.best.summary.cost > kWalkMargin * leader.best.summary.cost) break;
      for (const int ticks : {0, 1, -1}) try_birth(walker, ticks);
    }
    if (trials_.size() + kFewestHops <= simd::kAbreast && leader.hops_left > 0 &&
        is_nearly_exhausted(leader.best, space_.box)) {
      for (const double hop : kHops) {
        if (trials_.size() == simd::kAbreast) break;
        trials_.push_back({hopped(leader.best, hop, space_.box), &leader, true});
      }
    }
    for (const int ticks : kFartherBirths) {
      if (spare_lanes(trials_.size()) > 0) try_birth(leader, ticks);
    }
    return !trials_.empty();
  }

  void run_heat() {
    std::vector<Candidate*> runners;
    for (Trial& trial : trials_) {
      trial.candidate.summary.damping = kDampingAbreast;
      runners.push_back(&trial.candidate);
    }
    Walker& leader = walkers_[0];
    Leg leg = kWalkAbreast;
    leg.goal = leader.best.summary.cost;
    run_leg(objective_, space_, runners, leg);

    const int birth = leader.best.birth;
    const Candidate* best_hop = nullptr;
    for (const auto& [candidate, walker, is_hop] : trials_) {
      if (is_hop) {
        if (best_hop == nullptr || candidate < *best_hop) best_hop = &candidate;
        continue;
      }
      walker->tried.emplace_back(candidate.birth, candidate.summary.cost);
      if (space_.is_clearly_better(candidate, walker->best)) walker->best = candidate;
    }
    if (best_hop != nullptr) {
      const bool pays = best_hop->summary.cost < kHopCostShare * leader.best.summary.cost;
      leader.hops_left = pays || birth != leader.best.birth ? leader.hops_left - 1 : 0;
      if (pays) {
        leader.best = *best_hop;
        leader.tried = {{birth, best_hop->summary.cost}};
      }
    }
    std::sort(walkers_.begin(), walkers_.end(),
              [](const Walker& a, const Walker& b) { return a.best < b.best; });
  }

  Objective& objective_;
  const SearchSpace& space_;
  std::vector<Walker> walkers_;
  std::vector<Trial> trials_;
};

class Births {
 public:
  Births(Objective& objective, const SearchSpace& space) : objective_(objective), space_(space) {}

  std::vector<Candidate> run(std::vector<Candidate> field) {
    if (objective_.is_long()) {
      walk_singly(field);
    } else {
      field = WalkAbreast(objective_, space_).run(field);
    }
    keep_best(field, field.size(), kFinalMargin);
    if (objective_.is_long()) field = {best_tick_by_tick(field)};
    if (objective_.size() > kOrdinaryLength) try_onset(field);
    return field;
  }

 private:
  Candidate sketch_at(Candidate candidate, int birth, double goal = HUGE_VAL,
                      Leg leg = kWalkSingly) {
    candidate.birth = birth;
    candidate.lead = 0;
    candidate.summary.damping = kDampingSingly;
    leg.goal = goal;
    run_leg(objective_, space_, {&candidate}, leg);
    return candidate;
  }

  Candidate walk(const Candidate& start) {
    return space_.walk(start, [&](const Candidate& from, int birth, double goal) {
      return sketch_at(from, birth, goal);
    });
  }

  // A slow rise can pass for a later, harder shock, with a ridge in the cost between the two.
  Candidate sweep_back(Candidate best) {
    constexpr int kSteps = 24;
    const int origin = best.birth;
    const int top = objective_.top_after(origin);
    Candidate next = best;
    for (int step = 0; step < kSteps && next.birth > space_.first_birth; ++step) {
      next = sketch_at(
          next, std::max(space_.first_birth, next.birth - 1 - (top - next.birth) / kSweepFraction));
      best = std::min(best, next);
    }
    return best.birth == origin ? best : walk(best);
  }

  void walk_singly(std::vector<Candidate>& field) {
    for (Candidate& candidate : field) {
      candidate = walk(sketch_at(candidate, candidate.nearest_birth()));
    }
    keep_best(field, field.size(), kRoundedMargin);
    Candidate& best = field[0];
    best = sweep_back(best);
    for (const double hop : kHops) {
      for (int hops = 0; hops < kMostHops && is_nearly_exhausted(best, space_.box); ++hops) {
        const Candidate next = sketch_at(hopped(best, hop, space_.box), best.birth);
        if (!(next.summary.cost < best.summary.cost * kHopCostShare)) break;
        best = walk(next);
      }
    }
  }

  // Blocks average the cycle away. A sketch by ticks restores it, for less than the exact model.
  void finish_sketch(Candidate& candidate, const Box& box) {
    const auto sketch = [&](const Point& x, Equations& out) { return objective_.sketch(x, out); };
    LevenbergMarquardt<kCoordinates> solver(box.lower, box.upper);
    SolverOptions options = kFinishSolver;
    options.cost_tolerance *= space_.tolerance_scale;
    candidate.summary = solver.minimize(sketch, candidate.x, options);
    candidate.birth = candidate.nearest_birth();
  }

  Candidate best_tick_by_tick(std::vector<Candidate> field) {
    keep_best(field, field.size(), 1 + kBlockSlack * space_.tolerance_scale);
    for (Candidate& candidate : field) {
      finish_sketch(candidate, space_.with_any_birth());
    }
    return *std::min_element(field.begin(), field.end());
  }

  // Adds the leader, moved to the sharpest onset near its birth, if it does as well there.
  void try_onset(std::vector<Candidate>& field) {
    const std::vector<double>& counts = objective_.counts();
    Candidate moved = field[0];
    const int top = objective_.top_after(moved.birth);
    moved.birth =
        sharpest_onset(counts, std::max(space_.first_birth, moved.birth - 2 * (top - moved.birth)),
                       std::min(space_.last_birth, top - 1));
    if (moved.birth == field[0].birth) return;
    moved = sketch_at(moved, moved.birth, HUGE_VAL, kOnset);
    if (objective_.is_long()) finish_sketch(moved, space_.with_birth(moved.birth));
    if (!(moved.summary.cost < field[0].summary.cost * (1 + kOnsetSlack * space_.tolerance_scale)))
      return;
    if (objective_.is_long()) field.clear();
    field.push_back(moved);
  }

  Objective& objective_;
  const SearchSpace& space_;
};

}  // namespace

std::vector<Candidate> with_whole_births(Objective& objective, const SearchSpace& space,
                                         std::vector<Candidate> field) {
  return Births(objective, space).run(std::move(field));
}

}  // namespace burstkit::spikem
