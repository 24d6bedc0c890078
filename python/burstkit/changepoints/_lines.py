"""A least-squares mean or line for each segment of a series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from burstkit._base.inputs import Floats, Integers


class Lines(NamedTuple):
    """The fit to the known values of each segment."""

    sizes: Integers
    centres: Floats  # the mean tick
    means: Floats
    slopes: Floats
    spreads: Floats  # the ticks' sum of squares about the centre; 0 where only means are fitted
    residuals: Floats  # by known value

    @classmethod
    def of(cls, values: Floats, ends: Integers, sloped: bool) -> Lines:
        """Fit the segments that start at 0 and at each of `ends`. None may be all NaN."""
        ticks = np.flatnonzero(~np.isnan(values))
        starts = np.searchsorted(ticks, np.r_[0, ends])
        sizes = np.diff(starts, append=len(ticks))
        firsts = values[ticks[starts]]
        rises = values[ticks] - np.repeat(firsts, sizes)
        means = np.add.reduceat(rises, starts) / sizes
        centres = np.add.reduceat(ticks, starts) / sizes
        residuals = rises - np.repeat(means, sizes)
        slopes, spreads = np.zeros((2, len(sizes)))
        if sloped:
            runs = ticks - np.repeat(centres, sizes)
            spreads = np.add.reduceat(runs * runs, starts)
            np.divide(np.add.reduceat(runs * residuals, starts), spreads, slopes, where=spreads > 0)
            residuals -= np.repeat(slopes, sizes) * runs
        return cls(sizes, centres, firsts + means, slopes, spreads, residuals)

    def at(self, segments: Integers, ticks: Integers) -> Floats:
        """The height of these segments' lines at these ticks."""
        return self.means[segments] + self.slopes[segments] * (ticks - self.centres[segments])

    def gains(self) -> Floats:
        """The squared error that joining each pair of neighbours would add."""
        weight = self.sizes[:-1] / (self.sizes[:-1] + self.sizes[1:]) * self.sizes[1:]
        run, rise = np.diff(self.centres), np.diff(self.means)
        left, right = self.spreads[:-1], self.spreads[1:]
        before, after = self.slopes[:-1], self.slopes[1:]
        slope = (left * before + right * after + weight * run * rise) / (
            left + right + weight * run**2
        )
        slope *= left + right > 0
        bends = left * (before - slope) ** 2 + right * (after - slope) ** 2
        gains: Floats = bends + weight * (rise - slope * run) ** 2
        return gains
