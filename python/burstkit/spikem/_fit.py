"""Fit SpikeM to one series or to many."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit import _core
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import Floats, choice
from burstkit._data.ticks import TickAxis, as_series, name_of
from burstkit._parallel.items import Shortcut, group_size
from burstkit.spikem._launch import fades_away, may_be_launch, solve_launch, with_lead
from burstkit.spikem._params import NAMES, USUAL_EXPONENT, Params, checked, simulate
from burstkit.spikem._problem import LOSSES, Problem, Solution, beats_background, solve_group
from burstkit.spikem._result import Fit, Fits
from burstkit.spikem._surroundings import surroundings_of

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor

MIN_TICKS = 8
# A batch fits this many ticks or series in a call. Larger groups share work less evenly.
_GROUP_TICKS, _GROUP_SERIES = 4096, 16
# The share of the plain fit's error under which a birth before the series is believed. More also
# moves the birth of a series that merely starts on a ragged background.
_LAUNCH_ERROR = 0.7


class _Found(NamedTuple):
    """A solution on the ticks of the series, and the fields of `Fit` with these names."""

    solution: Solution
    has_spike: bool
    lead: int = 0
    background: Floats | None = None


def fit(
    x: Any,
    period: float | str | None = "auto",
    *,
    fixed: Mapping[str, float] | None = None,
    fit_exponent: bool = False,
    loss: str = "linear",
    background: str | None = None,
) -> Fit:
    """Fit one rise and fall to counts per tick. No starting values are needed.

    Args:
        x: At least 8 counts, of any scale, with NaN for missing ticks. A pandas Series brings its
            time axis along.
        period: The length of the activity cycle in ticks, None for no cycle, or "auto" to try
            likely periods and keep one only if it pays for its parameters.
        fixed: Parameters to hold, by their names in `Params`, such as `{"noise": 0}`.
        fit_exponent: Fit the decay exponent too, in place of holding it at 1.5.
        loss: Square the errors of the counts ("linear"), of their square roots ("sqrt") or of their
            logarithms ("log"). The later ones care more about the tail.
        background: None for SpikeM's own steady `noise`. "auto" fits the largest spike's excess
            over the background of `explain`, which follows trends, steps, cycles and other events.

    Returns:
        A `Fit`, with the `params` and the `fitted` curve. Check `has_spike` and `warnings` before
        you use them.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> fit = bk.spikem.fit(bk.spikem.simulate(truth, 60), period=None)
        >>> fit.params.birth, round(fit.params.strength, 2)
        (10, 0.9)
    """
    _check_background(background)
    period, held = _check_options(period, fixed, fit_exponent, loss)
    if background is None:
        return _fit_group([x], period, loss, held)[0]
    held = {"noise": 0.0, **held}
    counts, axis = _series(x, held)
    found = _solve_over_background(counts, axis, period, loss, held)
    return _result(x, counts, axis, found, loss, held)


def _fit_group(
    rows: list[Any], period: float | str | None, loss: str, held: Mapping[str, Any]
) -> list[Fit]:
    """`fit` with no background. The usual searches share one kernel call."""
    series = [_series(x, held) for x in rows]
    usual = {
        i: (_problem(counts, loss, held), axis)
        for i, (counts, axis) in enumerate(series)
        if _varies(counts) and not _is_early(counts, held)
    }
    solved = dict(zip(usual, solve_group(list(usual.values()), period, loss), strict=True))
    fits = []
    for i, (counts, axis) in enumerate(series):
        found = _Found(*solved[i]) if i in solved else _solve(counts, axis, period, loss, held)
        fits.append(_result(rows[i], counts, axis, found, loss, held))
    return fits


def _series(x: Any, held: Mapping[str, Any]) -> tuple[Floats, TickAxis]:
    counts, axis = as_series("x", x, at_least=MIN_TICKS)
    if held.get("birth", 0) > axis.n - 2:
        raise InputError(f"a fixed birth must come before the last tick; use at most {axis.n - 2}")
    return counts, axis


def _varies(counts: Floats) -> bool:
    return bool(np.fmax.reduce(counts[1:]) > np.fmin.reduce(counts[1:]))


def _is_early(counts: Floats, held: Mapping[str, Any]) -> bool:
    return "birth" not in held and may_be_launch(counts)


def _result(
    x: Any, counts: Floats, axis: TickAxis, found: _Found, loss: str, held: Mapping[str, Any]
) -> Fit:
    solution = found.solution
    if solution.params.period is None and (held.get("amplitude") or "phase" in held):
        raise InputError(
            "a fixed amplitude or phase needs a cycle; give ", Option("period", ...), " in ticks"
        )
    return Fit(
        params=solution.params,
        observed=counts.copy(),
        fitted=solution.fitted + (0 if found.background is None else found.background),
        has_spike=found.has_spike,
        converged=solution.converged,
        stop_reason=solution.stop_reason,
        at_bounds=solution.at_bounds,
        fixed=tuple(held),
        loss=loss,
        name=name_of(x),
        _axis=axis,
        lead=found.lead,
        background=found.background,
    )


def _solve(
    counts: Floats,
    axis: TickAxis,
    period: float | str | None,
    loss: str,
    held: Mapping[str, Any],
    guide: _core.SpikemGuide | None = None,
) -> _Found:
    """The plain fit, or one that is born before the first tick if that is a spike and is closer."""
    is_early = _is_early(counts, held)
    if not (is_early or _varies(counts)):
        return _Found(_flat(counts, period, held), False)
    problem = _problem(counts, loss, held)
    problem.guide = guide
    solution = problem.solve_on(axis, period)
    plain = _Found(solution, beats_background(problem, solution))
    if not is_early:
        return plain
    early, launch = solve_launch(problem, axis, period)
    is_clear = launch.error < _LAUNCH_ERROR * solution.error and beats_background(early, launch)
    if not (
        is_clear or (launch.error < solution.error and fades_away(counts, launch.params.period))
    ):
        return plain
    lead = len(early.counts) - axis.n
    params = replace(with_lead(launch.params, -lead), **{k: held[k] for k in {"phase"} & {*held}})
    return _Found(replace(launch, params=params, fitted=launch.fitted[lead:]), True, lead)


def _solve_over_background(
    counts: Floats, axis: TickAxis, period: float | str | None, loss: str, held: Mapping[str, Any]
) -> _Found:
    # With no quiet ticks before it, a launch would pass for a falling background.
    if may_be_launch(counts):
        launch = _solve(counts, axis, period, loss, held)
        if launch.lead and fades_away(counts, launch.solution.params.period):
            return launch._replace(background=np.zeros(axis.n))
    around = surroundings_of(counts, axis, period)
    rest, excess = around.without_largest(), np.full(axis.n, np.nan)
    if around.spikes:
        window = around.around_largest()
        excess[window] = np.maximum(counts - rest, 0)[window]
    if not (excess > 0).any():
        return _Found(_flat(np.zeros(axis.n), period, held), False, 0, rest)
    first = min(window.start, axis.n - 2)
    guide = _core.SpikemGuide(first_birth=first, last_birth=max(around.spikes[0].peak, first))
    found = _solve(excess, axis, period, loss, held, guide)
    return found._replace(has_spike=bool(found.solution.fitted.any()), background=rest)


def fit_many(
    rows: Any,
    period: float | str | None = "auto",
    *,
    fixed: Mapping[str, float] | None = None,
    fit_exponent: bool = False,
    loss: str = "linear",
    background: str | None = None,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> Fits:
    """Run `fit` on each row of an array or list, or on each column of a DataFrame.

    Args:
        rows: The series: a list or dict of them, the rows of an array, or a DataFrame's columns.
        period: The length of the activity cycle in ticks, None for no cycle, or "auto" to try
            likely periods and keep one only if it pays for its parameters.
        fixed: Parameters to hold, by their names in `Params`, such as `{"noise": 0}`.
        fit_exponent: Fit the decay exponent too, in place of holding it at 1.5.
        loss: Square the errors of the counts ("linear"), of their square roots ("sqrt") or of their
            logarithms ("log"). The later ones care more about the tail.
        background: None for SpikeM's own steady `noise`. "auto" fits the largest spike's excess
            over the background of `explain`, which follows trends, steps, cycles and other events.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the series. "keep" puts the error in its place.

    Returns:
        A `Fit` per series, in the order given.

    Examples:
        >>> truth = bk.spikem.Params(population=3000, strength=0.9, birth=10, shock=20)
        >>> counts = bk.spikem.simulate(truth, 60)
        >>> [fit.params.birth for fit in bk.spikem.fit_many([counts, counts[5:]], period=None)]
        [10, 5]
    """
    checked_period, held = _check_options(period, fixed, fit_exponent, loss)
    _check_background(background)
    fit_one = partial(
        fit, period=period, fixed=fixed, fit_exponent=fit_exponent, loss=loss, background=background
    )

    def in_groups(items: Sequence[Any]) -> Shortcut:
        together = partial(_fit_group, period=checked_period, loss=loss, held=held)
        return Shortcut(together, group_size(items, _GROUP_TICKS, _GROUP_SERIES))

    options = n_jobs, executor, progress, on_error
    return Fits._run(fit_one, rows, "fitting spikes", *options, None if background else in_groups)


def _check_options(
    period: Any, fixed: Mapping[str, float] | None, fit_exponent: bool, loss: str
) -> tuple[float | str | None, dict[str, Any]]:
    """Return the period and the held parameters."""
    choice("loss", loss, LOSSES)
    if not isinstance(fixed, Mapping | None):
        raise InputError(
            Option("fixed"), " must map parameter names to values, as in fixed={'noise': 0}"
        )
    if not isinstance(fit_exponent, bool | np.bool_):
        raise InputError(
            Option("fit_exponent"), " must be True or False; hold one with fixed={'exponent': 2}"
        )
    held = {choice("each name in fixed", k, NAMES): checked(k, v) for k, v in (fixed or {}).items()}
    if isinstance(period, str) and period != "auto":
        raise InputError(
            Option("period"), f" must be a number of ticks, None or 'auto'; got {period!r}"
        )
    if not isinstance(period, str):
        period = checked("period", period)
    if "period" in held:
        if period not in ("auto", held["period"]):
            raise InputError(Option("period", ...), " and fixed['period'] disagree; give only one")
        period = held.pop("period")
    if fit_exponent and "exponent" in held:
        raise InputError("the exponent cannot be both fitted and fixed; drop one of the two")
    if not fit_exponent:
        held.setdefault("exponent", USUAL_EXPONENT)
    if held.get("strength") == 0:
        held.setdefault("shock", 0.0)  # nothing carries the shock, so no data can measure it
    return period, held


def _check_background(background: object) -> None:
    if background is not None and not (isinstance(background, str) and background == "auto"):
        raise InputError(
            Option("background"),
            " must be 'auto' or None; to use one of your own, subtract it from the counts",
        )


def _problem(counts: Floats, loss: str, held: Mapping[str, Any]) -> Problem:
    problem = Problem(counts, loss, held)
    if problem.peak < 1e-290:
        raise InputError("the counts are too small to compute with; multiply them by a constant")
    for name in ("population", "shock", "noise", "strength"):
        size = problem.held.get(name, 0) / (1 if name == "strength" else problem.peak)
        if size and not 1e-15 < size < 1e15:
            raise InputError(f"the fixed {name} is out of all proportion to the data; rescale it")
    return problem


def _flat(counts: Floats, period: float | str | None, held: Mapping[str, Any]) -> Solution:
    level = float(np.fmax.reduce(counts[1:]))
    background = {"population": 2 * level * len(counts) or 1.0, "noise": level}
    nothing: dict[str, Any] = {"strength": 0.0, "birth": 0, "shock": 0.0}
    cycle = None if isinstance(period, str) else period
    params = Params(**{**background, **nothing, **held, "period": cycle})
    return Solution(params, simulate(params, len(counts)), 0.0, True, "flat_series", {})
