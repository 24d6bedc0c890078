"""Inputs and thin wrappers that the kernel tests share."""

import numpy as np
from hypothesis import strategies as st

from burstkit import _core
from tests.reference import bursts as reference

MODELS = ["exponential", "geometric"]
gammas = st.sampled_from([0.0, 0.1, 0.5, 1.0, 2.0])
scales = st.floats(1.1, 8)


def bursty(model, n, seed, spread=1.5):
    """Delays whose mean jumps now and then. Geometric ones are not all zero."""
    rng = np.random.default_rng(seed)
    stretch = np.cumsum(rng.random(n) < 2 / n**0.7)
    delays = rng.exponential(np.exp(rng.normal(0, spread, n + 1))[stretch])
    if model == "geometric":
        delays = np.floor(delays)
        delays[rng.integers(n)] += 1
    return delays


def sequences(model, longest, spread=1.5):
    sizes = st.integers(1, longest) | st.integers(longest // 2, longest)
    return st.builds(bursty, st.just(model), sizes, st.integers(0, 2**32), st.just(spread))


def alpha(model, scale):
    return scale if model == "exponential" else 1 / scale


def decode(model, delays, scale, base, gamma, k):
    """Levels, score and table."""
    path = _core.bursts_decode(delays, model, base, scale, reference.climb(delays, gamma), k)
    levels = _core.bursts_levels(path.table["begin"], path.table["end"], len(delays))
    return levels, path.score, path.table


def search(model, delays, scale, gamma, k, epsilon):
    """Base, scale, score and passes. The score is checked against the winner's decoded one."""
    found = _core.bursts_search(delays, model, scale, reference.climb(delays, gamma), k, epsilon)
    base, scale, score = found.base, found.scale, found.score
    decoded = decode(model, delays, scale, base, gamma, k)[1]
    assert abs(score - decoded) < 1e-9 * (len(delays) + abs(decoded))
    return base, scale, score, found.passes
