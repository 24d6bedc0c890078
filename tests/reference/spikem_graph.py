"""Equation 13 of Matsubara et al. on a dense matrix, and PageRank by a linear solve."""

import numpy as np


def informed(adjacency, sources, beta, n, exponent=1.5):
    """Entry (t, i) is the probability that node i is informed at tick t."""
    newly = np.zeros((n, len(adjacency)))
    newly[:1, list(sources)] = 1
    for tick in range(1, n):
        fading = beta * (tick - np.arange(tick, dtype=float)) ** -exponent
        stimulus = np.einsum("ji,tj,t->i", adjacency, newly[:tick], fading)
        newly[tick] = (1 - newly[:tick].sum(axis=0)) * np.clip(stimulus, 0, 1)
    return newly


def pagerank(adjacency, damping=0.85):
    """A walker follows the edges, and jumps anywhere from a node that has none."""
    size = len(adjacency)
    steps = np.where(adjacency.any(axis=1, keepdims=True), adjacency, 1.0)
    steps /= steps.sum(axis=1, keepdims=True)
    return np.linalg.solve(np.eye(size) - damping * steps.T, np.full(size, (1 - damping) / size))
