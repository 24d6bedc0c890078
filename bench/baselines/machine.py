"""Bare loops, each held back by one resource of the machine, as floors for the kernels.

Each function returns a call that does `count` units of work, and that count.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from bench.harness import Floats


class Work(NamedTuple):
    call: Callable[[], object]
    count: int


@numba.njit()
def _add_in_turn(values: Floats, rounds: int) -> float:
    total = 0.0
    for _ in range(rounds):
        for value in values:
            total += value
    return total


@numba.njit(fastmath=True)
def _add_up(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@numba.njit(fastmath=True)
def _add_scattered(values: Floats, places: NDArray[np.uint32]) -> float:
    total = 0.0
    for i in range(len(places)):
        total += values[places[i]]
    return total


@numba.njit()
def _follow(successors: NDArray[np.uint32], place: NDArray[np.uint32], steps: int) -> None:
    for _ in range(steps):
        place[0] = successors[place[0]]


def _ready(call: Callable[[], object], count: int) -> Work:
    call()  # compiles it
    return Work(call, count)


def arithmetic() -> Work:
    """Operations on doubles, in a product of matrices by numpy's BLAS."""
    square = np.random.default_rng(0).random((512, 512))
    return _ready(partial(np.matmul, square, square, out=np.empty_like(square)), 2 * 512**3)


def dependent_additions() -> Work:
    """Additions that each wait for the one before."""
    return _ready(partial(_add_in_turn, np.ones(1000), 1000), 1_000_000)


def streamed_bytes() -> Work:
    """Bytes read in order, from far more memory than the caches hold."""
    values = np.ones(50_000_000)
    return _ready(partial(_add_up, values), values.nbytes)


def scattered_reads(size: int) -> Work:
    """Reads at random places, known beforehand, in a table of `size` bytes."""
    places = np.random.default_rng(0).integers(size // 8, size=10_000_000, dtype=np.uint32)
    return _ready(partial(_add_scattered, np.ones(size // 8), places), len(places))


def dependent_reads(size: int) -> Work:
    """Reads in a table of `size` bytes, where each gives the place of the next."""
    tour = np.random.default_rng(0).permutation(size // 4).astype(np.uint32)
    successors = np.empty_like(tour)
    successors[tour] = np.roll(tour, -1)
    return _ready(partial(_follow, successors, tour[:1].copy(), 500_000), 500_000)
