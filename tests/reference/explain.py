"""The shapes of events and their products with a series, tick by tick."""

import math

import numpy as np


def shape_of(x):
    """From the fitted variables, in which the height and the widths are logarithms."""
    return math.exp(x[0]), x[1], math.exp(x[2]), math.exp(x[3]), x[4], math.exp(x[5])


def peak(shape, ticks):
    height, centre, rise, fall, tail, roundness = shape
    values = []
    for t in ticks:
        distance = (t - centre) ** 2 / (abs(t - centre) + roundness)
        if t < centre:
            values.append(height * math.exp(-distance / rise))
        else:
            values.append(height * (1 + tail * distance / fall) ** (-1 / tail))
    return np.array(values)


def slopes(function, x, step=1e-5):
    """Central differences, with the variable as the last axis."""
    moves = step * np.eye(len(x))
    return np.stack([(function(x + h) - function(x - h)) / (2 * step) for h in moves], axis=-1)


def peak_cost(dense, x, sign, first, last, jump):
    """The effect is 0 before its window, and stays as it is after it."""
    effect = np.zeros(dense.n)
    effect[first:last] = np.log1p(peak(shape_of(x), range(first, last)))
    effect[max(jump, first) : last] += x[6]
    effect[last:] = effect[last - 1]
    score, information = dense.fit(sign * effect)
    return information / 2 - score


def products(lanes, gains, memory, scores):
    errors = np.zeros_like(lanes)
    levels, transients = [], []
    for j in range(lanes.shape[1]):
        level = transient = 0.0
        for t in range(len(lanes)):
            errors[t, j] = lanes[t, j] - level - transient
            level += gains[t, 0] * errors[t, j]
            transient = memory * transient + gains[t, 1] * errors[t, j]
        levels.append(level)
        transients.append(transient)
    return errors.T @ np.diag(gains[:, 2]) @ errors, scores @ lanes, levels, transients


def scan(keeps, norms, scores):
    """The highest and the lowest product at each tick, or 0."""
    highest, lowest = [], []
    for t in range(len(scores)):
        ages = np.arange(len(scores)) - t
        found = [
            norms[i, j] * (np.where(ages < 0, rise, fall) ** np.abs(ages) @ scores)
            for i, rise in enumerate(keeps)
            for j, fall in enumerate(keeps)
        ]
        highest.append(max(0, *found))
        lowest.append(min(0, *found))
    return highest, lowest
