#include "deltaspot/screen.hpp"

#include <utility>

#include "simd/deltaspot_screen.hpp"
#include "simd/dispatch.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr int kPhasesPerTick = 4;
constexpr double kWidestShifted = 4;  // wider shocks start on whole ticks only

// The adjoint and the observability Gramian of the linearised path, from the last tick backwards.
class FutureTable {
 public:
  explicit FutureTable(const simd::Ticks& path) {
    for (auto* array : {&on_i_, &on_v_, &ii_, &iv_, &vv_})
      array->resize(path.n + simd::kTickPadding);
    for (int t = path.n - 1; t > 0; --t) {
      const double keep = path.keep[t];
      const double crowd = path.crowd[t];
      const double via_i = path.now[t] * keep - path.before[t];
      const double via_v = path.now[t] * crowd;
      on_i_[t - 1] = via_i * path.residual[t] + keep * on_i_[t] + path.delta * on_v_[t];
      on_v_[t - 1] = via_v * path.residual[t] + crowd * on_i_[t] + path.stay * on_v_[t];
      const auto form = [&](double ai, double av, double bi, double bv) {
        return ai * bi * ii_[t] + (ai * bv + av * bi) * iv_[t] + av * bv * vv_[t];
      };
      ii_[t - 1] = via_i * via_i + form(keep, path.delta, keep, path.delta);
      iv_[t - 1] = via_i * via_v + form(keep, path.delta, crowd, path.stay);
      vv_[t - 1] = via_v * via_v + form(crowd, path.stay, crowd, path.stay);
    }
  }

  [[nodiscard]] simd::Future view() const {
    return {on_i_.data(), on_v_.data(), ii_.data(), iv_.data(), vv_.data()};
  }

 private:
  std::vector<double> on_i_, on_v_, ii_, iv_, vv_;
};

// Where the occurrences of one period begin, for cycles that start `lead` before a whole tick.
struct Turns {
  Turns(int n, double period, double lead, int fewest) : period(period), lead(lead) {
    // A shock must begin by tick n - 2 to show.
    const double latest = n - 2 - (fewest - 1) * period + kSlack;
    const auto count = static_cast<int>(n / period) + 1;
    firsts.resize(count);
    last_phases.resize(count);
    for (int k = 0; k < count; ++k) {
      firsts[k] = static_cast<int>(std::ceil(origin(k) - kSlack));
      last_phases[k] = std::min(latest - origin(k), std::ceil(period) - 1);
    }
  }

  [[nodiscard]] double origin(int k) const { return k * period - lead; }

  double period, lead;
  std::vector<int> firsts;
  std::vector<double> last_phases;
};

// The best cycle at one phase, with its saving as the loops count it.
Cycle best_start(const simd::Folding& in, const Turns& turns, int phase, bool is_free) {
  Cycle best;
  double slope = 0;
  double size = 0;
  double gain = 0;
  for (int k = in.turns - 1; k >= 0; --k) {
    const int t = in.firsts[k] + phase;
    if (t >= in.n - 1) continue;
    slope += in.slope[t];
    size += in.size[t];
    gain += in.gain[t] - in.price;
    const double saving = is_free ? gain : slope * slope / size;
    if (slope > 0 && phase <= in.last_phases[k] && saving > best.saving) {
      best = {turns.origin(k) + phase, 0, slope / size, saving};
    }
  }
  return best;
}

// Updates `best` with the cycles of one width. `in` has the scores of that width.
void fold_width(simd::Folding in, const Turns& turns, int width, Fold& best) {
  // The base can fall to make room for a wide cycle that never misses a turn, which the first-order
  // size leaves out.
  const double net = 1 - width / turns.period;
  in.phases = static_cast<int>(std::ceil(turns.period));
  in.turns = static_cast<int>(turns.firsts.size());
  in.firsts = turns.firsts.data();
  in.last_phases = turns.last_phases.data();
  const auto offer = [&](simd::BestPhase found, bool is_free, Cycle& leader) {
    const double saving = is_free ? found.saving : found.saving / net;
    if (!(saving > leader.saving)) return;
    const Cycle cycle = best_start(in, turns, found.phase, is_free);
    leader = {cycle.origin, width, cycle.strength, saving};
  };
  simd::BestPhase shared{};
  simd::BestPhase free{};
  BURSTKIT_ACTIVE_LOOPS(kScreenLoops).fold(in, shared, free);
  offer(shared, false, best.shared);
  offer(free, true, best.free);
}

}  // namespace

Screen::Screen(const Path& path, std::vector<int> ladder, Cancel& cancel)
    : widths(std::move(ladder)),
      n(path.ticks().n),
      stride(n + simd::kTickPadding),
      slope(widths.size() * stride),
      size(slope.size()) {
  const simd::Ticks& ticks = path.ticks();
  BURSTKIT_ACTIVE_LOOPS(kScreenLoops)
      .score_pulses(ticks, FutureTable(ticks).view(), widths.data(),
                    static_cast<int>(widths.size()), stride, slope.data(), size.data());
  cancel.poll(static_cast<std::int64_t>(slope.size()));
}

std::vector<Fold> Screen::fold(const std::vector<double>& periods, const std::vector<int>& fewest,
                               double price, double most, Cancel& cancel) const {
  std::vector<double> capped(slope.size());
  std::vector<double> sizes(slope.size());
  std::vector<double> gains(slope.size());
  for (std::size_t row = 0; row < slope.size(); row += stride) {
    for (std::size_t i = row; i < row + n - 1; ++i) {
      sizes[i] = size[i] + 1e-300;
      const bool is_over = slope[i] * slope[i] > most * sizes[i];
      capped[i] = is_over ? std::copysign(std::sqrt(most * sizes[i]), slope[i]) : slope[i];
      gains[i] = (capped[i] + std::abs(capped[i])) / 2 * capped[i] / sizes[i];
    }
  }
  std::vector<Fold> folds(periods.size());
  for (std::size_t p = 0; p < periods.size(); ++p) {
    const int shifts = periods[p] == std::ceil(periods[p]) ? 1 : kPhasesPerTick;
    for (int shift = 0; shift < shifts; ++shift) {
      const Turns turns(n, periods[p], static_cast<double>(shift) / kPhasesPerTick, fewest[p]);
      const double widest = std::min(kWidestCycle * periods[p], shift == 0 ? n : kWidestShifted);
      for (std::size_t w = 0; w < widths.size() && widths[w] <= widest; ++w) {
        const std::size_t row = w * stride;
        fold_width({n, 0, 0, nullptr, nullptr, &capped[row], &sizes[row], &gains[row], price},
                   turns, widths[w], folds[p]);
        cancel.poll(n);
      }
    }
  }
  return folds;
}

void Screen::best_widths(const double* prices, int* rungs, double* savings) const {
  for (std::size_t w = 0; w < widths.size(); ++w) {
    for (int t = 0; t < n; ++t) {
      const double rise = (slope[w * stride + t] + std::abs(slope[w * stride + t])) / 2;
      const double saving = rise * rise / (size[w * stride + t] + 1e-300) - prices[w];
      const bool is_better = w == 0 || saving > savings[t];
      rungs[t] = is_better ? static_cast<int>(w) : rungs[t];
      savings[t] = is_better ? saving : savings[t];
    }
  }
}

}  // namespace burstkit::deltaspot
