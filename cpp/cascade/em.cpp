// EM crawls when most links are undecided, so each round extrapolates two steps in logit p and ln r
// (Varadhan and Roland's SQUAREM), and falls back on the plain step if that is no better.
#include "cascade/em.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>

#include "cascade/terms.hpp"

namespace burstkit::cascade {
namespace {

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();
constexpr double kMostLogRate = 700;
constexpr double kNoLinks = 1e-5;  // an expected count this small puts p on its bound

using Point = std::vector<double>;  // logit p of each regime, then ln r

double logit(double p) { return std::log(inside(p) / (1 - inside(p))); }
double probability(double logit) { return inside(1 / (1 + std::exp(-logit))); }
double bounded(double log_rate) { return std::clamp(log_rate, -kMostLogRate, kMostLogRate); }

// Expected numbers of links. Both are summed, so that each is accurate when it is tiny.
struct Outcomes {
  double through = 0;
  double failed = 0;
};

struct Step {
  Point from;
  Point to;
  double log_likelihood;  // at `from`
  std::vector<Outcomes> outcomes;
};

class Stepper {
 public:
  Stepper(const Links& links, const std::vector<std::int32_t>& regimes, std::size_t n_regimes,
          Cancel& cancel)
      : links_(links),
        regimes_(regimes),
        cancel_(cancel),
        certain_(n_regimes),
        p_(n_regimes),
        terms_(links.most_parents) {
    for (Slot slot = 0; slot < links.n_slots(); ++slot) {
      certain_[regimes[slot]].failed += links.failures[slot];
    }
  }

  Step operator()(const Point& from) {
    const double log_rate = bounded(from.back());
    const auto explained = static_cast<double>(links_.n_explained());
    Step step{from, from, explained * log_rate, certain_};
    for (std::size_t k = 0; k < p_.size(); ++k) {
      p_[k] = probability(from[k]);
      step.log_likelihood += certain_[k].failed * std::log1p(-p_[k]);
    }
    const double rate = std::exp(log_rate);
    const double exposure = add_arrivals(rate, step) + add_waits(rate, step);
    for (std::size_t k = 0; k < p_.size(); ++k) {
      const auto [through, failed] = step.outcomes[k];
      if (through + failed > 0) step.to[k] = logit(through / (through + failed));
    }
    if (explained > 0) step.to.back() = bounded(std::log(explained / exposure));
    return step;
  }

 private:
  // These two add to the step's likelihood and outcomes, and return their sum of s d.
  double add_arrivals(double rate, Step& step) {
    const auto p_of = [&](Slot slot) { return p_[regimes_[slot]]; };
    double exposure = 0;
    double logs = 0;
    double product = 1;  // of factors whose logarithm is yet to be taken
    const auto multiply = [&](double factor) {
      product *= factor;
      if (product > 1e-200 && product < 1e200) return;
      logs += std::log(product);
      product = 1;
    };
    links_.for_each_child(cancel_, [&](const Link* in, std::int64_t count) {
      const double total = weigh(in, count, p_of, rate, terms_.data());
      const double per_weight = 1 / total;
      logs -= rate * in[count - 1].delay;
      multiply(total);
      for (std::int64_t i = 0; i < count; ++i) {
        const Term& term = terms_[i];
        const std::int32_t k = regimes_[in[i].slot];
        const double bystander = (total - term.weight) * per_weight * term.inverse;
        const double through = term.weight * per_weight + bystander * p_[k] * term.e;
        step.outcomes[k].through += through;
        step.outcomes[k].failed += bystander * (1 - p_[k]);
        exposure += through * in[i].delay;
        multiply(term.silent);
      }
    });
    step.log_likelihood += logs + std::log(product);
    return exposure;
  }

  double add_waits(double rate, Step& step) {
    double exposure = 0;
    for (const Wait& wait : links_.waits) {
      const std::int32_t k = regimes_[wait.slot];
      const double e = std::exp(-rate * wait.length);
      const double silent = silence(p_[k], e);
      const double scale = wait.count / silent;
      step.outcomes[k].through += scale * p_[k] * e;
      step.outcomes[k].failed += scale * (1 - p_[k]);
      exposure += scale * p_[k] * e * wait.length;
      step.log_likelihood += wait.count * std::log(silent);
      cancel_.poll(1);
    }
    return exposure;
  }

  const Links& links_;
  const std::vector<std::int32_t>& regimes_;
  Cancel& cancel_;
  std::vector<Outcomes> certain_;
  std::vector<double> p_;
  std::vector<Term> terms_;
};

Point start(const Links& links, const std::vector<double>& p, double rate) {
  const auto explained = static_cast<double>(links.n_explained());
  const double share = explained / std::max(static_cast<double>(links.n_tried), 1.0);
  Point point;
  point.reserve(p.size() + 1);
  // EM cannot leave a bound, so it starts clear of both.
  for (const double given : p) {
    const double value = given > 0 ? given : share;
    point.push_back(logit(std::min(value, 0.99)));
  }
  if (std::isnan(rate)) {
    double delays = 0;
    for (std::size_t child = 1; child < links.starts.size(); ++child) {
      delays += links.arrivals[links.starts[child] - 1].delay;
    }
    rate = explained > 0 ? explained / delays : 1;
  }
  point.push_back(bounded(std::log(rate)));
  return point;
}

// Where two steps lead if they shrink geometrically, and how many steps ahead that is.
std::pair<Point, double> extrapolate(const Step& first, const Step& second, double longest) {
  Point move(first.from.size());
  Point bend(move.size());
  double moved = 0;
  double bent = 0;
  for (std::size_t k = 0; k < move.size(); ++k) {
    move[k] = first.to[k] - first.from[k];
    bend[k] = second.to[k] - second.from[k] - move[k];
    // Weighted by information, so that a p sliding to its bound does not set the pace for all.
    double weight = 0;
    if (k < first.outcomes.size()) {
      const auto [through, failed] = first.outcomes[k];
      weight = through * failed / std::max(through + failed, 1e-300);
    } else {
      for (const Outcomes& outcomes : first.outcomes) weight += outcomes.through;
    }
    moved += weight * move[k] * move[k];
    bent += weight * bend[k] * bend[k];
  }
  const double length = bent > 0 ? std::clamp(std::sqrt(moved / bent), 1.0, longest) : longest;
  Point point = first.from;
  for (std::size_t k = 0; k < move.size(); ++k) {
    // A far leap could land by a bound, where EM is too slow to come back.
    const double leap = point[k] + length * (2 * move[k] + length * bend[k]);
    point[k] = std::clamp(leap, second.to[k] - 2, second.to[k] + 2);
  }
  return {point, length};
}

std::vector<double> probabilities(const Step& step, bool any_spread) {
  std::vector<double> p(step.outcomes.size());
  for (std::size_t k = 0; k < p.size(); ++k) {
    const auto [through, failed] = step.outcomes[k];
    if (through + failed == 0) {
      p[k] = kUnknown;
    } else if (!any_spread || through < kNoLinks) {
      p[k] = 0;
    } else {
      p[k] = failed < kNoLinks ? 1 : probability(step.from[k]);
    }
  }
  return p;
}

}  // namespace

Fit fit(const Links& links, const std::vector<std::int32_t>& regimes, const std::vector<double>& p,
        double rate, int max_rounds, Cancel& cancel) {
  Stepper step_from(links, regimes, p.size(), cancel);
  Step current = step_from(start(links, p, rate));
  if (links.n_explained() == 0) return {probabilities(current, false), kUnknown, {0.0}, true};

  const double tolerance = 1e-9 + 1e-12 * static_cast<double>(links.n_tried);  // nats per round
  std::vector<double> trace{current.log_likelihood};
  double longest = 4;
  int idle_rounds = 0;
  for (int round = 0; round < max_rounds && idle_rounds < 2; ++round) {
    const Step second = step_from(current.to);
    const auto [leap, length] = extrapolate(current, second, longest);
    Step next = step_from(step_from(leap).to);
    if (next.log_likelihood >= second.log_likelihood - tolerance / 100) {
      if (length == longest) longest = std::min(4 * longest, 1e8);
    } else {
      longest = std::max(length / 4, 1.0);
      next = step_from(second.to);
    }
    idle_rounds = next.log_likelihood - current.log_likelihood <= tolerance ? idle_rounds + 1 : 0;
    trace.insert(trace.end(), {second.log_likelihood, next.log_likelihood});
    current = std::move(next);
    cancel.poll(static_cast<std::int64_t>(p.size()));
  }
  return {probabilities(current, true), std::exp(bounded(current.from.back())), trace,
          idle_rounds == 2};
}

}  // namespace burstkit::cascade
