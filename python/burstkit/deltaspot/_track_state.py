"""A monitor's track as saved data. The names are frozen."""

from __future__ import annotations

import math
from typing import Any

from burstkit._saving.state import State, require
from burstkit.deltaspot._candidates import MOST_CYCLES, Cycle, Occurrence
from burstkit.deltaspot._params import Growth, Params, Shock
from burstkit.deltaspot._track import KEPT_TICKS, MOST_ARCHIVED, Track, buffer_size

_RATES = ("population", "beta", "delta", "gamma", "infective", "vigilant")


def state_of(track: Track) -> dict[str, Any]:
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
        Occurrence(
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
