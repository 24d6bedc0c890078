"""Tatti, "Discovering bursts revisited", as printed: no pruning and no shortcuts.

`alpha` and `beta` are the paper's, so alpha is below 1 for geometric delays. `k` is the top level.
"""

import itertools
import math

import numpy as np


def climb(delays, gamma):
    return gamma * math.log(len(delays))


def surprise(model, delay, parameter):
    """-ln p(delay), where `parameter` is the rate or the geometric ratio."""
    if model == "exponential":
        return parameter * delay - np.log(parameter)
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.log1p(-parameter) - np.where(delay == 0, 0, delay * np.log(parameter))


def score(model, delays, levels, alpha, beta, gamma):
    """The paper's q. `levels` may hold one sequence a row."""
    levels = np.asarray(levels)
    fit = surprise(model, np.asarray(delays), beta * float(alpha) ** levels).sum(axis=-1)
    rises = np.maximum(np.diff(levels, prepend=0), 0).sum(axis=-1)
    return fit + rises * climb(delays, gamma)


def every_path(n, k):
    return np.array(list(itertools.product(range(k + 1), repeat=n)))


def brute_force(model, delays, alpha, beta, gamma, k):
    """The lowest score of all level sequences."""
    return score(model, delays, every_path(len(delays), k), alpha, beta, gamma).min()


def _moves(delays, gamma, k):
    levels = np.arange(k + 1)
    return np.maximum(levels[:, None] - levels, 0) * climb(delays, gamma)  # [to, from]


def viterbi(model, delays, alpha, beta, gamma, k):
    """The best levels and their score, in O(n k^2)."""
    moves = _moves(delays, gamma, k)
    parameters = beta * float(alpha) ** np.arange(k + 1)
    cost = np.array([0] + [math.inf] * k)
    parents = []
    for delay in delays:
        options = cost + moves
        parents.append(options.argmin(axis=1))
        cost = options.min(axis=1) + surprise(model, delay, parameters)
    path = [cost.argmin()]
    for parent in parents[:0:-1]:
        path.append(parent[path[-1]])
    return np.array(path[::-1]), cost.min()


def scores(model, delays, alpha, betas, gamma, k):
    """The score of `viterbi` for each of `betas`."""
    moves = _moves(delays, gamma, k)
    parameters = np.outer(betas, float(alpha) ** np.arange(k + 1))
    cost = np.tile([0] + [math.inf] * k, (len(betas), 1))
    for delay in delays:
        cost = (cost[:, None, :] + moves).min(axis=2) + surprise(model, delay, parameters)
    return cost.min(axis=1)


def exact_exp_alpha(delays, alpha, gamma, k):
    """The lowest score over all bases, by the program of section 4."""
    table = {(0, 0, 0): 0.0}  # (level, rises, sum of levels): the least sum of alpha^level * delay
    for delay in delays:
        following = {}
        for (before, rises, height), stretched in table.items():
            for level in range(k + 1):
                key = (level, rises + max(level - before, 0), height + level)
                following[key] = min(following.get(key, math.inf), stretched + alpha**level * delay)
        table = following
    n = len(delays)
    return min(
        n - n * math.log(n / stretched) - height * math.log(alpha) + rises * climb(delays, gamma)
        for (_, rises, height), stretched in table.items()
    )


def geo_alpha(delays, alpha, gamma, k, epsilon):
    """Algorithm 1: the bases it tries, and their scores."""
    mean = np.mean(delays)
    eta = mean / (mean + 1)
    betas, c = [], 1.0
    while eta**c <= mean / (mean + 1 / len(delays)):
        betas.append(eta**c)
        c /= 1 + epsilon
    return np.array(betas), scores("geometric", delays, alpha, betas, gamma, k)


def approx_geo(delays, gamma, k, epsilon):
    """Algorithm 2: the best score."""
    mean = np.mean(delays)
    eta = 1 / (1 + len(delays) * k)
    sigma = mean / (mean + 1 / len(delays))
    alphas, c = [0.0], 1.0
    while eta**c <= sigma ** (epsilon / k):
        alphas.append(eta**c)
        c /= 1 + epsilon
    return min(geo_alpha(delays, alpha, gamma, k, epsilon)[1].min() for alpha in alphas)


def exp_alpha(delays, alpha, gamma, k, epsilon):
    """Algorithm 3: the bases it tries, and their scores."""
    mean = np.mean(delays)
    betas, beta = [], 1 / mean
    while beta >= (1 - 1e-12) / (alpha**k * mean):  # rounding must not drop a point on the limit
        betas.append(beta)
        beta /= 1 + epsilon
    return np.array(betas), scores("exponential", delays, alpha, betas, gamma, k)


def approx_exp(delays, gamma, k, epsilon):
    """Algorithm 4: the best score."""
    best, alpha = math.inf, max(delays) / min(delays)
    while alpha >= 1:
        best = min(best, exp_alpha(delays, alpha, gamma, k, epsilon / 2)[1].min())
        alpha /= (1 + epsilon) ** (1 / (2 * k))
    return best


def _convex_minimum(function, low, high, count):
    """The minima of `count` convex functions at once, by golden sections."""
    ratio = (math.sqrt(5) - 1) / 2
    low, high = np.full(count, float(low)), np.full(count, float(high))
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(28):
        falls = at_left > at_right
        low, high = np.where(falls, left, low), np.where(falls, high, right)
        fresh = function(np.where(falls, low + ratio * (high - low), high - ratio * (high - low)))
        left, right = high - ratio * (high - low), low + ratio * (high - low)
        at_left, at_right = np.where(falls, at_right, fresh), np.where(falls, fresh, at_left)
    return np.minimum(at_left, at_right)


def optimum(model, delays, alpha, gamma, k):
    """The lowest score over all paths and bases, and over all alphas if `alpha` is None.

    Each path's score is convex in ln(alpha) and ln(beta), so a local search finds its minimum.
    """
    paths = every_path(len(delays), k)
    penalties = np.maximum(np.diff(paths, prepend=0), 0).sum(axis=1) * climb(delays, gamma)

    def at_best_base(log_alphas):
        factors = np.exp(log_alphas[:, None] * paths)

        def fit(betas):
            return surprise(model, delays, betas[:, None] * factors).sum(axis=1)

        if model == "exponential":
            return fit(len(delays) / (factors @ delays))
        return _convex_minimum(lambda log_betas: fit(np.exp(log_betas)), -5, 0, len(paths))

    if alpha is not None:
        return (at_best_base(np.full(len(paths), math.log(alpha))) + penalties).min()
    limits = (0, 40) if model == "exponential" else (-40, 0)
    return (_convex_minimum(at_best_base, *limits, len(paths)) + penalties).min()
