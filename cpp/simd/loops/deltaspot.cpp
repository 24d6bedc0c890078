#include "simd/deltaspot.hpp"

#include "simd/loops/pack.hpp"

namespace burstkit::simd::BURSTKIT_ISA {
namespace {

using Row = Pack<double, kColumns>;

int columns(const Tangent& tangent, int first, int forced, const ColumnRow* vigilant,
            ColumnRow* rows) {
  constexpr double kNegligible = 1e-14;  // squared change of ln I, per unit of the parameter
  const Tangent path = tangent;
  Row di = Row::all(0);
  Row dv = di;
  const auto step = [&](int t, const Row& force) {
    const Row next = path.keep[t] * di + (path.crowd[t] * dv + force);
    dv = path.fade * di + path.stay * dv;
    (path.now[t] * next - path.before[t] * di).store(rows[t].lane);
    di = next;
  };
  int t = first;
  for (; t < forced; ++t) {
    step(t, Row::load(rows[t].lane));
    if (vigilant != nullptr) dv += Row::load(vigilant[t].lane);
  }
  for (; t < path.n; ++t) {
    step(t, Row::all(0));
    if (t % 8 == 0 &&
        (di * di + dv * dv).sum() < kNegligible * path.infective[t] * path.infective[t]) {
      return t + 1;
    }
  }
  return t;
}

void products(const ColumnRow* a, const ColumnRow* b, int n, ColumnRow* out) {
  // As many rows of the result per pass as fit in eight registers.
  constexpr int kRows = kColumns / Row::kParts;
  for (int top = 0; top < kColumns; top += kRows) {
    Row sums[kRows];
    for (auto& sum : sums) sum = Row::all(0);
    for (int t = 0; t < n; ++t) {
      const Row row = Row::load(b[t].lane);
      for (int i = 0; i < kRows; ++i) sums[i] += a[t].lane[top + i] * row;
    }
    for (int i = 0; i < kRows; ++i) sums[i].store(out[top + i].lane);
  }
}

ColumnRow project(const ColumnRow* rows, const double* values, int n) {
  Row sum = Row::all(0);
  for (int t = 0; t < n; ++t) sum += values[t] * Row::load(rows[t].lane);
  ColumnRow out;
  sum.store(out.lane);
  return out;
}

// Each lane follows a shock that starts one tick after its neighbour's.
void score_pulses(const Tangent& path, const Future& future, const int* widths, int n_widths,
                  int stride, double* slope, double* size) {
  using Lanes = Pack<double>;
  for (int start = 0; start < path.n - 1; start += Lanes::kLanes) {
    Lanes di = Lanes::all(0);
    Lanes dv = di;
    Lanes product = di;
    Lanes squares = di;
    for (int k = 0, t = start + 1; k < n_widths && t < path.n; ++t) {
      const auto at = [t](const double* values) { return Lanes::load(values + t); };
      const Lanes next = at(path.keep) * di + (at(path.crowd) * dv + at(path.push));
      const Lanes effect = at(path.now) * next - at(path.before) * di;
      dv = path.fade * di + path.stay * dv;
      di = next;
      product += effect * at(path.residual);
      squares += effect * effect;
      // The last tick cuts every wider shock short.
      while (k < n_widths && (t - start == widths[k] || t == path.n - 1)) {
        const long long out = static_cast<long long>(k++) * stride + start;
        (0.0 - product - at(future.on_i) * di - at(future.on_v) * dv).store(slope + out);
        (squares + di * (at(future.ii) * di + 2.0 * at(future.iv) * dv) + at(future.vv) * dv * dv)
            .store(size + out);
      }
    }
  }
}

}  // namespace

const DeltaspotLoops kDeltaspotLoops = {columns, products, project, score_pulses};

}  // namespace burstkit::simd::BURSTKIT_ISA
