"""The background's noise as dense matrices, and its averages as plain loops."""

import math

import numpy as np

UNKNOWN_LEVEL = 1e3  # the variance of the first level about the first value


class Dense:
    """z = level + transient + white noise, with every covariance written out."""

    def __init__(self, z, noise, counting, volatility):
        white, transient, self.memory, wander = noise
        self.n = len(z)
        self.ticks = np.arange(self.n)
        steps = np.r_[UNKNOWN_LEVEL, wander * volatility[1:]]
        renewals = transient * volatility * np.where(self.ticks > 0, 1 - self.memory**2, 1)
        self.of_level = sum(v * np.outer(self.step(t), self.step(t)) for t, v in enumerate(steps))
        covariance = self.of_level + np.diag(volatility * (white + counting))
        for t, variance in enumerate(renewals):
            covariance += variance * np.outer(self.fading(t), self.fading(t))
        present = np.flatnonzero(~np.isnan(z))
        self.inverse = np.zeros((self.n, self.n))
        self.inverse[np.ix_(present, present)] = np.linalg.inv(covariance[np.ix_(present, present)])
        self.first_value = z[present[0]]
        self.scores = self.inverse @ np.nan_to_num(z - self.first_value)

    def step(self, t):
        return 1.0 * (self.ticks >= t)

    def fading(self, t):
        return self.step(t) * self.memory ** np.maximum(self.ticks - t, 0)

    def information(self, t):
        """Of a change of the level, of both, and of the transient at tick t."""
        step, fading = self.step(t), self.fading(t)
        return [a @ self.inverse @ b for a, b in [(step, step), (step, fading), (fading, fading)]]

    def level(self):
        return self.first_value + self.of_level @ self.scores

    def fit(self, effect):
        """The effect's score and information."""
        return effect @ self.scores, effect @ self.inverse @ effect


def simulate(rng, noise, n):
    white, transient, memory, wander = noise
    level, passing, z = 0.0, rng.normal(0, math.sqrt(transient)), []
    for a, b, c in rng.normal(size=(n, 3)).tolist():
        z.append(level + passing + a * math.sqrt(white))
        level += b * math.sqrt(wander)
        passing = memory * passing + c * math.sqrt(transient * (1 - memory**2))
    return np.array(z)


def running_mean(values, span, prior, prior_weight):
    means = []
    for t in range(len(values)):
        total, weight = prior * prior_weight, prior_weight
        for s, value in enumerate(values):
            if not math.isnan(value):
                total += math.exp(-abs(t - s) / span) * value
                weight += math.exp(-abs(t - s) / span)
        means.append(total / weight)
    return means


def trimmed_variance(values, least_cut):
    """From the median size, until it settles. Weights fade from 2.5 to 3.5 deviations."""
    squares = np.array([value**2 for value in values if not math.isnan(value)])
    variance = (1.4826 * np.median(np.sqrt(squares))) ** 2
    for _ in range(8):
        kept = max(2.5**2 * variance, least_cut**2)
        weights = np.interp(squares, [kept, kept * (3.5 / 2.5) ** 2], [1, 0])
        before, variance = variance, weights @ squares / max(weights.sum(), 1) / 0.9687
        if abs(variance - before) <= 0.01 * variance:
            break
    return variance
