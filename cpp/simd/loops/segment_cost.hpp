// The segment costs of simd/changepoints.hpp, in two steps. A logarithm is one long chain of
// operations, of which a processor can overlap only a few. A loop over each half overlaps more.
#pragma once

#include "simd/changepoints.hpp"
#include "simd/loops/log.hpp"

// The sanitizers would add their checks to every copy of a large function, which is slow to
// compile.
#ifdef __SANITIZE_ADDRESS__
#define BURSTKIT_LARGE_INLINE __attribute__((noinline))
#else
#define BURSTKIT_LARGE_INLINE BURSTKIT_INLINE
#endif

namespace burstkit::simd::BURSTKIT_ISA {

// seen ln(expected / seen) = whole + 2 seen atanh(z), under the conditions of log_ratio.
template <class P>
struct Term {
  P seen, whole, z;

  static BURSTKIT_INLINE Term of(const P& seen, const P& expected) {
#ifdef BURSTKIT_SCALAR
    return {seen, seen * log_ratio(expected, seen), P::all(0)};
#else
    Term term;
    term.seen = seen;
    for (int i = 0; i < P::kParts; ++i) {
      reduce_ratio(expected.part[i], seen.part[i], term.whole.part[i], term.z.part[i]);
    }
    term.whole *= seen * 0.6931471805599453;
    return term;
#endif
  }

  // By the series of atanh, economised with Chebyshev polynomials to an error of 5e-17.
  [[nodiscard]] BURSTKIT_INLINE P value() const {
    const P z2 = z * z;
    const P z4 = z2 * z2;
    const P low =
        (2.0 + z2 * 0.666666666666791) + z4 * (0.3999999999380517 + z2 * 0.2857142974632131);
    const P high = (0.22222112985315542 + z2 * 0.18187316982979754) +
                   z4 * (0.15232186910699633 + z2 * 0.1550075191910177);
    return whole + (seen * z) * (low + (z4 * z4) * high);
  }
};

template <Family F, class P>
BURSTKIT_INLINE P unless_nothing(const P& seen, const P& value) {
  return F == Family::kDelays ? value : if_less(P::all(kNothing), seen, value, P::all(0));
}

// A cost with its divisions done.
template <Family F, class P>
struct HalfCost {
  Term<P> terms[F == Family::kBinomial ? 2 : 1];

  static BURSTKIT_LARGE_INLINE HalfCost of(const P& count, const P& sum, double unit) {
    if constexpr (F == Family::kDelays) {
      return {{Term<P>::of(count, unit * sum)}};
    } else if constexpr (F == Family::kPoisson) {
      return {{Term<P>::of(sum, unit * count)}};
    } else {
      return {{Term<P>::of(sum, unit * count), Term<P>::of(count - sum, (1 - unit) * count)}};
    }
  }

  [[nodiscard]] BURSTKIT_LARGE_INLINE P value() const {
    P total = unless_nothing<F>(terms[0].seen, terms[0].value());
    if constexpr (F == Family::kBinomial)
      total += unless_nothing<F>(terms[1].seen, terms[1].value());
    return total;
  }
};

template <class P>
struct HalfCost<Family::kMean, P> {
  P whole;

  static BURSTKIT_INLINE HalfCost of(const P& count, const P& sum, double /*unit*/) {
    return {(0 - sum) * sum / count};
  }
  [[nodiscard]] BURSTKIT_INLINE P value() const { return whole; }
};

// With `Rough`, a quicker lower bound.
template <Family F, bool Rough = false, class P>
BURSTKIT_LARGE_INLINE P cost(const P& count, const P& sum, double unit) {
  if constexpr (!Rough || F == Family::kMean) {
    return HalfCost<F, P>::of(count, sum, unit).value();
  } else if constexpr (F == Family::kDelays) {
    return count * rough_log_ratio(unit * sum, count);
  } else if constexpr (F == Family::kPoisson) {
    return unless_nothing<F>(sum, sum * rough_log_ratio(unit * count, sum));
  } else {
    return cost<Family::kPoisson, true>(count, sum, unit) +
           cost<Family::kPoisson, true>(count, count - sum, 1 - unit);
  }
}

// `value`, or -inf if these totals are no segment.
template <Family F, class P>
BURSTKIT_LARGE_INLINE P or_lowest(P value, const P& count, const P& sum) {
  const P zero = P::all(0);
  const P lowest = P::all(-HUGE_VAL);
  if (F == Family::kPoisson) value = if_less(sum, zero, lowest, value);
  if (F == Family::kBinomial) value = if_less(min(sum, count - sum), zero, lowest, value);
  return if_less(zero, F == Family::kDelays ? min(count, sum) : count, value, lowest);
}

template <Family F, class P>
BURSTKIT_INLINE P cost_or_lowest(const P& count, const P& sum, double unit) {
  return or_lowest<F>(cost<F>(count, sum, unit), count, sum);
}

}  // namespace burstkit::simd::BURSTKIT_ISA
