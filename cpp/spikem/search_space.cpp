#include "spikem/search_space.hpp"

namespace burstkit::spikem {
namespace {

// Candidates this close count as one. Wider gaps save fits, and may merge distinct optima.
constexpr double kAlikeStrength = 0.1;  // as a share
constexpr double kAlikeAmplitude = 0.1;
constexpr double kAlikeArc = 0.15;  // amplitude times angle

bool alike(const Candidate& a, const Candidate& b) {
  const Point gap = (a.x - b.x).cwiseAbs();
  return gap[kExtra] < 1 && gap[kStrength] < kAlikeStrength * a.x[kStrength] &&
         gap[kAmplitude] < kAlikeAmplitude &&
         a.x[kAmplitude] * std::abs(std::remainder(gap[kAngle], kTwoPi)) < kAlikeArc;
}

}  // namespace

void keep_best(std::vector<Candidate>& field, std::size_t count, double margin) {
  std::sort(field.begin(), field.end());
  std::size_t kept = 1;
  for (std::size_t i = 1; i < field.size() && kept < count; ++i) {
    if (!(field[i].summary.cost <= margin * field[0].summary.cost)) break;
    const auto same = [&](const Candidate& other) { return alike(other, field[i]); };
    if (std::none_of(field.data(), field.data() + kept, same)) field[kept++] = field[i];
  }
  field.resize(kept);
}

}  // namespace burstkit::spikem
