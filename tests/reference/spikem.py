"""SpikeM one tick at a time: equations 4 to 8 of Matsubara et al., "Non-linear Dynamics of
Information Diffusion in Social Networks"."""

import math

import numpy as np

_COLUMNS = ("population", "strength", "birth", "shock", "noise", "amplitude", "phase")
TABLE_III = {
    name: {**dict(zip(_COLUMNS, row, strict=True)), "period": 24}
    for name, row in {
        "C1": (2407, 0.95, 26, 4.73, 0.36, 0.18, 12),
        "C2": (1283, 1.00, 17, 0.06, 0.01, 0.06, 5),
        "C3": (1466, 0.86, 40, 114.13, 0.43, 0.22, 7),
        "C4": (3079, 0.92, 35, 23.24, 1.48, 0.38, 6),
        "C5": (4183, 0.79, 0, 2.58, 0.32, 0.28, 2),
        "C6": (3435, 0.69, 34, 45.58, 13.97, 0.39, 2),
    }.items()
}


def simulate(
    n, population, strength, birth, shock, noise=0, amplitude=0, phase=0, period=None, exponent=1.5
):
    """The newly informed at ticks 0 to n - 1. Nobody is informed twice."""
    new = np.zeros(n)
    sources = np.zeros(n)  # the newly informed plus the shock
    influence = strength / population * np.arange(1.0, n + 1) ** -float(exponent)
    uninformed = population
    for now in range(n - 1):
        sources[now] = new[now] + (shock if now == birth else 0)
        past = np.arange(birth, now + 1)
        stimulus = np.sum(sources[past] * influence[now - past])
        awake = 1.0
        if period is not None:
            awake -= amplitude / 2 * (math.sin(2 * math.pi / period * (now + 1 + phase)) + 1)
        new[now + 1] = min(awake * (uninformed * stimulus + noise), uninformed)
        uninformed -= new[now + 1]
    return new


def derivative(n, params, name):
    """The slope of every tick along one parameter, by central differences."""
    step = 1e-6 * max(abs(params[name]), 0.1)
    above = simulate(n, **{**params, name: params[name] + step})
    below = simulate(n, **{**params, name: params[name] - step})
    return (above - below) / (2 * step)


def rmse(counts, params):
    """The root mean squared error of `params` over the known ticks."""
    return math.sqrt(np.nanmean((counts - simulate(len(counts), **params)) ** 2))


def between_ticks(n, crowding, strength, kick, noise, amplitude, angle, birth):
    """A daily cycle, an exponent of 1.5, and a birth that blends the ticks on either side."""
    born = np.clip(np.arange(n) + 1 - birth, 0, 1)
    sources, counts = kick * np.diff(born, prepend=0), np.zeros(n)
    activity = 1 - amplitude / 2 * (1 + np.sin(2 * np.pi * np.arange(n) / 24 + angle))
    weights, left = np.arange(n, 0, -1.0) ** -1.5, 1 / crowding
    for t in range(1, n):
        stimulus = sources[:t] @ weights[n - t :]
        counts[t] = min(activity[t] * (left * crowding * stimulus + noise), left)
        left -= counts[t]
        sources[t] += born[t] * strength * counts[t]
    return counts
