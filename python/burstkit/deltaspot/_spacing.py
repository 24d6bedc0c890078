"""Guess cycles from evenly spaced things: one-off shocks, or jumps in the data."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from burstkit.deltaspot._draft import Problem
from burstkit.deltaspot._periods import SHORTEST, resonant_periods
from burstkit.deltaspot._piece import Piece

_LARGEST = 16  # one-offs whose spacings are tried


def longest_row(one_offs: Sequence[Piece], n: int) -> tuple[Piece, list[Piece]] | None:
    """A cycle through as many of the shocks as possible, at least three, and those shocks."""
    largest = sorted(one_offs, key=lambda piece: -piece.strengths[0] * piece.width)[:_LARGEST]
    begins = np.array([piece.origin for piece in one_offs])
    best, best_score = None, 1.5
    for first, second in combinations(sorted(piece.origin for piece in largest), 2):
        origin, period = first, second - first
        if not 2 * SHORTEST <= period <= n / 2:
            continue
        for slack in (3.0, 1.5):  # the first line, through two whole ticks, drifts off
            turns = np.round((begins - origin) / period)
            members = np.abs(begins - origin - turns * period) <= min(slack, period / 8)
            if (count := len(set(turns[members].tolist()))) < 3:
                break
            k, ticks = turns[members], begins[members]
            period = float((k - k.mean()) @ ticks / ((k - k.mean()) @ (k - k.mean())))
            origin = float(ticks.mean() - period * (k.mean() - k.min()))
        else:
            score = count - 0.5 * ((n - origin) // period + 1 - count)
            if score > best_score:
                best, best_score = (origin, period, members), score
    if best is None:
        return None
    origin, period, members = best
    row = [piece for piece, member in zip(one_offs, members, strict=True) if member]
    width = int(np.median([piece.width for piece in row]))
    strength = float(np.median([piece.strengths[0] for piece in row]))
    return Piece(period, max(origin - 0.5, -0.5), width, [strength]), row


def recurring_jumps(problem: Problem, count: int) -> list[Piece]:
    """Cycles at the points where the series most reliably jumps up.

    Screening depends on the dynamics, which are poorly known before the first cycle is. This does
    not.
    """
    jumps = np.nan_to_num(np.diff(np.log(problem.values + problem.offset)))
    jumps[: problem.first] = 0
    jumps = np.clip(jumps, *np.quantile(jumps, [0.02, 0.98]))
    ticks = np.arange(len(jumps))
    periods = [p for p in problem.costs.usual if SHORTEST <= p <= problem.n / 2]
    ranked = []
    for period in periods + resonant_periods(jumps, 2):
        phases = (ticks % period).astype(np.int64)
        scores = np.bincount(phases, jumps) / np.sqrt(np.maximum(np.bincount(phases), 1))
        top = int(scores.argmax())
        nats = scores[top] ** 2 / (2 * jumps.var() + 1e-300) - problem.costs.period(period)
        width = int(np.argmin(np.roll(scores, -top) > scores[top] / 3))
        if nats > 1 and width:
            ranked.append((nats, Piece(period, top, width, [0.7])))
    return [piece for _, piece in sorted(ranked, key=lambda pair: -pair[0])[:count]]
