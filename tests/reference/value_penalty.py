"""The default penalty for changes in values, around a given search(values, line, penalty)."""

from itertools import pairwise

import numpy as np

LEAST_VARIANCE = 1e-26


def residuals(values, ends, line):
    parts = []
    for a, b in pairwise([0, *ends, len(values)]):
        ticks = a + np.flatnonzero(~np.isnan(values[a:b]))
        parts.append(values[ticks] - np.polyval(np.polyfit(ticks, values[ticks], int(line)), ticks))
    return np.concatenate(parts)


def freedom(n, ends, line):
    return n - (len(ends) + 1) * (1 + line) - len(ends)


def long_run_variance(values, ends, line):
    left = residuals(values, ends, line)
    n = len(left)
    rho = np.clip(left[1:] @ left[:-1] / (left @ left or 1), 0, (n - 1) / (n + 1))
    variance = max(left @ left / max(freedom(n, ends, line), 1), LEAST_VARIANCE)
    return variance * (1 + rho) / (1 - rho)


def student_deviance(shocks):
    squares = shocks**2 + LEAST_VARIANCE
    scale = squares.mean()
    for _ in range(12):
        scale = np.mean(5 * squares / (4 + squares / scale))
    return len(shocks) * np.log(scale) + 5 * np.log1p(squares / (4 * scale)).sum()


def deviance(left):
    padded = np.pad(left, (2, 0), "edge")
    past = np.c_[padded[:-2], padded[1:-1]]
    fitted = past @ np.linalg.lstsq(past, left, rcond=None)[0]
    return min(student_deviance(left - fitted), student_deviance(left - past[:, 1]))


def choose(values, line, strength, search):
    """The ends and the penalty."""
    is_known = ~np.isnan(values)
    known, values = values[is_known], values.copy()
    n = len(known)
    if n < 2 * (2 + line):
        return [], np.inf
    noise = np.median(np.abs(np.diff(known))) / 0.954
    if noise > 0 and n >= 5:
        medians = np.pad([np.median(known[i : i + 5]) for i in range(n - 4)], 2, "edge")
        values[is_known] = known = np.clip(known, medians - 3 * noise, medians + 3 * noise)
    price = strength * np.log(n)
    least = price * max(noise**2, LEAST_VARIANCE)

    def settle(values, line, penalty):
        seen = []
        while len(ends := search(values, line, penalty)) not in seen and len(seen) < 20:
            seen.append(len(ends))
            penalty = price * long_run_variance(values, ends, line)
        score = deviance(residuals(values, ends, line)) + price * len(ends)
        return np.inf if ends and 2 * freedom(n, ends, line) < n else score, ends, penalty

    def best(choices):
        return min(choices, key=lambda choice: choice[0])[1:]

    choices = [settle(values, line, start) for start in (np.inf, least)]
    if line and np.median(np.diff([0, *choices[1][1], len(values)])) < 12:
        level = values.copy()
        level[is_known] = residuals(values, [], True)
        steps, _ = best([settle(level, False, start) for start in (np.inf, least)])
        choices[1] = settle(values, line, price * long_run_variance(values, steps, line))
    if (typical := price * np.mean(np.diff(known) ** 2) / 2) > 2 * least:
        choices.append(settle(values, line, typical))
    return best(choices)
