#include "cascade/likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "cascade/terms.hpp"

namespace burstkit::cascade {
namespace {

constexpr double kImpossible = -std::numeric_limits<double>::infinity();

double log_sum(double a, double b) {
  const double larger = std::max(a, b);
  return larger == kImpossible ? larger : larger + std::log1p(std::exp(-std::abs(a - b)));
}

// Calls visit(slot, count, e, share) for all links tried. `share` is the chance that the link
// activated its child.
template <class Visit>
void for_each_link(const Links& links, const PerSlot& p, double rate, Cancel& cancel, Visit visit) {
  std::vector<Term> terms(links.most_parents);
  const auto p_of = [&](Slot slot) { return inside(p[slot]); };
  links.for_each_child(cancel, [&](const Link* in, std::int64_t count) {
    const double total = weigh(in, count, p_of, rate, terms.data());
    for (std::int64_t i = 0; i < count; ++i) {
      visit(in[i].slot, 1.0, terms[i].e, terms[i].weight / total);
    }
  });
  for (const Wait& wait : links.waits) {
    visit(wait.slot, wait.count, std::exp(-rate * wait.length), 0.0);
    cancel.poll(1);
  }
  for (Slot slot = 0; slot < links.n_slots(); ++slot) {
    if (links.failures[slot] > 0) visit(slot, links.failures[slot], 0.0, 0.0);
  }
}

}  // namespace

double log_likelihood(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  const auto log_silence = [&](Slot slot, double time) {
    return log_sum(std::log1p(-p[slot]), std::log(p[slot]) - rate * time);
  };
  double total = static_cast<double>(links.n_explained()) * std::log(rate);
  links.for_each_child(cancel, [&](const Link* in, std::int64_t count) {
    double all_silent = 0;
    double one_arrives = kImpossible;
    for (std::int64_t i = 0; i < count; ++i) {
      const double silent = log_silence(in[i].slot, in[i].delay);
      const double arrives = std::log(p[in[i].slot]) - rate * in[i].delay;
      one_arrives = log_sum(one_arrives + silent, all_silent + arrives);
      all_silent += silent;
    }
    total += one_arrives;
  });
  for (const Wait& wait : links.waits) {
    total += wait.count * log_silence(wait.slot, wait.length);
    cancel.poll(1);
  }
  for (Slot slot = 0; slot < links.n_slots(); ++slot) {
    if (links.failures[slot] > 0) total += links.failures[slot] * std::log1p(-p[slot]);
  }
  return total;
}

Scores scores(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Scores result{PerSlot(p.size()), PerSlot(p.size())};
  for_each_link(links, p, rate, cancel, [&](Slot slot, double count, double e, double share) {
    const double own = inside(p[slot]);
    const double silent = silence(own, e);
    const double sensitivity = 1 / (own * silent);  // of the log of the hazard p r e / Y, to p
    result.slopes[slot] += count * sensitivity * (share - own * (1 - e));
    // The integral of the hazard times the squared sensitivity, while the child was inactive.
    result.information[slot] += count * sensitivity * (1 - e) * (1 + silent) / (2 * silent);
  });
  return result;
}

Credits credits(const Links& links, const PerSlot& p, double rate, Cancel& cancel) {
  Credits result{PerSlot(p.size()), PerSlot(p.size())};
  for_each_link(links, p, rate, cancel, [&](Slot slot, double count, double e, double share) {
    result.caused[slot] += share;
    result.expected[slot] -= count * std::log(silence(inside(p[slot]), e));
  });
  return result;
}

PerSlot gains(const Links& links, const PerSlot& p, double rate, double to, double from,
              Cancel& cancel) {
  to = inside(to);
  from = inside(from);
  PerSlot result(p.size());
  std::vector<Term> terms(links.most_parents);
  // Weights on either side are summed apart: taking one from the total could leave only rounding.
  std::vector<double> later(links.most_parents + 1);
  const auto p_of = [&](Slot slot) { return inside(p[slot]); };
  links.for_each_child(cancel, [&](const Link* in, std::int64_t count) {
    weigh(in, count, p_of, rate, terms.data());
    later[count] = 0;
    for (std::int64_t i = count - 1; i >= 0; --i) later[i] = later[i + 1] + terms[i].weight;
    double earlier = 0;
    for (std::int64_t i = 0, next = 0; i < count; i = next) {
      while (next < count && in[next].slot == in[i].slot) ++next;
      const auto tied = static_cast<double>(next - i);
      const double others = earlier + later[next];
      const double own = tied * terms[i].scaled;
      const double silent_to = silence(to, terms[i].e);
      const double silent_from = silence(from, terms[i].e);
      double& gain = result[in[i].slot];
      gain += std::log((others * silent_to + own * to) / (others * silent_from + own * from));
      if (tied > 1) gain += (tied - 1) * std::log(silent_to / silent_from);
      earlier += tied * terms[i].weight;
    }
  });
  for (const Wait& wait : links.waits) {
    const double e = std::exp(-rate * wait.length);
    result[wait.slot] += wait.count * std::log(silence(to, e) / silence(from, e));
    cancel.poll(1);
  }
  const double per_failure = std::log1p(-to) - std::log1p(-from);
  for (Slot slot = 0; slot < links.n_slots(); ++slot) {
    result[slot] += links.failures[slot] * per_failure;
  }
  return result;
}

}  // namespace burstkit::cascade
