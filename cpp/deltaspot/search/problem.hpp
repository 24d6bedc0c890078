// One series, on which trial models are fitted and priced. A model's cost in nats is
//
//   (known ticks / 2) ln(variance of the residuals) + the prices of its shocks and growth
//
// with residuals as in path.hpp, at the memory that suits the model best.
#pragma once

#include <vector>

#include "deltaspot/fit.hpp"
#include "deltaspot/search/noise.hpp"
#include "deltaspot/search/prices.hpp"

namespace burstkit::deltaspot {

using Base = std::array<double, kCoordinates>;
constexpr Base kLowest = {1e-4, -0.09, 0.1, 0.03, -18, 0, -0.9};
constexpr Base kHighest = {1, 2, 0.99, 1, 0, 100, 20};
// The time for a step of a fit grows as the square of the number of strengths.
constexpr std::size_t kMostStrengths = 600;

struct Effort {
  int iterations;
  double tolerance;
};
constexpr Effort kNoFit{0, 1}, kBrief{5, 5e-4}, kUsual{12, 2e-4}, kThorough{30, 1e-4};

class Problem {
 public:
  // `counts` are finite and not negative, or NaN where missing, and one is positive. They are
  // judged as logarithms, or else as plain square roots.
  Problem(const Values& counts, bool is_logarithmic, std::vector<UsualPeriod> usual,
          Calendar calendar, Cancel& cancel);

  // The first tick of each occurrence that shows within the series.
  [[nodiscard]] std::vector<int> begins(const CyclicShock& cycle) const;
  [[nodiscard]] bool grows(const TrialModel& model) const { return model.base.growth_start < n; }
  // The variables are the cycles' strengths, then the one-offs', and then the base. Gives nothing
  // if a cycle lies outside the series or overlaps itself, or there are too many strengths.
  [[nodiscard]] std::optional<Candidate> candidate(const TrialModel& model) const;
  [[nodiscard]] Settings bounds(const TrialModel& model, Eigen::Index variables) const;
  // Takes the solution into the model, and prices it.
  void adopt(Fitted found, TrialModel& model) const;

  // Refits the base and every strength together. Stops early if it cannot cost less than `below`.
  // A model that has no candidate comes back unfitted, at an infinite cost.
  [[nodiscard]] TrialModel fit(TrialModel model, Effort effort = kUsual,
                               double below = HUGE_VAL) const;
  // Fits the rival, and puts it in place of `best` if it is cheaper.
  bool offer(TrialModel& best, TrialModel rival, Effort effort = kUsual) const;

  int n;
  double peak;
  Values values;  // over the peak
  int first;      // the first tick with a positive count
  int known;      // ticks from there on; zeros before would make the noise look small
  double offset;
  Values logs, weights;  // ln(value + offset), and what each misfit is multiplied by
  Series series;
  Prices prices;
  Calendar calendar;
  double longest_memory;
  std::size_t most_strengths = kMostStrengths;
  Cancel& cancel;

 private:
  [[nodiscard]] double price(const TrialModel& model) const;
  [[nodiscard]] double price_of_attendance(const TrialModel& model,
                                           const Eigen::VectorXd& sizes) const;
};

inline bool keep_cheaper(TrialModel& best, TrialModel rival) {
  if (!(rival.cost < best.cost)) return false;
  best = std::move(rival);
  return true;
}

// The widths that screening tries. Nudges then reach those between.
std::vector<int> width_ladder(int n);

}  // namespace burstkit::deltaspot
