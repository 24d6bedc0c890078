"""Delta-STREAM on one series: a model of the latest ticks, and a record of what came before."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from burstkit._base.inputs import Floats
from burstkit.deltaspot._base import first_draft
from burstkit.deltaspot._candidates import Cycle, Occurrence, promoted, remembered
from burstkit.deltaspot._convert import draft_of, params_of
from burstkit.deltaspot._draft import (
    EXCESS,
    FADE,
    GROWTH,
    LOG_INFECTIVE,
    LOWER,
    UPPER,
    VIGILANT,
    Draft,
    Problem,
    cheapest,
)
from burstkit.deltaspot._params import Params
from burstkit.deltaspot._piece import Piece, one_off
from burstkit.deltaspot._search import improve, search

KEPT_TICKS = 20_000
SHORTEST_BUFFER = 200
FIRST_FIT = 24  # known ticks
MOST_ARCHIVED = 400
_MARGIN = 2  # ticks of room for a shock to move in


def buffer_size(window: int) -> int:
    """How many of the latest ticks each window refits."""
    return max(6 * window, SHORTEST_BUFFER)


def has_signal(values: Floats) -> bool:
    """Whether there is anything but zeros and gaps."""
    return bool((values >= 1e-290).any())


@dataclass(frozen=True, eq=False)
class Track:
    """All that is carried from one window to the next."""

    first: int = 0  # the tick at which the next buffer starts
    params: Params | None = None  # with ticks counted from `first`
    memory: float = 0.0
    is_logarithmic: bool = False
    searched: int = 0  # how many ticks the last full search covered
    archive: tuple[Occurrence, ...] = ()  # the one-offs that have left the buffer
    cycles: tuple[Cycle, ...] = ()

    @property
    def one_offs(self) -> list[Occurrence]:
        """Those in the archive and those in the buffer."""
        shocks = () if self.params is None else self.params.shocks
        return [
            *self.archive,
            *(
                Occurrence(self.first + shock.start, shock.width, shock.strengths[0])
                for shock in shocks
                if shock.period is None
            ),
        ]

    def advanced(self, buffer: Floats, usual: Mapping[float, float], window: int) -> Track:
        """Fit the ticks from `first` to the end of a window, and slide on for the next."""
        size = buffer_size(window)
        cut = max(len(buffer) + window - size, 0)
        if not has_signal(buffer) or np.count_nonzero(~np.isnan(buffer)) < FIRST_FIT:
            return Track(self.first + cut, archive=self.archive, cycles=self.cycles)
        problem = Problem(buffer, usual)
        age, searched = min(problem.n - problem.first, size), self.searched
        oldest = self.first + problem.n - KEPT_TICKS
        cycles = [cycle for cycle in self.cycles if cycle.latest >= oldest]
        if self.params is None or (searched < size and age >= min(2 * searched, size)):
            draft, searched = search(problem), age
            # It has seen all the evidence for any cycle that began in the buffer, and more.
            cycles = [cycle for cycle in cycles if cycle.since < self.first - 1]
        else:
            draft = improve(problem, self._resumed(problem, self.params), 1)
        cut = _clear_cut(draft, problem.n, cut, size // 2)
        gone = [
            Occurrence(self.first + int(piece.origin), piece.width, float(piece.strengths[0]))
            for piece in draft.one_offs
            if piece.origin < cut and piece.strengths[0] > 0
        ]
        archive = [shock for shock in (*self.archive, *gone) if shock.start >= oldest]
        archive.sort(key=lambda shock: -shock.weight)
        seen = [self._cycle_of(piece, problem.n) for piece in draft.cycles]
        track = Track(
            self.first + cut,
            _slid_params(problem, draft, cut),
            draft.memory,
            draft.is_logarithmic,
            searched,
            tuple(sorted(archive[:MOST_ARCHIVED])),
            remembered(cycles, seen),
        )
        new = promoted(track.one_offs, track.cycles, track.first)
        return replace(track, cycles=remembered(track.cycles, new))

    def opening(self, problem: Problem) -> Draft:
        """A base fitted afresh, on the scale that has served so far."""
        has_zeros = bool(np.any(problem.values[problem.first :] == 0))
        is_logarithmic = self.is_logarithmic and not has_zeros
        return first_draft(problem, is_logarithmic=is_logarithmic, is_brisk=True)

    def _resumed(self, problem: Problem, params: Params) -> Draft:
        """The last window's model fitted to this buffer, less whatever no longer holds."""
        fresh = self.opening(problem)._replace(is_brisk=False)
        warm = draft_of(problem, params)
        warm = warm._replace(
            base=np.clip(warm.base, LOWER, UPPER),
            pieces=tuple(
                piece if np.ptp(piece.strengths) else piece.shared() for piece in warm.pieces
            ),
            memory=self.memory,
            is_logarithmic=fresh.is_logarithmic,
        )
        # A new peak can outgrow the old population, which only a fresh base mends.
        trials = [problem.fit(warm, 20), problem.fit(fresh._replace(pieces=warm.pieces), 20)]
        if trials[0].cost == math.inf:  # a cycle no longer repeats often enough within the buffer
            for cycles in (*([cycle] for cycle in warm.cycles[1:]), warm.cycles[:1], warm.cycles):
                apart = [
                    one_off(begin, end - begin, strength)
                    for cycle in cycles
                    for begin, end, strength in cycle.pulses(problem.n)
                    if strength > 0
                ]
                trials.append(problem.fit(warm.edited(drop=cycles, add=apart), 20))
        return cheapest(fresh, *trials)

    def _cycle_of(self, piece: Piece, n: int) -> Cycle:
        period, since = float(piece.period or 0), self.first + float(piece.origin)
        latest = since + (len(piece.begins(n)) - 1) * period
        return Cycle(period, since, latest, piece.width, float(np.mean(piece.strengths)))


def _clear_cut(draft: Draft, n: int, cut: int, reach: int) -> int:
    """The latest tick up to `cut` that splits no shock, or `cut` if none is within reach."""
    clear = cut
    for begin, end, _ in sorted(p for piece in draft.pieces for p in piece.pulses(n))[::-1]:
        if begin - _MARGIN < clear < end + _MARGIN:
            clear = max(begin - _MARGIN, 0)
    return clear if cut - clear <= reach else cut


def _slid_params(problem: Problem, draft: Draft, cut: int) -> Params:
    """The same model for the ticks from `cut` on."""
    n = problem.n
    base, growth_start = draft.base.copy(), draft.growth_start
    if cut > draft.onset:
        base[LOG_INFECTIVE] = math.log(max(draft.path.infective[cut], 1e-300))
        base[VIGILANT] = max(draft.path.vigilant[cut], 0)
    if growth_start is not None and growth_start <= cut:
        base[EXCESS] = (base[EXCESS] + base[FADE]) * (1 + base[GROWTH]) - base[FADE]
        base[GROWTH], growth_start = 0, None
    pieces = []
    for piece in draft.pieces:
        passed = sum(begin < cut for begin in piece.begins(n))
        strengths = piece.freed(n).strengths[passed:]
        if any(strengths):
            origin = piece.origin + passed * (piece.period or 0) - cut
            pieces.append(Piece(piece.period, origin, piece.width, strengths))
    growth_start = None if growth_start is None else growth_start - cut
    slid = Draft(base, max(draft.onset - cut, 0), growth_start, tuple(pieces))
    rest = copy(problem)
    rest.n = n - cut
    return params_of(rest, slid)
