// Scores candidate parameters for a sequence of delays, eight per pass and without paths.
#pragma once

#include <vector>

#include "bursts/decode.hpp"
#include "simd/bursts.hpp"

namespace burstkit::bursts {

// What the best runs of one level save, and the sum of the delays in them.
struct Saving {
  double nats, covered;
};

struct Probe {
  double base, score;
  // The score without bursts, minus `score`. Over all paths it is a maximum of functions that are
  // convex in the base (exponential) or in its logarithm (geometric), so it lies below its chords.
  double saving;
  double stretched;  // exponential delays: the sum of scale^level * delay on the best path

  void add(Line step, Saving level) {
    saving += level.nats;
    score -= level.nats;
    stretched += step.slope * (level.covered / base);
  }
};

class Scorer {
 public:
  static constexpr std::size_t kLanes = simd::kBurstLanes;

  // delays is [n] with n >= 1: finite, and positive if exponential or else not negative.
  Scorer(Model model, const double* delays, Index n, const Rules& rules, Cancel& cancel);

  // At most kLanes bases.
  std::vector<Probe> probe(const std::vector<double>& bases, double scale);
  // Of single levels, each with its own cost over the level below.
  std::vector<Saving> savings(const std::vector<Line>& steps);
  [[nodiscard]] double plain_score(double base) const {
    return Ladder{model, base, 1}.ground().at(total, count);
  }
  void poll(Index work) { cancel_.poll(work); }

  Model model;
  Rules rules;
  double count, total, shortest, longest;  // of the delays
  Index passes = 0;                        // candidates scored so far

 private:
  const double* delays_;
  Index n_;
  RunFinder finder_;
  Cancel& cancel_;
};

}  // namespace burstkit::bursts
