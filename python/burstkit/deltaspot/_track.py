"""Delta-STREAM on one series: a model of the latest ticks, and a record of what came before."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from burstkit import _core
from burstkit._base.inputs import Floats
from burstkit._saving.state import State, require
from burstkit.deltaspot._candidates import MOST_CYCLES, Cycle, OneOff, promoted, remembered
from burstkit.deltaspot._params import SMALLEST_COUNT, Growth, Params, Shock
from burstkit.deltaspot._search import Problem, cyclic_shock

# Higher limits remember more history, at more memory and a slower `Monitor.model`.
KEPT_TICKS = 20_000
MOST_ARCHIVED = 400
# A longer buffer sees longer cycles whole, and makes each refit slower.
SHORTEST_BUFFER = 200
_BUFFER_WINDOWS = 6
FIRST_FIT = 24  # known ticks before the first fit; fewer answers sooner, on less evidence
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
    is_logarithmic: bool = True  # part of the saved format; the search chooses its own scale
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
        age, searched = min(problem.n - int((buffer > 0).argmax()), size), self.searched
        oldest = self.first + problem.n - KEPT_TICKS
        cycles = [cycle for cycle in self.cycles if cycle.latest >= oldest]
        if self.params is None or (searched < size and age >= min(2 * searched, size)):
            model, searched = _core.deltaspot_search(problem.question, [], False), age
            # It has seen all the evidence for any cycle that began in the buffer, and more.
            cycles = [cycle for cycle in cycles if cycle.since < self.first - 1]
        else:
            earlier = problem.model_of(self.params, self.memory)
            model = _core.deltaspot_resume(problem.question, earlier)
        params = problem.params_of(model)
        cut = _clear_cut(params, problem.n, cut, size // 2)
        gone = [
            OneOff(self.first + shock.start, shock.width, shock.strengths[0])
            for shock in params.shocks
            if shock.period is None and shock.start < cut and shock.strengths[0] > 0
        ]
        archive = [shock for shock in (*self.archive, *gone) if shock.start >= oldest]
        archive.sort(key=lambda shock: -shock.weight)
        seen = [self._cycle_of(shock, shock.period) for shock in params.shocks if shock.period]
        infective, vigilant = model.state_at(cut) if params.onset < cut < problem.n else (0, 0)
        track = Track(
            self.first + cut,
            _slid(params, cut, problem.peak * infective, problem.peak * vigilant),
            model.memory,
            True,
            searched,
            tuple(sorted(archive[:MOST_ARCHIVED])),
            remembered(cycles, seen),
        )
        new = promoted(track.one_offs, track.cycles, track.first)
        return replace(track, cycles=remembered(track.cycles, new))

    def _cycle_of(self, shock: Shock, period: float) -> Cycle:
        since = self.first + shock.start - shock.lead
        latest = since + (len(shock.strengths) - 1) * period
        return Cycle(period, since, latest, shock.width, float(np.mean(shock.strengths)))


def _clear_cut(params: Params, n: int, cut: int, reach: int) -> int:
    """The latest tick up to `cut` that splits no shock, or `cut` if none is within reach."""
    clear = cut
    pulses = [(begin, s.width) for s in params.shocks for begin in s.starts(n - 1).tolist()]
    for begin, width in sorted(pulses, reverse=True):
        if begin - _MARGIN < clear < begin + width + _MARGIN:
            clear = max(begin - _MARGIN, 0)
    return clear if cut - clear <= reach else cut


def _slid(params: Params, cut: int, infective: float, vigilant: float) -> Params:
    """The same model for the ticks from `cut` on, given its state there."""
    if cut > params.onset:
        infective = min(max(infective, 0), params.population)
        vigilant = min(max(vigilant, 0), params.population - infective)
        params = replace(params, infective=infective, vigilant=vigilant)
    beta, growth = params.beta, params.growth
    if growth is not None and growth.start <= cut:
        beta, growth = beta * (1 + growth.rate), None
    shocks = []
    for shock in params.shocks:
        passed = len(shock.starts(cut))
        if not any(strengths := shock.strengths[passed:]):
            continue
        if shock.period is None:
            shocks.append(replace(shock, start=shock.start - cut))
        else:
            origin = shock.start - shock.lead + passed * shock.period - cut
            shocks.append(cyclic_shock(shock.period, origin, shock.width, strengths))
    growth = growth and Growth(growth.start - cut, growth.rate)
    return replace(
        params, beta=beta, growth=growth, onset=max(params.onset - cut, 0), shocks=shocks
    )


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
