"""Kleinberg's Viterbi for exponential delays in Numba: O(nk), with one byte per back-pointer."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

_MOST_STATES = 64
_UNREACHED = 1e300


def _on_stack(_: Any) -> Any:
    """Room for the states on the stack, from where the compiler lifts them into registers."""

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.float64), _MOST_STATES)

    return numba.types.CPointer(numba.float64)(), emit


_room: Any = intrinsic(_on_stack)


@cache
def detector(states: int) -> Callable[..., tuple[NDArray[np.uint8], float]]:
    """Compiled for this number of states, so that the loops over them unroll and never branch."""
    assert states <= _MOST_STATES

    @numba.njit(error_model="numpy", fastmath=True)
    def viterbi(
        times: NDArray[np.float64], base: float = 0.0, scale: float = 2.0, gamma: float = 1.0
    ) -> tuple[NDArray[np.uint8], float]:
        """The best level of each gap, and the score. A base of 0 means the mean rate."""
        n = len(times) - 1
        climb = gamma * math.log(n)
        rates = (base or n / (times[-1] - times[0])) * scale ** np.arange(states)
        log_rates = np.log(rates)
        parents = np.empty((n, states), np.uint8)
        cost = numba.carray(_room(), states)
        from_above = numba.carray(_room(), states)
        above = numba.carray(_room(), states)
        for j in range(states):
            cost[j] = _UNREACHED if j else 0.0
        for t in range(n):
            best, source = cost[states - 1], states - 1
            from_above[source], above[source] = best, source
            for j in range(states - 2, -1, -1):  # moving down is free
                source += (j - source) * (cost[j] <= best)
                best = min(best, cost[j])
                from_above[j], above[j] = best, source
            delay = times[t + 1] - times[t]
            parents[t, 0], cost[0] = source, best + (rates[0] * delay - log_rates[0])
            for j in range(1, states):
                best += climb
                source += (int(above[j]) - source) * (from_above[j] < best)
                best = min(best, from_above[j])
                parents[t, j], cost[j] = source, best + (rates[j] * delay - log_rates[j])
        levels = np.empty(n, np.uint8)
        level, score = 0, cost[0]
        for j in range(states):
            if cost[j] < score:
                level, score = j, cost[j]
        for t in range(n - 1, -1, -1):
            levels[t] = level
            level = parents[t, level]
        return levels, score

    return viterbi
