"""SpikeM-G with scipy.sparse and numpy: per tick, one BLAS product and one sparse product."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array


def simulate(
    parents: csr_array[np.float64], sources: NDArray[np.int64], beta: float, n: int
) -> NDArray[np.float64]:
    """One row per source, all advanced together. Row i of `parents` holds the edges into i."""
    shape = (parents.shape[0], len(sources))
    newly = np.zeros((n, *shape))
    newly[0, sources, np.arange(len(sources))] = 1
    uninformed = 1 - newly[0]
    history = newly.reshape(n, -1)
    fading = beta * np.arange(n, 0, -1.0) ** -1.5
    for tick in range(1, n):
        stimulus = parents @ (fading[-tick:] @ history[:tick]).reshape(shape)
        np.minimum(stimulus, 1, out=stimulus)
        np.multiply(uninformed, stimulus, out=newly[tick])
        uninformed -= newly[tick]
    totals: NDArray[np.float64] = (np.ones(shape[0]) @ newly).T
    return totals
