#include "deltaspot/search/one_offs.hpp"

#include <numeric>
#include <utility>

#include "background/robust.hpp"
#include "deltaspot/screen.hpp"

namespace burstkit::deltaspot {
namespace {

constexpr std::array<int, 8> kRiseWidths = {1, 2, 3, 4, 6, 9, 14, 20};
constexpr double kClearRise = 4;           // deviations of the rises over as many ticks
constexpr double kMedianOfSizes = 0.6745;  // of a normal variable, in deviations
constexpr double kLeastDeviation = 1e-3;
constexpr double kWidthHandicap = 0.15;  // or a chance low before a jump would widen it
constexpr int kTicksPerRise = 12;        // at least, on average

constexpr std::size_t kMostRises = 150, kMostOneOffs = 400;
constexpr int kWidestShare = 4;         // a shock covers at most one part in so many
constexpr double kScreenedPrice = 0.7;  // share that a screened shock must cover
constexpr double kLeastOfBest = 0.1;    // weaker shocks wait until the stronger have been refitted
constexpr int kMostSweeps = 8, kMostDominantSteps = 4;
constexpr double kMuchWeaker = 2;   // the ratio of strengths from which a shock counts as changed
constexpr double kWorthASweep = 2;  // nats

struct Scored {
  OneOff shock;
  double score;
};

// The best first, less any that touches a better one.
std::vector<Scored> apart(std::vector<Scored> all, int n, int gap) {
  std::stable_sort(all.begin(), all.end(),
                   [](const Scored& a, const Scored& b) { return a.score > b.score; });
  std::vector<char> is_taken(n);
  std::vector<Scored> kept;
  for (const Scored& one : all) {
    const auto [begin, end] = one.shock.pulse();
    const auto last = is_taken.begin() + std::min(end, n);
    if (std::find(is_taken.begin() + begin, last, 1) != last) continue;
    std::fill(is_taken.begin() + std::max(begin - gap, 0),
              is_taken.begin() + std::min(end + gap, n), 1);
    kept.push_back(one);
  }
  return kept;
}

bool has_room(const Problem& problem, int onset, int begin, int width) {
  return begin >= onset && width >= 1 && width <= problem.n / kWidestShare &&
         begin + width < problem.n;
}

void sort_by_time(std::vector<OneOff>& shocks) {
  std::stable_sort(shocks.begin(), shocks.end(),
                   [](const OneOff& a, const OneOff& b) { return a.begin < b.begin; });
}

// A path that is edited in place.
class Sweep {
 public:
  Sweep(const Problem& problem, const TrialModel& model)
      : path(*model.path), problem_(problem), nats_(model.nats_per_square()) {}

  // Walks a shock to its best place nearby. The score is the nats that it saves after its price.
  [[nodiscard]] Scored best_near(OneOff start) const {
    Scored best{start, -HUGE_VAL};
    std::vector<Pulse> tried;
    std::vector<Pulse> next;
    const auto consider = [&](int begin, int width) {
      const auto is_same = [&](Pulse old) {
        return old.begin == begin && old.end == begin + width;
      };
      if (!has_room(problem_, path.model.onset, begin, width) ||
          std::any_of(tried.begin(), tried.end(), is_same)) {
        return;
      }
      tried.push_back({begin, begin + width});
      next.push_back(tried.back());
    };
    consider(start.begin, start.width);
    for (bool has_moved = true; has_moved; next.clear()) {
      const OneOff now = best.shock;
      for (const auto [shift, stretch] : nudges(now.width))
        consider(now.begin + shift, now.width + stretch);
      const std::vector<Trial> trials = path.best_strengths(next, problem_.cancel);
      for (std::size_t i = 0; i < next.size(); ++i) {
        const int width = next[i].end - next[i].begin;
        const double net = trials[i].saving * nats_ - problem_.prices.one_off(width);
        if (net > best.score) best = {{next[i].begin, width, trials[i].strength}, net};
      }
      has_moved = best.shock.begin != now.begin || best.shock.width != now.width;
    }
    return best;
  }

  // Adds the shock at its best place nearby, if it pays there.
  void place(OneOff start, std::vector<OneOff>& placed) {
    const auto [shock, net] = best_near(start);
    if (!(net > 0)) return;
    add(shock);
    placed.push_back(shock);
  }

  // Puts one shock in place of the last two, if they touch and that is shorter.
  void merge_last(std::vector<OneOff>& placed) {
    if (placed.size() < 2) return;
    const OneOff a = placed[placed.size() - 2];
    const OneOff b = placed.back();
    if (b.begin > a.begin + a.width + 1) return;
    const double before = squares();
    remove(a);
    remove(b);
    const double net_apart = (squares() - before) * nats_ - problem_.prices.one_off(a.width) -
                             problem_.prices.one_off(b.width);
    const int begin = std::min(a.begin, b.begin);
    const Scored joint = best_near({begin, std::max(a.pulse().end, b.pulse().end) - begin, 0});
    if (joint.score > net_apart) {
      placed.pop_back();
      add(placed.back() = joint.shock);
    } else {
      add(a);
      add(b);
    }
  }

  void add(const OneOff& shock) { path.add(shock.pulse(), shock.strength); }
  void remove(const OneOff& shock) { path.add(shock.pulse(), -shock.strength); }

  Path path;

 private:
  [[nodiscard]] double squares() const {
    return Eigen::Map<const Eigen::VectorXd>(path.ticks().residual, problem_.n).squaredNorm();
  }

  const Problem& problem_;
  double nats_;
};

// The places at which a new shock is likely to pay, best first.
std::vector<Scored> screened(const Problem& problem, const TrialModel& model) {
  const Screen screen(*model.path, width_ladder(problem.n), problem.cancel);
  Values prices;
  for (const int width : screen.widths) {
    prices.push_back(kScreenedPrice * problem.prices.one_off(width) / model.nats_per_square());
  }
  std::vector<int> rungs(problem.n);
  Values savings(problem.n);
  screen.best_widths(prices.data(), rungs.data(), savings.data());
  const double least =
      std::max(kLeastOfBest * *std::max_element(savings.begin(), savings.end()), 0.0);
  std::vector<Scored> found;
  for (int t = 0; t < problem.n - 1; ++t) {
    const int width = std::min(screen.widths[rungs[t]], problem.n - 1 - t);
    if (savings[t] > least) found.push_back({{t, width, 0}, savings[t]});
  }
  return apart(std::move(found), problem.n, 1);
}

}  // namespace

std::vector<OneOff> clear_rises(const Problem& problem) {
  const Values& logs = problem.logs;
  std::vector<Scored> found;
  for (const int width : kRiseWidths) {
    if (width > problem.n / kWidestShare) break;
    const double deviation =
        background::quantile(moves(logs, problem.first, width), 0.5) / kMedianOfSizes +
        kLeastDeviation;
    for (int t = problem.first; t + width < problem.n; ++t) {
      const double weight = std::min(problem.weights[t], problem.weights[t + width]);
      const double score = weight * (logs[t + width] - logs[t]) / deviation;
      if (score > kClearRise)
        found.push_back({{t, width, 0}, score / std::pow(width, kWidthHandicap)});
    }
  }
  found = apart(std::move(found), problem.n, 0);
  found.resize(std::min<std::size_t>({found.size(), kMostRises, 1U + problem.n / kTicksPerRise}));
  std::vector<OneOff> rises;
  rises.reserve(found.size());
  for (const Scored& one : found) rises.push_back(one.shock);
  sort_by_time(rises);
  return rises;
}

TrialModel seeded(const Problem& problem, const Model& base, Rates rates,
                  const std::vector<OneOff>& rises) {
  TrialModel model;
  model.base = base;
  model.rates = rates;
  model = problem.fit(model, kNoFit);
  Sweep sweep(problem, model);
  for (OneOff rise : rises) {
    if (rise.begin < base.onset) continue;
    rise.strength = sweep.path.best_strengths({rise.pulse()}, problem.cancel)[0].strength;
    sweep.add(rise);
    model.one_offs.push_back(rise);
  }
  return problem.fit(model, kUsual);
}

void revise_one_offs(const Problem& problem, TrialModel& model) {
  if (model.one_offs.empty() || model.cost == HUGE_VAL) return;
  sort_by_time(model.one_offs);
  Sweep sweep(problem, model);
  TrialModel trial = model;
  trial.one_offs.clear();
  for (const OneOff& shock : model.one_offs) {
    sweep.remove(shock);
    const std::size_t count = trial.one_offs.size();
    sweep.place(shock, trial.one_offs);
    if (trial.one_offs.size() > count) sweep.merge_last(trial.one_offs);
  }
  const auto is_same = [](const OneOff& a, const OneOff& b) {
    // A fit cannot weaken a shock that reaches everyone, since it has no slope there.
    return a.begin == b.begin && a.width == b.width && a.strength <= kMuchWeaker * b.strength;
  };
  if (!std::equal(model.one_offs.begin(), model.one_offs.end(), trial.one_offs.begin(),
                  trial.one_offs.end(), is_same)) {
    problem.offer(model, std::move(trial));
  }
}

void refine_dominant(const Problem& problem, TrialModel& model) {
  const auto is_lighter = [](const OneOff& a, const OneOff& b) {
    return a.strength * a.width < b.strength * b.width;
  };
  for (int step = 0; step < kMostDominantSteps && !model.one_offs.empty() && model.cost < HUGE_VAL;
       ++step) {
    const TrialModel from = model;
    const auto& shocks = from.one_offs;
    const auto place = std::max_element(shocks.begin(), shocks.end(), is_lighter) - shocks.begin();
    const OneOff old = shocks[place];
    for (const auto [shift, stretch] : nudges(old.width)) {
      OneOff moved{old.begin + shift, old.width + stretch, 0};
      if (!has_room(problem, from.base.onset, moved.begin, moved.width)) continue;
      // Shocks multiply, tick by tick.
      moved.strength = std::pow(1 + old.strength, 1.0 * old.width / moved.width) - 1;
      TrialModel trial = from;
      trial.one_offs[place] = moved;
      const auto is_patch = [&](const OneOff& other) {
        return other.begin != moved.begin && other.begin <= moved.pulse().end &&
               other.pulse().end >= moved.begin;
      };
      trial.one_offs.erase(std::remove_if(trial.one_offs.begin(), trial.one_offs.end(), is_patch),
                           trial.one_offs.end());
      keep_cheaper(model, problem.fit(std::move(trial), kUsual));
    }
    if (model.cost > from.cost - kWorthASweep) return;
  }
}

void add_one_offs(const Problem& problem, TrialModel& model) {
  for (int round = 0; round < kMostSweeps && model.cost < HUGE_VAL; ++round) {
    const double before = model.cost;
    Sweep sweep(problem, model);
    TrialModel trial = model;
    for (const Scored& place : screened(problem, model)) {
      if (trial.one_offs.size() < kMostOneOffs) sweep.place(place.shock, trial.one_offs);
    }
    if (trial.one_offs.size() == model.one_offs.size()) return;
    problem.offer(model, std::move(trial));
    if (model.cost > before - kWorthASweep) return;
  }
}

}  // namespace burstkit::deltaspot
