#include "simd/deltaspot.hpp"

#include "simd/loops/log.hpp"
#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Lanes = Pack<double>;
using Quad = Pack<double, 4>;

BURSTKIT_INLINE Quad quad(double a, double b, double c, double d) {
  const double lanes[] = {a, b, c, d};
  return Quad::load(lanes);
}

// The misfit of `level`, which is I + offset, and its slope.
template <int N>
BURSTKIT_INLINE void compare(bool logarithmic, const Pack<double, N>& level,
                             const Pack<double, N>& target, Pack<double, N>& misfit,
                             Pack<double, N>& slope) {
  if (logarithmic) {
    misfit = log_ratio(level, target);
    slope = 1.0 / level;
  } else {
    double roots[N];
    level.store(roots);
    for (double& root : roots) root = sqrt(root);
    misfit = Pack<double, N>::load(roots) - target;
    slope = 0.5 / Pack<double, N>::load(roots);
  }
}

// Each tick waits for the one before, so the terms are grouped to keep that chain short.
void recur(const Ticks& ticks) {
  const Ticks path = ticks;  // a copy cannot alias the arrays, and so stays in registers
  const double population = 1 / path.crowding;
  double infective = path.infective[path.onset];
  double vigilant = path.vigilant[path.onset];
  for (int t = path.onset; t < path.n - 1; ++t) {
    const double pressure = path.contact[t] * (1 + path.shock[t]) * infective;
    const double room = (1 - path.crowding * vigilant) - path.crowding * infective;
    const double remaining = (1 - path.delta) * infective;
    vigilant = path.delta * infective + path.stay * vigilant;
    if (pressure < population && room > 0) {
      infective = pressure * room + remaining;
    } else {
      infective = room > 0 ? population * room + remaining : remaining;
    }
    path.infective[t + 1] = infective;
    path.vigilant[t + 1] = vigilant;
  }
}

double linearise(const Ticks& ticks, int begin, int end) {
  const Ticks path = ticks;
  const Lanes zero = Lanes::all(0);
  const Lanes population = Lanes::all(1 / path.crowding);
  for (int t = begin > path.onset ? begin : path.onset + 1; t < end; t += Lanes::kLanes) {
    const auto last = [t](const double* values) { return Lanes::load(values + t - 1); };
    const Lanes infective = last(path.infective);
    const Lanes taken = infective + last(path.vigilant);
    const Lanes room = max(1.0 - path.crowding * taken, zero);
    const Lanes drive = last(path.contact) * (1.0 + last(path.shock));
    const Lanes pressure = drive * infective;
    const auto unless_capped = [&](const Lanes& usual, const Lanes& capped) {
      return if_less(pressure, population, usual, capped);
    };
    const Lanes crowd = unless_capped(pressure * -path.crowding, Lanes::all(-1));
    crowd.store(path.crowd + t);
    (unless_capped(drive * room, zero) + crowd + (1 - path.delta)).store(path.keep + t);
    unless_capped(last(path.contact) * infective * room, zero).store(path.push + t);
    (0.0 - unless_capped(pressure * taken, population * population)).store(path.squeeze + t);
  }
  for (int t = begin; t < end; t += Lanes::kLanes) {
    const auto at = [t](const double* values) { return Lanes::load(values + t); };
    Lanes misfit;
    Lanes slope;
    compare(path.logarithmic, at(path.infective) + path.offset, at(path.target), misfit, slope);
    (at(path.weight) * misfit).store(path.misfit + t);
    (at(path.weight) * slope).store(path.now + t);
  }
  Lanes squares = zero;
  for (int t = begin > 0 ? begin : 1; t < end; t += Lanes::kLanes) {
    const Lanes carried =
        if_less(zero, Lanes::load(path.weight + t), Lanes::all(path.memory), zero);
    const Lanes residual =
        Lanes::load(path.misfit + t) - carried * Lanes::load(path.misfit + t - 1);
    residual.store(path.residual + t);
    (carried * Lanes::load(path.now + t - 1)).store(path.before + t);
    squares += residual * residual;
  }
  path.residual[0] = path.misfit[0];
  return squares.sum() + (begin > 0 ? 0 : path.misfit[0] * path.misfit[0]);
}

// Four columns of the Jacobian on their way through the ticks.
struct Change {
  Quad di, dv;

  // Moves on to tick t, and returns the change of its residual.
  BURSTKIT_INLINE Quad step(const Ticks& path, int t, const Quad& force) {
    const Quad last = di;
    di = path.keep[t] * last + (path.crowd[t] * dv + force);
    dv = path.stay * dv + path.delta * last;
    return path.now[t] * di - path.before[t] * last;
  }
};

void multiply_probes(const JacobianRow* rows, Stretch& stretch) {
  Quad sums[kProbes][3];
  for (auto& sum : sums) sum[0] = sum[1] = sum[2] = Quad::all(0);
  for (const JacobianRow* row = rows + stretch.begin; row < rows + stretch.end; ++row) {
    for (int i = 0; i < kProbes; ++i) {
      sums[i][0] += row->probe[i] * Quad::load(row->base);
      sums[i][1] += row->probe[i] * Quad::load(row->base + 4);
      sums[i][2] += row->probe[i] * Quad::load(row->probe);
    }
  }
  for (int i = 0; i < kProbes; ++i) {
    sums[i][0].store(stretch.products[i].base);
    sums[i][1].store(stretch.products[i].base + 4);
    sums[i][2].store(stretch.products[i].probe);
  }
}

void multiply_base(const JacobianRow* rows, int n, double (*gram)[kBaseLanes]) {
  Quad sums[4][3];
  for (auto& sum : sums) sum[0] = sum[1] = sum[2] = Quad::all(0);
  for (const JacobianRow* row = rows; row < rows + n; ++row) {
    for (int i = 0; i < 4; ++i) {
      sums[i][0] += row->base[i] * Quad::load(row->base);
      sums[i][1] += row->base[i] * Quad::load(row->base + 4);
      sums[i][2] += row->base[i + 4] * Quad::load(row->base + 4);
    }
  }
  for (int i = 0; i < 4; ++i) {
    sums[i][0].store(gram[i]);
    sums[i][1].store(gram[i] + 4);
    sums[i][2].store(gram[i + 4] + 4);
  }
}

void differentiate(const Ticks& ticks, const double* seed_i, const double* seed_v,
                   Stretch* stretches, int n_stretches, JacobianRow* rows,
                   double (*gram)[kBaseLanes]) {
  const Ticks path = ticks;
  Change rates{Quad::load(seed_i), Quad::load(seed_v)};         // crowding, excess, delta, gamma
  Change rest{Quad::load(seed_i + 4), Quad::load(seed_v + 4)};  // the first I and V, and growth
  (path.now[path.onset] * rates.di).store(rows[path.onset].base);
  (path.now[path.onset] * rest.di).store(rows[path.onset].base + 4);
  rows[path.onset].base[kResidualLane] = path.residual[path.onset];
  for (Stretch* stretch = stretches; stretch < stretches + n_stretches; ++stretch) {
    const Quad per_contact = stretch->per_contact * quad(0, 1, 1, 0);
    const Quad per_growth = stretch->per_growth * quad(0, 0, 1, 0);
    Change probes{quad(1, 0, 0, 0), quad(0, 1, 0, 0)};
    for (int t = stretch->begin, end = stretch->end; t < end; ++t) {
      const Quad push = Quad::all(path.push[t]);
      const Quad fading = path.infective[t - 1] * quad(0, 0, 1, 0);
      const Quad force = push * per_contact + (path.squeeze[t] * quad(1, 0, 0, 0) - fading);
      const Quad first = rates.step(path, t, force);
      rates.dv += fading - path.vigilant[t - 1] * quad(0, 0, 0, 1);
      const Quad second =
          rest.step(path, t, push * per_growth) + path.residual[t] * quad(0, 0, 0, 1);
      const Quad third = probes.step(path, t, push * quad(0, 0, 1, 0));
      first.store(rows[t].base);
      second.store(rows[t].base + 4);
      third.store(rows[t].probe);
    }
    probes.di.store(stretch->exit_i);
    probes.dv.store(stretch->exit_v);
    multiply_probes(rows, *stretch);
  }
  multiply_base(rows + path.onset, path.n - path.onset, gram);
}

int try_pulses(const Ticks& ticks, int first, int last, int stop, TrialPulses& pulses) {
  using Row = Pack<double, kTrialLanes>;
  constexpr double kRejoined = 1e-10;  // squared change of ln I
  const Ticks path = ticks;
  const Row zero = Row::all(0);
  const Row population = Row::all(1 / path.crowding);
  Row infective = Row::all(path.infective[first]);
  Row vigilant = Row::all(path.vigilant[first]);
  Row last_misfit = Row::all(path.misfit[first]);
  Row di = zero, dv = zero, last_slope = zero;
  Row change = zero, gradient = zero, curvature = zero;
  int t = first + 1;
  for (; t < stop; ++t) {
    const Row tick = Row::all(t - 1);
    const Row on =
        if_less(tick, Row::load(pulses.begin), zero,
                if_less(tick, Row::load(pulses.end), Row::all(path.contact[t - 1]), zero));
    const Row drive =
        path.contact[t - 1] * (1 + path.shock[t - 1]) + on * Row::load(pulses.strength);
    const Row room = max(1.0 - path.crowding * (infective + vigilant), zero);
    const Row pressure = min(drive * infective, population);
    const Row pushed = if_less(pressure, population, room * (drive * di + on * infective), zero);
    const Row next_di = (1 - path.delta) * di + pushed - path.crowding * pressure * (di + dv);
    dv = path.stay * dv + path.delta * di;
    di = next_di;
    vigilant = path.stay * vigilant + path.delta * infective;
    infective = (1 - path.delta) * infective + pressure * room;

    Row misfit;
    Row slope;
    compare(path.logarithmic, infective + path.offset, Row::all(path.target[t]), misfit, slope);
    misfit *= Row::all(path.weight[t]);
    slope *= path.weight[t] * di;
    const double carried = path.weight[t] > 0 ? path.memory : 0;
    const Row residual = misfit - carried * last_misfit;
    const Row effect = slope - carried * last_slope;
    last_misfit = misfit;
    last_slope = slope;
    change += residual * residual - path.residual[t] * path.residual[t];
    gradient += effect * residual;
    curvature += effect * effect;
    if (t > last && t % 4 == 0) {
      const Row gap_i = infective - path.infective[t];
      const Row gap_v = vigilant - path.vigilant[t];
      const double gap = (gap_i * gap_i + gap_v * gap_v).sum();
      if (gap <= kRejoined * path.infective[t] * path.infective[t]) break;
    }
  }
  change.store(pulses.change);
  gradient.store(pulses.gradient);
  curvature.store(pulses.curvature);
  return t;
}

}  // namespace

const DeltaspotLoops kDeltaspotLoops = {recur, linearise, differentiate, try_pulses};

}  // namespace burstkit::simd::BURSTKIT_ISA
