"""Delta-SPOT's parameters, and the series that they generate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import MAX_TICKS, Floats, Integers, as_floats, number, whole
from burstkit._saving.state import State

# Counts outside this range are taken as 0, or refused, so that their ratios stay finite.
SMALLEST_COUNT, LARGEST_COUNT = 1e-290, 1e290
_SLACK = 1e-9  # keeps k * period from rounding up past a whole tick
_LARGEST = 1e12  # for rates and strengths, so that their products stay finite
DAYS_IN_YEAR = 365.25
_FURTHEST_OFFSET = 60  # days from an anchor
_SHORTEST_MONTH, _SHORTEST_YEAR = 28, 364  # days between anchors, the last for a weekday's
_PERIOD_ROUNDING = 0.01  # how far a typed period may be from a rule's own, as 30.44 is


def _set(owner: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(owner, name, value)


@dataclass(frozen=True)
class Dates:
    """A rule of the calendar for a `Shock`, whose ticks are then days.

    An anchor is the first day, or the first such weekday, of a month. An occurrence shows `offset`
    days after each anchor, and so acts a tick earlier. As (month, weekday, offset), 25 December is
    (12, None, 24), the last day of each month is (None, None, -1), the fourth Thursday of November
    is (11, 3, 21), and the last Monday of May is (6, 0, -7).

    Attributes:
        first_day: The date of tick 0, such as "2024-01-31".
        month: The month of each year's anchor, from 1 to 12, or None for an anchor in every month.
        weekday: The anchor's weekday, from 0 for Monday to 6, or None for the month's first day.
        offset: Days from the anchor to the day on which the shock shows, from -60 to 60.
    """

    first_day: str
    month: int | None
    weekday: int | None
    offset: int

    def __post_init__(self) -> None:
        try:
            first_day = date.fromisoformat(self.first_day).isoformat()
        except (TypeError, ValueError):
            raise InputError(
                Option("first_day"), ' must be a date as text, such as "2024-01-31"'
            ) from None
        month, weekday = self.month, self.weekday
        _set(
            self,
            first_day=first_day,
            month=None if month is None else whole("month", month, at_least=1, at_most=12),
            weekday=None if weekday is None else whole("weekday", weekday, at_most=6),
            offset=whole(
                "offset", self.offset, at_least=-_FURTHEST_OFFSET, at_most=_FURTHEST_OFFSET
            ),
        )


def mean_spacing(dates: Dates) -> float:
    """The period of a shock that follows `dates`."""
    return DAYS_IN_YEAR / 12 if dates.month is None else DAYS_IN_YEAR


def acting_ticks(dates: Dates, first: int, end: int) -> Integers:
    """Where the occurrences of `dates` act, among ticks `first` to `end - 1`."""
    zero = np.datetime64(dates.first_day)
    # The first weekday comes up to 6 days into its month.
    low, high = (zero + np.array([first - 6, end]) + 1 - dates.offset).astype("M8[M]")
    months = np.arange(low, high + 1)
    if dates.month is not None:
        months = months[months.astype(np.int64) % 12 == dates.month - 1]
    anchors = months.astype("M8[D]")
    if dates.weekday is not None:
        anchors = np.busday_offset(anchors, 0, "forward", np.arange(7) == dates.weekday)
    ticks: Integers = (anchors - zero).astype(np.int64) + dates.offset - 1
    return ticks[(first <= ticks) & (ticks < end)]


@dataclass(frozen=True)
class Shock:
    """An outside event that makes the topic more catching. It shows in the counts a tick later.

    Attributes:
        period: Ticks between occurrences, not necessarily whole, or None if it happens once.
        start: The first tick of the first occurrence.
        width: How many ticks each occurrence lasts.
        strengths: For each occurrence, how much it adds to the contact rate, as a multiple. The
            last one also holds for any further occurrences.
        lead: How far before tick `start` the cycle really began, below 1. Occurrence k starts at
            ceil(start - lead + k * period).
        dates: The rule of the calendar that the occurrences follow from `start` on, or None. With
            one, `period` is their mean spacing, 365.25 or 365.25 / 12, and `lead` is 0.
    """

    period: float | None
    start: int
    width: int
    strengths: Sequence[float]
    lead: float = 0.0
    dates: Dates | None = None

    def __post_init__(self) -> None:
        given = self.strengths
        strengths = as_floats("strengths", [given] if isinstance(given, float | int) else given)
        _set(
            self,
            period=None if self.period is None else number("period", self.period, at_least=1),
            start=whole("start", self.start, at_most=MAX_TICKS),
            width=whole("width", self.width, at_least=1, at_most=MAX_TICKS),
            strengths=tuple(
                number("each strength", s, at_least=0, at_most=_LARGEST) for s in strengths
            ),
            lead=number("lead", self.lead, at_least=0, at_most=1 - 1e-8),
        )
        if not self.strengths or (self.period is None and len(self.strengths) > 1):
            raise InputError("give one strength for a one-off shock, and one or more for a cycle")
        if self.period is not None and self.width > self.period:
            raise InputError(
                "a shock cannot be wider than its period; shorten the ", Option("width")
            )
        if self.dates is not None:
            self._check_rule(self.dates)

    def _check_rule(self, dates: object) -> None:
        if not isinstance(dates, Dates):
            raise InputError(Option("dates"), " must be a deltaspot.Dates or None")
        period = mean_spacing(dates)
        if abs((self.period or 0) - period) > _PERIOD_ROUNDING:
            raise InputError(Option("period"), f" must be {period}, the mean spacing of the dates")
        _set(self, period=period)
        if self.lead:
            raise InputError(Option("lead"), " must be 0 for a shock with dates")
        widest = _SHORTEST_MONTH if dates.month is None else _SHORTEST_YEAR
        if self.width > widest:
            raise InputError(
                Option("width"), f" must be at most {widest}, or these dates' occurrences overlap"
            )
        following = acting_ticks(dates, self.start, self.start + math.ceil(2 * period))[0]
        if following != self.start:
            raise InputError(
                Option("start"), f" must be the tick before one of the dates, such as {following}"
            )

    def starts(self, n: int) -> Integers:
        """The first tick of each occurrence among ticks 0 to `n - 1`."""
        n = whole("n", n, at_most=2 * MAX_TICKS)
        if self.dates is not None:
            return acting_ticks(self.dates, self.start, n)
        return first_ticks(self.start - self.lead, self.period, n)


@dataclass(frozen=True)
class Growth:
    """From tick `start` on, the contact rate is multiplied by `1 + rate`. Below 0, a decline."""

    start: int
    rate: float

    def __post_init__(self) -> None:
        _set(
            self,
            start=whole("start", self.start, at_most=MAX_TICKS),
            rate=number("rate", self.rate, at_least=-1, at_most=_LARGEST),
        )


@dataclass(frozen=True)
class Params:
    """The parameters of one series. People are susceptible, infective (the counts) or vigilant.

    Attributes:
        population: How many people there are in all.
        beta: How many people one infective reaches per tick if all are susceptible. This is the
            paper's beta times the population.
        delta: The share of infectives who lose interest and turn vigilant, per tick.
        gamma: The share of the vigilant who turn susceptible again, per tick.
        infective: The count at the onset.
        vigilant: The vigilant at the onset.
        onset: The tick at which the topic appears. Counts are 0 before it.
        growth: A lasting step in the contact rate, or None.
        shocks: The one-off and cyclic shocks.
    """

    population: float
    beta: float
    delta: float
    gamma: float
    infective: float = 1.0
    vigilant: float = 0.0
    onset: int = 0
    growth: Growth | None = None
    shocks: Sequence[Shock] = ()

    def __post_init__(self) -> None:
        population = number("population", self.population, above=1e-300)
        _set(
            self,
            population=population,
            beta=number("beta", self.beta, at_least=0, at_most=_LARGEST),
            delta=number("delta", self.delta, at_least=0, at_most=1),
            gamma=number("gamma", self.gamma, at_least=0, at_most=1),
            infective=number("infective", self.infective, at_least=0, at_most=population),
            vigilant=number("vigilant", self.vigilant, at_least=0),
            onset=whole("onset", self.onset, at_most=MAX_TICKS),
        )
        if self.infective + self.vigilant > population * (1 + 1e-9):
            raise InputError(
                Option("infective"),
                " plus ",
                Option("vigilant"),
                " exceeds the population; lower one of them",
            )
        if not isinstance(self.growth, Growth | None):
            raise InputError(Option("growth"), " must be deltaspot.Growth(start, rate) or None")
        if not isinstance(self.shocks, Sequence) or not all(
            isinstance(s, Shock) for s in self.shocks
        ):
            raise InputError(Option("shocks"), " must be a list of deltaspot.Shock")
        _set(self, shocks=tuple(self.shocks))

    def to_dict(self) -> dict[str, Any]:
        """The parameters by name, as plain data. Only a shock with `dates` has that key."""
        data = asdict(self)
        for shock in data["shocks"]:
            if shock["dates"] is None:
                del shock["dates"]
        return data


def simulate(params: Params, n: int) -> Floats:
    """Compute the number of infectives at ticks 0 to `n - 1`.

    Args:
        params: The model's parameters, with its shocks.
        n: The number of ticks.

    Returns:
        The `n` expected counts, without random noise.

    Examples:
        >>> summers = bk.deltaspot.Shock(period=12, start=4, width=1, strengths=[1.0])
        >>> truth = bk.deltaspot.Params(10_000, 1.0, 0.9, 0.9, 500, 500, shocks=[summers])
        >>> bk.deltaspot.simulate(truth, 7).round().tolist()
        [500.0, 500.0, 500.0, 500.0, 500.0, 950.0, 907.0]
    """
    if not isinstance(params, Params):
        raise InputError(f"expected deltaspot.Params, got {type(params).__name__}; use Params(...)")
    n = whole("n", n, at_most=MAX_TICKS)
    excitement = np.zeros(n)
    for shock in params.shocks:
        starts = shock.starts(n)
        strengths = np.asarray(shock.strengths)[
            np.minimum(np.arange(len(starts)), len(shock.strengths) - 1)
        ]
        ticks = starts[:, None] + np.arange(min(shock.width, n))
        excitement[ticks[ticks < n]] += np.broadcast_to(strengths[:, None], ticks.shape)[ticks < n]
    share = params.infective / params.population
    growth = params.growth or Growth(0, 0)
    base = [
        1,
        params.beta - params.delta,
        params.delta,
        params.gamma,
        math.log(share) if share else -math.inf,
        params.vigilant / params.population,
        growth.rate,
    ]
    return params.population * _core.deltaspot_simulate(
        base, params.onset, growth.start, excitement
    )


def first_ticks(origin: float, period: float | None, n: int) -> Integers:
    """Where each occurrence begins, among ticks 0 to `n - 1`."""
    count = 1 if period is None else max(math.floor((n - 1 + _SLACK - origin) / period) + 1, 0)
    ticks = np.ceil(origin - _SLACK + np.arange(count) * (period or 0)).astype(np.int64)
    return ticks[ticks < n]


def restored_params(state: State) -> Params:
    """The parameters that `Params.to_dict` described. Their classes check every value."""
    growth = state.get("growth", dict, type(None))
    parts: dict[str, Any] = {
        "growth": None if growth is None else Growth(**growth),
        "shocks": [_restored_shock(State(shock)) for shock in state.get("shocks", tuple, list)],
    }
    return Params(**state.fields | parts)


def _restored_shock(state: State) -> Shock:
    fields = state.fields
    return Shock(**fields | {"dates": Dates(**fields["dates"])} if "dates" in fields else fields)
