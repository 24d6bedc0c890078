#include "deltaspot/shocks.hpp"

#include <utility>

#include "numeric/errors.hpp"

namespace burstkit::deltaspot {

Pulse checked_pulse(int begin, int end, int n) {
  require(0 <= begin && begin < end && end <= n, "a shock must lie within the series");
  return {begin, end};
}

std::vector<int> first_ticks(double origin, double period, int n) {
  require(period >= 0.5 && period <= 1e9 && std::abs(origin) <= kMaxTicks && n <= kMaxTicks,
          "give a period of half a tick or more, and an origin and an end within 10,000,000");
  std::vector<int> ticks;
  for (int k = 0;; ++k) {
    const double tick = std::ceil(origin - kSlack + k * period);
    if (tick >= n) return ticks;
    ticks.push_back(static_cast<int>(tick));
  }
}

std::optional<Candidate> candidate_of(const Series& series, const Model& model,
                                      const std::vector<TrialShock>& shocks) {
  std::vector<Occurrence> occurrences;
  std::vector<double> x;
  for (const auto& [period, origin, width, strengths] : shocks) {
    require(width >= 1 && width <= kMaxTicks && std::abs(origin) <= kMaxTicks,
            "a shock must lie within the series");
    if (period && (origin <= -1 + 2 * kSlack || width > *period)) return std::nullopt;
    const auto begins =
        period ? first_ticks(origin, *period, series.n - 1) : std::vector{static_cast<int>(origin)};
    const bool is_shared = strengths.size() == 1;
    if (period && begins.size() < 2) return std::nullopt;
    if (!is_shared && strengths.size() != begins.size()) return std::nullopt;
    auto strength = static_cast<int>(x.size());
    for (const int begin : begins) {
      const Pulse pulse = checked_pulse(begin, std::min(begin + width, series.n), series.n);
      occurrences.push_back({pulse, is_shared ? strength : strength++});
    }
    x.insert(x.end(), strengths.begin(), strengths.end());
  }
  x.insert(x.end(), model.x.begin(), model.x.end());
  return Candidate{series, model, std::move(occurrences),
                   Eigen::Map<Eigen::VectorXd>(x.data(), static_cast<Eigen::Index>(x.size()))};
}

}  // namespace burstkit::deltaspot
