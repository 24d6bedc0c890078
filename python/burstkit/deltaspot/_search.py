"""Between the C++ search, whose series have a peak of 1, and the parameters that users see."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._data.ticks import DAY, YEAR, TickAxis
from burstkit.deltaspot._params import DAYS_IN_YEAR, Dates, Growth, Params, Shock

SHORTEST_PERIOD = 3.0  # as in cpp/deltaspot/search/proposals.hpp
# The nats that it costs to name a day, a week or a year, and two or four years.
_FAMILIAR_PRICE, _PRICE_BY_YEARS = 1.0, {2: 6.0, 4: 5.0}
_FRACTION_MARKUP = 1.5  # on the price of a period that is not whole
_WITHOUT_CALENDAR = (7.0, 12.0, 24.0, 52.0, DAYS_IN_YEAR / 7, 168.0, DAYS_IN_YEAR)
_LATEST_LEAD = 1 - 1e-8
_EXCESS, _DELTA, _GAMMA, _GROWTH = 1, 2, 3, 6  # in the base, as in cpp/deltaspot/model.hpp


class Hints(NamedTuple):
    """What a monitor has already seen of a series: one-offs to start from, and sure periods."""

    one_offs: Sequence[Shock] = ()
    periods: Sequence[float] = ()


def usual_periods(axis: TickAxis) -> dict[float, float]:
    """Periods that are cheap to name, with their price in nats."""
    calendar = axis.calendar_periods()
    if calendar is None or axis.tick_seconds is None:
        return dict.fromkeys(_WITHOUT_CALENDAR, math.log(2 * len(_WITHOUT_CALENDAR)))
    year = YEAR / axis.tick_seconds
    periods = {years * year: price for years, price in _PRICE_BY_YEARS.items()}
    periods |= dict.fromkeys(calendar, _FAMILIAR_PRICE)
    return {round(period, 9): price for period, price in periods.items()}


def first_day_of(axis: TickAxis) -> date | None:
    """The date of tick 0, if the ticks are one calendar day after another."""
    if axis.tick_seconds is None or round(axis.tick_seconds / DAY, 1) != 1:
        return None
    times: Any = axis.index
    if not hasattr(times, "year") or not date.min.year <= times[0].year <= times[-1].year < 9999:
        return None
    first, last = (date(time.year, time.month, time.day) for time in (times[0], times[-1]))
    # Steps of 24 hours can skip or repeat a date when the clocks change.
    is_daily = (last - first).days == axis.n - 1 and (np.diff(times.day_of_week) % 7 == 1).all()
    return first if is_daily else None


class Problem:
    """Counts with a positive peak, the prices of their usual periods, and their first day."""

    def __init__(
        self, values: Floats, usual: Mapping[float, float], first_day: date | None = None
    ) -> None:
        self.n = len(values)
        self.peak = float(np.fmax.reduce(values))
        self.first_day = first_day
        day = _core.ShockDay(*first_day.timetuple()[:3], first_day.weekday()) if first_day else None
        self.question = _core.ShockQuestion(values / self.peak, dict(usual), day)

    def params_of(self, model: _core.ShockModel) -> Params:
        """A fitted model in the units of the data, with its cycles first."""
        crowding, excess, delta, gamma, log_infective, vigilant, growth = model.base
        population = self.peak / crowding
        infective = min(self.peak * math.exp(log_infective), population)
        one_offs = [Shock(None, s.begin, s.width, [s.strength]) for s in model.one_offs]
        return Params(
            population,
            delta + excess,
            delta,
            gamma,
            infective,
            min(self.peak * vigilant, population - infective),
            model.onset,
            Growth(model.growth_start, growth) if model.growth_start < self.n else None,
            [*map(self._shock_of, model.cycles), *one_offs],
        )

    def _shock_of(self, cycle: _core.ShockCycle) -> Shock:
        rule = cycle.dates
        dates = Dates(str(self.first_day), rule.month, rule.weekday, rule.offset) if rule else None
        return cyclic_shock(cycle.period, cycle.origin, cycle.width, cycle.strengths, dates)

    def model_of(self, params: Params, memory: float = 0.0) -> _core.ShockModel:
        """An unfitted model with those parameters. Each shock must start within the series."""
        growth = params.growth or Growth(self.n, 0)
        base = [
            self.peak / params.population,
            params.beta - params.delta,
            params.delta,
            params.gamma,
            math.log(max(params.infective / self.peak, 1e-300)),
            params.vigilant / self.peak,
            growth.rate,
        ]
        cycles = [
            _core.ShockCycle(
                shock.period,
                shock.start - shock.lead,
                shock.width,
                shock.strengths if np.ptp(shock.strengths) else shock.strengths[:1],
                _rule_of(shock.dates) if shock.dates else None,
            )
            for shock in params.shocks
            if shock.period is not None
        ]
        one_offs = self.one_offs_of(params.shocks)
        finite = np.clip(base, -1e300, 1e300)
        finite[0] = max(finite[0], 1e-300)
        return _core.ShockModel(finite, params.onset, growth.start, cycles, one_offs, memory)

    def one_offs_of(self, shocks: Sequence[Shock]) -> list[_core.ShockOnce]:
        return [
            _core.ShockOnce(shock.start, min(shock.width, self.n - shock.start), shock.strengths[0])
            for shock in shocks
            if shock.period is None
        ]


def _rule_of(dates: Dates) -> _core.ShockDates:
    return _core.ShockDates(dates.month, dates.weekday, dates.offset)


def cyclic_shock(
    period: float, origin: float, width: int, strengths: Sequence[float], dates: Dates | None = None
) -> Shock:
    """The shock whose occurrence k starts at ceil(origin + k * period), or on its dates."""
    start = max(math.ceil(origin - 1e-9), 0)
    lead = 0.0 if period % 1 == 0 else min(max(start - origin, 0), _LATEST_LEAD)
    return Shock(period, start, width, strengths, lead, dates)


def fit_whole(values: Floats, axis: TickAxis, hints: Hints) -> tuple[Params, bool]:
    """GlobalFit: the parameters of counts with a positive peak, and whether they converged."""
    tick = math.log(axis.n)  # the price of a whole period, in nats
    usual = {period: _FRACTION_MARKUP * tick for period in hints.periods}
    usual |= {round(period): tick for period in hints.periods} | usual_periods(axis)
    problem = Problem(values, usual, first_day_of(axis))
    model = _core.deltaspot_search(problem.question, problem.one_offs_of(hints.one_offs), True)
    return problem.params_of(model), model.converged


def fit_location(values: Floats, overall: Params, pull: bool = True) -> tuple[Params, bool]:
    """LocalFit: as `fit_whole`, with the keyword's rates and its shocks in the same order.

    With `pull`, strengths are drawn towards the keyword's own by as much as the noise warrants.
    """
    days = [date.fromisoformat(shock.dates.first_day) for shock in overall.shocks if shock.dates]
    problem = Problem(values, {}, days[0] if days else None)
    model = _core.deltaspot_fit_location(problem.question, problem.model_of(overall), pull)
    return problem.params_of(model), model.converged


def rates_at_bounds(params: Params) -> dict[str, str]:
    """The side, "lower" or "upper", of each rate that sits on a bound of the search."""
    rates = {
        "beta": (_EXCESS, params.beta - params.delta),
        "delta": (_DELTA, params.delta),
        "gamma": (_GAMMA, params.gamma),
        "growth": (_GROWTH, 0 if params.growth is None else params.growth.rate),
    }
    return {
        name: side
        for name, (at, value) in rates.items()
        for side, bounds in (("lower", _core.DELTASPOT_LOWEST), ("upper", _core.DELTASPOT_HIGHEST))
        if math.isclose(value, bounds[at])
    }
