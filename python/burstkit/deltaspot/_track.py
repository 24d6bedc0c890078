"""Delta-STREAM on one series: a model of the latest ticks, and a record of what came before."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burstkit._base.inputs import Floats
from burstkit._saving.state import State, require
from burstkit.deltaspot._candidates import MOST_CYCLES, Cycle, OneOff, promoted, remembered
from burstkit.deltaspot._convert import params_of, trial_of
from burstkit.deltaspot._params import SMALLEST_COUNT, Growth, Params, Shock
from burstkit.deltaspot._search.base import first_model
from burstkit.deltaspot._search.global_fit import improve, search
from burstkit.deltaspot._search.model import (
    DELTA,
    EXCESS,
    GROWTH,
    LOG_INFECTIVE,
    LOWER,
    UPPER,
    VIGILANT,
    Problem,
    TrialModel,
    cheapest,
)
from burstkit.deltaspot._search.shocks import TrialShock, one_off

# Higher limits remember more history, at more memory and a slower `Monitor.model`.
KEPT_TICKS = 20_000
MOST_ARCHIVED = 400
# A longer buffer sees longer cycles whole, and makes each refit slower.
SHORTEST_BUFFER = 200
_BUFFER_WINDOWS = 6
FIRST_FIT = 24  # known ticks before the first fit; fewer answers sooner, on less evidence
REFIT_ITERATIONS = 20  # from a warm start; more is closer, and slower
_MARGIN = 2  # ticks kept around a shock when the buffer is cut; more lets it move, and cuts later

_RATES = ("population", "beta", "delta", "gamma", "infective", "vigilant")


def buffer_size(window: int) -> int:
    """How many of the latest ticks each window refits."""
    return max(_BUFFER_WINDOWS * window, SHORTEST_BUFFER)


def has_signal(values: Floats) -> bool:
    """Whether there is anything but zeros and gaps."""
    return bool((values >= SMALLEST_COUNT).any())


@dataclass(frozen=True, eq=False)
class Track:
    """All that is carried from one window to the next."""

    first: int = 0  # the tick at which the next buffer starts
    params: Params | None = None  # with ticks counted from `first`
    memory: float = 0.0
    is_logarithmic: bool = False
    searched: int = 0  # how many ticks the last full search covered
    archive: tuple[OneOff, ...] = ()  # the one-offs that have left the buffer
    cycles: tuple[Cycle, ...] = ()

    @property
    def one_offs(self) -> list[OneOff]:
        """Those in the archive and those in the buffer."""
        shocks = () if self.params is None else self.params.shocks
        return [
            *self.archive,
            *(
                OneOff(self.first + shock.start, shock.width, shock.strengths[0])
                for shock in shocks
                if shock.period is None
            ),
        ]

    def advanced(self, buffer: Floats, usual: Mapping[float, float], window: int) -> Track:
        """Fit the ticks from `first` to the end of a window, and slide on for the next."""
        size = buffer_size(window)
        cut = max(len(buffer) + window - size, 0)
        if not has_signal(buffer) or np.count_nonzero(~np.isnan(buffer)) < FIRST_FIT:
            return Track(self.first + cut, archive=self.archive, cycles=self.cycles)
        problem = Problem(buffer, usual)
        age, searched = min(problem.n - problem.first, size), self.searched
        oldest = self.first + problem.n - KEPT_TICKS
        cycles = [cycle for cycle in self.cycles if cycle.latest >= oldest]
        if self.params is None or (searched < size and age >= min(2 * searched, size)):
            model, searched = search(problem), age
            # It has seen all the evidence for any cycle that began in the buffer, and more.
            cycles = [cycle for cycle in cycles if cycle.since < self.first - 1]
        else:
            model = improve(problem, self._resumed(problem, self.params), 1)
        cut = _clear_cut(model, problem.n, cut, size // 2)
        gone = [
            OneOff(self.first + int(shock.origin), shock.width, float(shock.strengths[0]))
            for shock in model.one_offs
            if shock.origin < cut and shock.strengths[0] > 0
        ]
        archive = [shock for shock in (*self.archive, *gone) if shock.start >= oldest]
        archive.sort(key=lambda shock: -shock.weight)
        seen = [self._cycle_of(shock, problem.n) for shock in model.cycles]
        track = Track(
            self.first + cut,
            _slid_params(problem, model, cut),
            model.memory,
            model.is_logarithmic,
            searched,
            tuple(sorted(archive[:MOST_ARCHIVED])),
            remembered(cycles, seen),
        )
        new = promoted(track.one_offs, track.cycles, track.first)
        return replace(track, cycles=remembered(track.cycles, new))

    def opening(self, problem: Problem) -> TrialModel:
        """A base fitted afresh, on the scale that has served so far."""
        has_zeros = bool(np.any(problem.values[problem.first :] == 0))
        is_logarithmic = self.is_logarithmic and not has_zeros
        return first_model(problem, is_logarithmic=is_logarithmic, is_fast=True)

    def _resumed(self, problem: Problem, params: Params) -> TrialModel:
        """The last window's model fitted to this buffer, less whatever no longer holds."""
        fresh = self.opening(problem)._replace(is_fast=False)
        warm = trial_of(problem, params)
        warm = warm._replace(
            base=np.clip(warm.base, LOWER, UPPER),
            shocks=tuple(
                shock if np.ptp(shock.strengths) else shock.shared() for shock in warm.shocks
            ),
            memory=self.memory,
            is_logarithmic=fresh.is_logarithmic,
        )
        # A new peak can outgrow the old population, which only a fresh base mends.
        trials = [
            problem.fit(warm, REFIT_ITERATIONS),
            problem.fit(fresh._replace(shocks=warm.shocks), REFIT_ITERATIONS),
        ]
        if trials[0].cost == math.inf:  # a cycle no longer repeats often enough within the buffer
            for cycles in (*([cycle] for cycle in warm.cycles[1:]), warm.cycles[:1], warm.cycles):
                apart = [
                    one_off(begin, end - begin, strength)
                    for cycle in cycles
                    for begin, end, strength in cycle.pulses(problem.n)
                    if strength > 0
                ]
                trials.append(problem.fit(warm.edited(drop=cycles, add=apart), REFIT_ITERATIONS))
        return cheapest(fresh, *trials)

    def _cycle_of(self, shock: TrialShock, n: int) -> Cycle:
        period, since = float(shock.period or 0), self.first + float(shock.origin)
        latest = since + (len(shock.begins(n)) - 1) * period
        return Cycle(period, since, latest, shock.width, float(np.mean(shock.strengths)))


def _clear_cut(model: TrialModel, n: int, cut: int, reach: int) -> int:
    """The latest tick up to `cut` that splits no shock, or `cut` if none is within reach."""
    clear = cut
    for begin, end, _ in sorted(p for shock in model.shocks for p in shock.pulses(n))[::-1]:
        if begin - _MARGIN < clear < end + _MARGIN:
            clear = max(begin - _MARGIN, 0)
    return clear if cut - clear <= reach else cut


def _slid_params(problem: Problem, model: TrialModel, cut: int) -> Params:
    """The same model for the ticks from `cut` on."""
    n = problem.n
    base, growth_start = model.base.copy(), model.growth_start
    if cut > model.onset:
        base[LOG_INFECTIVE] = math.log(max(model.path.infective[cut], 1e-300))
        base[VIGILANT] = max(model.path.vigilant[cut], 0)
    if growth_start is not None and growth_start <= cut:
        base[EXCESS] = (base[EXCESS] + base[DELTA]) * (1 + base[GROWTH]) - base[DELTA]
        base[GROWTH], growth_start = 0, None
    shocks = []
    for shock in model.shocks:
        passed = sum(begin < cut for begin in shock.begins(n))
        strengths = shock.freed(n).strengths[passed:]
        if any(strengths):
            origin = shock.origin + passed * (shock.period or 0) - cut
            shocks.append(TrialShock(shock.period, origin, shock.width, strengths))
    growth_start = None if growth_start is None else growth_start - cut
    slid = TrialModel(base, max(model.onset - cut, 0), growth_start, tuple(shocks))
    rest = copy(problem)
    rest.n = n - cut
    return params_of(rest, slid)


def state_of(track: Track) -> dict[str, Any]:
    """A track as saved data. The names are frozen."""
    return {
        "first": track.first,
        "params": None if track.params is None else _params_state(track.params),
        "memory": track.memory,
        "is_logarithmic": track.is_logarithmic,
        "searched": track.searched,
        "archive": [shock._asdict() for shock in track.archive],
        "cycles": [cycle._asdict() for cycle in track.cycles],
    }


def _params_state(params: Params) -> dict[str, Any]:
    growth = params.growth
    return {
        **{name: getattr(params, name) for name in _RATES},
        "onset": params.onset,
        "growth": None if growth is None else {"start": growth.start, "rate": growth.rate},
        "shocks": [
            {
                "period": shock.period,
                "start": shock.start,
                "width": shock.width,
                "strengths": list(shock.strengths),
                "lead": shock.lead,
            }
            for shock in params.shocks
        ],
    }


def track_of(state: State, window: int, ticks: int) -> Track:
    """The track of a monitor that has been given `ticks` values."""
    judged, size = ticks - ticks % window, buffer_size(window)
    first = state.whole("first", max(judged + window - size - size // 2, 0), judged)
    params = None if state.get("params") is None else _params(state.part("params"), judged - first)
    archive = [
        OneOff(
            part.whole("start", at_most=first),
            part.whole("width", 1, KEPT_TICKS),
            _finite(part, "strength", 0, 1e12),
        )
        for part in _parts(state, "archive", MOST_ARCHIVED)
    ]
    cycles = [
        Cycle(
            _finite(part, "period", 1, 2 * KEPT_TICKS),
            since := _finite(part, "since", -KEPT_TICKS, judged),
            _finite(part, "latest", since, judged),
            part.whole("width", 1, KEPT_TICKS),
            _finite(part, "strength", 0, 1e12),
        )
        for part in _parts(state, "cycles", MOST_CYCLES)
    ]
    return Track(
        first,
        params,
        _finite(state, "memory", 0, 0.999),
        state.get("is_logarithmic", bool),
        state.whole("searched", at_most=size),
        tuple(archive),
        tuple(cycles),
    )


def _params(state: State, n: int) -> Params:
    """`Params` checks the ranges. Here every tick must lie among the `n` that were fitted."""
    growth = None
    if state.get("growth") is not None:
        step = state.part("growth")
        growth = Growth(step.whole("start", at_most=n), step.real("rate"))
    shocks = [
        Shock(
            part.get("period", float, type(None)),
            part.whole("start", at_most=n - 2),
            part.whole("width", 1, KEPT_TICKS),
            part.get("strengths", list),
            part.real("lead"),
        )
        for part in _parts(state, "shocks", KEPT_TICKS)
    ]
    rates: dict[str, Any] = {name: state.real(name) for name in _RATES}
    return Params(**rates, onset=state.whole("onset", at_most=n), growth=growth, shocks=shocks)


def _parts(state: State, name: str, most: int) -> list[State]:
    items = state.get(name, list)
    require(len(items) <= most, name)
    return [State(item) for item in items]


def _finite(state: State, name: str, at_least: float, at_most: float) -> float:
    value = state.real(name, at_least, at_most)
    require(math.isfinite(value), name)
    return value
