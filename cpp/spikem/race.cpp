#include "spikem/race.hpp"

#include <algorithm>
#include <array>

#include "spikem/births.hpp"
#include "spikem/heat.hpp"
#include "spikem/starts.hpp"

namespace burstkit::spikem {
namespace {

// After `iterations`, at most `share` of the starts stay in, within `margin` times the best cost.
struct Round {
  int iterations;
  double share, margin;
  Detail detail = Detail::kFine;
  bool varies_leader = false;
};

struct Schedule {
  Density density;
  double tolerance;  // the sketch only ranks candidates, so it is loose
  double damping;    // more takes safer and shorter first steps
  std::array<Round, 4> rounds;
};
constexpr Schedule kInHeats{{/*starts_per_birth=*/2, /*birth_spacing=*/1.5, /*jumps=*/5},
                            /*tolerance=*/3e-3,
                            /*damping=*/0.1,
                            {{{4, 0.4, 10, Detail::kRough},
                              {3, 0.2, 2, Detail::kRough},
                              {6, 0.1, 1.5, Detail::kRough, /*varies_leader=*/true},
                              {8, 0, 1.2}}}};
// A held parameter or a logarithmic loss puts more ridges in the cost.
constexpr Schedule kOverRidges{{/*starts_per_birth=*/3, /*birth_spacing=*/1.3, /*jumps=*/5},
                               /*tolerance=*/1e-3,
                               /*damping=*/0.1,
                               {{{6, 0.4, 10, Detail::kRough},
                                 {5, 0.2, 3, Detail::kRough},
                                 {8, 0.1, 1.5, Detail::kFine, /*varies_leader=*/true},
                                 {20, 0, 1.2}}}};
constexpr Schedule kByBlocks{{/*starts_per_birth=*/3, /*birth_spacing=*/1.3, /*jumps=*/0},
                             /*tolerance=*/1e-4,
                             /*damping=*/0.03,
                             {{{5, 0.4, 10}, {5, 0.2, 3}, {10, 0.1, 1.5}, {30, 0.1, 1.1}}}};
constexpr double kPlainStartsPerBirth = 1.6;  // with no phase to guess
constexpr std::size_t kFinalists = 3;         // more miss fewer optima, and cost more fits
constexpr std::size_t kFewestVariations = 5;
constexpr double kVariationDamping = 3e-3;

// The quick race is one heat, and then one on whole births. More starts and steps screen out fewer
// real cycles, and save less time.
// The plain fit starts with each of these. At the faint one, the gradient picks the phase.
constexpr std::array kQuickAmplitudes{0.01, 0.4};
constexpr Density kQuickDensity{/*starts_per_birth=*/1, /*birth_spacing=*/2, /*jumps=*/1,
                                /*most=*/simd::kAbreast - kQuickAmplitudes.size()};
constexpr Round kQuickRound{5, 0, 2, Detail::kRough};
constexpr Leg kQuickFinish{/*iterations=*/4, /*tolerance=*/3e-3, /*holds_births=*/true,
                           /*margin=*/1};
constexpr double kQuickDamping = 1e-2;

Schedule schedule_for(const Objective& objective, const Box& box) {
  if (objective.is_long()) return kByBlocks;
  if (!box.is_free(kCrowding) || !box.is_free(kStrength) || !box.is_free(kLogKick) ||
      box.is_free(kAmplitude) != box.is_free(kAngle) ||
      objective.course(Detail::kRough).data.loss == simd::Loss::kLog) {
    return kOverRidges;
  }
  Schedule schedule = kInHeats;
  if (!box.is_free(kAngle)) schedule.density.starts_per_birth = kPlainStartsPerBirth;
  return schedule;
}

class Race {
 public:
  Race(Objective& objective, const SearchSpace& space, const std::vector<Point>& starts,
       const Schedule& schedule)
      : objective_(objective), space_(space), schedule_(schedule), entrants_(starts.size()) {
    field_.reserve(starts.size());
    for (const Point& start : starts) field_.push_back({start, {0, schedule.damping}});
  }

  // Best first.
  [[nodiscard]] const std::vector<Candidate>& field() const { return field_; }

  void run(const Round& round) {
    if (round.detail != detail_) {
      for (Candidate& candidate : field_) candidate.summary.stop = Stop::kIterations;
      detail_ = round.detail;
    }
    if (round.varies_leader) add_variations();
    run_leg(objective_, space_, runners(),
            {round.iterations, schedule_.tolerance, false, round.margin, HUGE_VAL, round.detail});
    keep_best(field_, places(round.share), round.margin);
  }

 private:
  std::vector<Candidate*> runners() {
    std::vector<Candidate*> unsettled;
    unsettled.reserve(field_.size());
    for (Candidate& candidate : field_) {
      if (!candidate.summary.converged()) unsettled.push_back(&candidate);
    }
    return unsettled;
  }

  // They take the lanes that would be idle.
  void add_variations() {
    const auto points = variations(objective_, space_.with_any_birth(), field_[0].x);
    const std::size_t room = kFewestVariations + spare_lanes(runners().size() + kFewestVariations);
    for (std::size_t i = 0; i < std::min(room, points.size()); ++i) {
      field_.push_back({points[i], {0, kVariationDamping}});
    }
  }

  [[nodiscard]] std::size_t places(double share) const {
    const double wanted = static_cast<double>(entrants_) * share;
    if (objective_.is_long() || share == 0)
      return std::max(static_cast<std::size_t>(wanted), kFinalists);
    return simd::kAbreast * std::max<std::size_t>(1, std::lround(wanted / simd::kAbreast));
  }

  Objective& objective_;
  const SearchSpace& space_;
  Schedule schedule_;
  std::size_t entrants_;
  std::vector<Candidate> field_;
  Detail detail_ = Detail::kRough;
};

}  // namespace

std::vector<Candidate> finalists(Objective& objective, const SearchSpace& space, double exponent) {
  objective.prepare_sketch(exponent);
  const Schedule schedule = schedule_for(objective, space.box);
  Race race(objective, space, starting_points(objective, space.with_any_birth(), schedule.density),
            schedule);
  for (const Round& round : schedule.rounds) race.run(round);
  return with_whole_births(objective, space, race.field());
}

Candidate quick_winner(Objective& objective, const SearchSpace& space, const Candidate& plain) {
  objective.prepare_sketch(plain.x[kExtra]);
  std::vector<Point> starts = starting_points(objective, space.with_any_birth(), kQuickDensity);
  for (const double amplitude : kQuickAmplitudes) {
    const double boost = 1 / (1 - amplitude / 2);  // makes up for the mean of the cycle
    starts.emplace_back() << plain.x[kCrowding], boost * plain.x[kStrength],
        log_kick(boost * kick_at(plain.x[kLogKick])), boost * plain.x[kNoise], amplitude, 0,
        plain.birth;
  }
  Race race(objective, space, starts, schedule_for(objective, space.box));
  race.run(kQuickRound);
  std::vector<Candidate> field;
  for (Candidate candidate : race.field()) {
    candidate.summary.damping = kQuickDamping;
    for (const double birth : {std::floor(candidate.x[kExtra]), std::ceil(candidate.x[kExtra])}) {
      candidate.birth = static_cast<int>(birth);
      field.push_back(candidate);
    }
  }
  std::vector<Candidate*> runners;
  runners.reserve(field.size());
  for (Candidate& candidate : field) runners.push_back(&candidate);
  run_leg(objective, space, runners, kQuickFinish);
  Candidate winner = *std::min_element(field.begin(), field.end());
  winner.x[kExtra] = plain.x[kExtra];
  return winner;
}

}  // namespace burstkit::spikem
