"""Kleinberg's Viterbi for exponential delays in Numba: O(nk), with one byte per back-pointer."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numpy.typing import NDArray


@cache
def detector(states: int) -> Callable[..., tuple[NDArray[np.uint8], float]]:
    """Compiled for this number of states, so that the loops over them unroll."""

    @numba.njit(error_model="numpy")
    def viterbi(
        times: NDArray[np.float64], base: float = 0.0, scale: float = 2.0, gamma: float = 1.0
    ) -> tuple[NDArray[np.uint8], float]:
        """The best level of each gap, and the score. A base of 0 means the mean rate."""
        n = len(times) - 1
        climb = gamma * math.log(n)
        rates = (base or n / (times[-1] - times[0])) * scale ** np.arange(states)
        log_rates = np.log(rates)
        parents = np.empty((n, states), np.uint8)
        cost = np.full(states, np.inf)
        cost[0] = 0.0
        from_above = np.empty(states)
        above = np.empty(states, np.uint8)
        for t in range(n):
            best, source = np.inf, 0
            for j in range(states - 1, -1, -1):  # moving down is free
                if cost[j] <= best:
                    best, source = cost[j], j
                from_above[j], above[j] = best, source
            best, source, delay = np.inf, 0, times[t + 1] - times[t]
            for j in range(states):
                best += climb
                if from_above[j] < best:
                    best, source = from_above[j], above[j]
                parents[t, j] = source
                cost[j] = best + (rates[j] * delay - log_rates[j])
        levels = np.empty(n, np.uint8)
        level = int(np.argmin(cost))
        score = cost[level]
        for t in range(n - 1, -1, -1):
            levels[t] = level
            level = parents[t, level]
        return levels, score

    return viterbi
