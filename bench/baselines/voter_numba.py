"""The value-weighted voter model as a Numba loop that keeps every update's node, time and opinion.

An update copies a random neighbour with a chance equal to its value, and otherwise tries again, so
its cost does not grow with the degree. The generator is written out, since a call to numpy's costs
more. Arguments are not checked, and nodes are 0 to n - 1.
"""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from bench.harness import Floats

Indices = NDArray[np.uint32]
State = tuple[np.uint64, np.uint64]

NEUTRAL = 255


@numba.njit(inline="always")
def _uniform(state: State) -> tuple[float, State]:
    """Blackman and Vigna's xoroshiro128+, from 0 to just under 1."""
    a, b = state
    drawn = np.int64((a + b) >> np.uint64(11)) * 2.0**-53
    b ^= a
    a = (a << np.uint64(24) | a >> np.uint64(40)) ^ b ^ b << np.uint64(16)
    return float(drawn), (a, b << np.uint64(37) | b >> np.uint64(27))


@numba.njit(fastmath=True, error_model="numpy")
def _run(
    offsets: Indices,
    heard: Indices,
    held: NDArray[np.uint8],
    chances: Floats,
    waits: Floats,
    end: float,
    state: State,
    nodes: NDArray[np.int32],
    opinions: NDArray[np.uint8],
    times: Floats,
    count: int,
) -> int:
    n, time = len(held), 0.0
    for wait in waits:
        time += wait / n
        if time >= end:
            break
        drawn, state = _uniform(state)
        node = np.uint32(drawn * n)
        first, stop = offsets[node], offsets[node + 1]
        if held[node] == NEUTRAL:
            at = first
            while at < stop and held[heard[at]] == NEUTRAL:
                at += np.uint32(1)
            if at == stop:
                continue
        while True:
            drawn, state = _uniform(state)
            drawn *= np.int64(stop - first)
            pick = np.uint32(drawn)
            opinion = held[heard[first + pick]]
            if drawn - pick < chances[opinion]:  # what is left of the draw is uniform too
                break
        held[node] = opinion
        row = np.uint64(count)
        nodes[row], times[row], opinions[row] = node, time, opinion
        count += 1
    return count


def rows(matrix: Any) -> tuple[Indices, Indices]:
    """Whom each node hears, itself included, from a scipy matrix with a row per parent."""
    from scipy import sparse

    heard = sparse.csr_array(matrix.T + sparse.eye_array(matrix.shape[0]))
    return heard.indptr.astype(np.uint32), heard.indices.astype(np.uint32)


def simulate(
    graph: tuple[Indices, Indices],
    sources: NDArray[Any],
    starting: NDArray[Any],
    values: Floats,
    end: float,
    seed: int,
) -> tuple[NDArray[np.int32], Floats, NDArray[np.uint8]]:
    """The nodes, times and opinions of the sources and then of every update before `end`."""
    n, rng = len(graph[0]) - 1, np.random.Generator(np.random.SFC64(seed))
    held, chances = np.full(n, NEUTRAL, np.uint8), np.zeros(NEUTRAL + 1)
    held[sources], chances[: len(values)] = starting, values / values.max()
    first = len(sources)
    room = first + int(n * end + 8 * math.sqrt(n * end) + 8)
    nodes, times, opinions = np.empty(room, np.int32), np.empty(room), np.empty(room, np.uint8)
    nodes[:first], times[:first], opinions[:first] = sources, 0, starting
    # The ziggurat is quicker than a logarithm. Times overwrite the waits that have been used.
    waits = rng.standard_exponential(out=times[first:])
    state = tuple(rng.integers(1, 2**64, size=2, dtype=np.uint64))
    count = _run(*graph, held, chances, waits, end, state, nodes, opinions, times, first)
    return nodes[:count], times[:count], opinions[:count]
