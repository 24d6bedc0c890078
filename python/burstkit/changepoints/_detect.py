"""Changes of rate in event times."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from burstkit._background.events import check_options, is_float_array, stream_of, warn_if_counts
from burstkit._base.errors import InputError, Option
from burstkit._base.inputs import choice, number, whole
from burstkit._core import ChangeSearch, line_changes
from burstkit._data.events import MAX_EVENTS, NUMBERS, as_events
from burstkit.changepoints._result import Changes, ManyChanges
from burstkit.changepoints._select import NO_CHANGE, check_room, penalty_of, selected, with_count
from burstkit.changepoints._steps import Steps
from burstkit.changepoints._totals import Points, Totals, binned_totals, line_totals, tree_totals

if TYPE_CHECKING:
    from burstkit._parallel.chunks import AnyExecutor

# A change's likelihood ratio at its true position stays within this of the peak 95% of the time
# (Siegmund, "Confidence sets in change-point problems").
_DROP = -math.log(1 - math.sqrt(0.95))


class _Options(NamedTuple):
    n_changes: int | None
    method: str
    criterion: str | float
    min_size: int
    alpha: float
    max_changes: int | None
    tree: str


def detect(
    times: Any,
    n_changes: int | None = None,
    method: str = "exact",
    criterion: str | float = "mdl",
    min_size: int = 1,
    *,
    alpha: float = 0.05,
    max_changes: int | None = None,
    tree: str = "line",
    parents: Any = None,
    background: str | None = None,
    timescale: Any = None,
) -> Changes:
    """Find the moments at which the rate of events steps up or down.

    Args:
        times: Numbers, datetimes or durations, in any order. Ties are allowed.
        n_changes: How many changes to find. None leaves that to `criterion`.
        method: "exact" finds the global optimum. "greedy", "local" (greedy, then local search) and
            "exhaustive" are the paper's searches.
        criterion: What a change must gain: "mdl" (1.5 ln N nats), "aic" (2 nats), a number of nats,
            or "chi2" for the paper's sequential test, which finds too many changes.
        min_size: The fewest events in a segment.
        alpha: The significance level of "chi2". The other criteria do not use it.
        max_changes: The most changes that `criterion` may choose.
        tree: Each delay runs from the event before ("line") or from the first event ("star").
        parents: A known tree instead: the position in `times` of each event's parent, or -1 for the
            root.
        background: "auto" allows for cycles and clumps. Rates are then at the cycle's mean.
        timescale: With a background, variation quicker than this is noise.

    Returns:
        A `Changes`. Its `times` are those of the last event before each change, and its `rates` are
        those of the segments.

    Examples:
        >>> times = np.r_[0:200:10, 200:240, 240:440:10]  # ten times as fast from 200 to 240
        >>> changes = bk.changepoints.detect(times)
        >>> changes.times.tolist(), changes.rates.round(2).tolist()
        ([200, 240], [0.1, 1.0, 0.1])
    """
    check_options(background, timescale)
    options = _checked(n_changes, method, criterion, min_size, alpha, max_changes, tree)
    if parents is not None and tree != "line":
        raise InputError(
            Option("parents"), " and ", Option("tree", tree), " each give a tree; pass only one"
        )
    if parents is None and background is None and (found := _in_one_call(times, options)):
        return found
    warn_if_counts(times)
    events = as_events("times", times, keep_order=parents is not None)
    offsets = events.offsets()
    moments, clock = events.points, events.clock
    tree = tree if parents is None else "parents"
    if tree == "line":
        del events  # its gaps are as large as the counts that come next
        totals = line_totals(offsets)
    else:
        totals = tree_totals(events, offsets, parents)
    searched, size, dispersion, cycle = totals, totals.counts[-1], 1.0, None
    if background is not None and tree != "line":
        raise InputError(Option("background"), " is for a line of events; leave out it or the tree")
    if background is not None and len(totals.counts) > 2:
        stream = stream_of(offsets, clock, moments[:1], timescale)
        totals, searched = binned_totals(totals, stream)
        size, dispersion = min(size, max(stream.n_bins, 2)), stream.dispersion
        cycle = (stream.edges, stream.cycle) if stream.has_cycle else None
    penalty = None
    if options.n_changes is None:
        penalty = dispersion * penalty_of(options.criterion, options.alpha, size)
    points, earliest, latest = _search(searched, options, tree, penalty, dispersion)
    steps = Steps.of(moments, clock, offsets, totals, points, earliest, latest)
    chosen_by = None if penalty is None else options.criterion
    return Changes(
        steps.bounds[1:-1],
        steps.rates,
        steps.ratio(),
        method,
        chosen_by,
        penalty,
        tree,
        steps,
        background,
        dispersion,
        cycle,
    )


def detect_many(
    rows: Any,
    n_changes: int | None = None,
    method: str = "exact",
    criterion: str | float = "mdl",
    min_size: int = 1,
    *,
    alpha: float = 0.05,
    max_changes: int | None = None,
    tree: str = "line",
    background: str | None = None,
    timescale: Any = None,
    n_jobs: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = True,
    on_error: str = "raise",
) -> ManyChanges:
    """Run `detect` on each stream in a list or dict, row of an array, or column of a DataFrame.

    Args:
        rows: The streams: a list or dict of them, the rows of an array, or a DataFrame's columns.
        n_changes: How many changes to find. None leaves that to `criterion`.
        method: "exact" finds the global optimum. "greedy", "local" (greedy, then local search) and
            "exhaustive" are the paper's searches.
        criterion: What a change must gain: "mdl" (1.5 ln N nats), "aic" (2 nats), a number of nats,
            or "chi2" for the paper's sequential test, which finds too many changes.
        min_size: The fewest events in a segment.
        alpha: The significance level of "chi2". The other criteria do not use it.
        max_changes: The most changes that `criterion` may choose.
        tree: Each delay runs from the event before ("line") or from the first event ("star").
        background: "auto" allows for cycles and clumps. Rates are then at the cycle's mean.
        timescale: With a background, variation quicker than this is noise.
        n_jobs: The number of threads. The default is every available core.
        executor: A `concurrent.futures.Executor` or Dask client to use in place of threads.
        progress: Show a bar on a terminal when the work is long.
        on_error: "raise" stops and names the stream. "keep" puts the error in its place.

    Returns:
        A `Changes` per stream, in the order given.

    Examples:
        >>> times = np.r_[0:200:10, 200:240, 240:440:10]  # ten times as fast from 200 to 240
        >>> results = bk.changepoints.detect_many([times, np.arange(80)])
        >>> [result.times.tolist() for result in results]
        [[200, 240], []]
    """
    options = _checked(n_changes, method, criterion, min_size, alpha, max_changes, tree)
    check_options(background, timescale)
    one = partial(detect, background=background, timescale=timescale, **options._asdict())
    return ManyChanges._run(one, rows, "detecting changes", n_jobs, executor, progress, on_error)


def _checked(
    n_changes: int | None,
    method: str,
    criterion: str | float,
    min_size: int,
    alpha: float,
    max_changes: int | None,
    tree: str,
) -> _Options:
    if n_changes is not None:
        n_changes = whole("n_changes", n_changes)
    if max_changes is not None:
        max_changes = whole("max_changes", max_changes)
        if n_changes is not None and n_changes > max_changes:
            raise InputError(
                Option("n_changes"), " is above ", Option("max_changes"), "; pass only one of them"
            )
    if isinstance(criterion, str):
        criterion = choice("criterion, unless it is a number,", criterion, ("mdl", "aic", "chi2"))
    else:
        criterion = number("criterion, unless it is a name,", criterion, at_least=0)
    if (alpha := number("alpha", alpha, above=0)) >= 1:
        raise InputError(Option("alpha"), f" must be below 1, such as 0.05; got {alpha:g}")
    return _Options(
        n_changes,
        choice("method", method, ("exact", "local", "greedy", "exhaustive")),
        criterion,
        whole("min_size", min_size, at_least=1),
        alpha,
        max_changes,
        choice("tree", tree, ("line", "star")),
    )


def _in_one_call(times: Any, options: _Options) -> Changes | None:
    """The usual search, on floats that rise with no ties. Anything else gives None."""
    n_changes, method, criterion, min_size, alpha, max_changes, tree = options
    is_penalised = n_changes is None and max_changes is None and criterion != "chi2"
    if not (is_penalised and method == "exact" and tree == "line" and is_float_array(times)):
        return None
    penalty = penalty_of(criterion, alpha, len(times) - 1)
    if (found := line_changes(times, min_size, penalty, _DROP)) is None:
        return None
    totals = Totals(found.counts, found.offsets, 0)
    steps = Steps.of(
        times, NUMBERS, totals.sums, totals, found.points, found.earliest, found.latest
    )
    indices, ratio = steps.bounds[1:-1], steps.ratio()
    return Changes(indices, steps.rates, ratio, method, criterion, penalty, tree, steps)


def _search(
    totals: Totals, options: _Options, tree: str, penalty: float | None, dispersion: float = 1.0
) -> tuple[Points, Points, Points]:
    """The point of each change, and the earliest and latest that would fit nearly as well."""
    counts, sums, _ = totals
    if len(counts) < 3:
        check_room(options.n_changes or 0, 0)
        return (NO_CHANGE.points,) * 3
    search = ChangeSearch(counts, sums, options.min_size)
    if penalty is None:
        points = with_count(search, options.method, options.n_changes or 0).points
    else:
        cap = MAX_EVENTS if options.max_changes is None else options.max_changes
        rule = (options.method, penalty, cap, options.criterion == "chi2")
        points = selected(search, *rule).points
        if options.criterion == "mdl" and tree == "line" and _ends_mid_tick(totals, points):
            search = ChangeSearch(counts[:-1], sums[:-1], options.min_size)
            points = selected(search, *rule).points
    if len(points) == 0:
        return points, points, points
    evidence = search.evidence(points, _DROP * dispersion)
    return points, evidence.earliest, evidence.latest


def _ends_mid_tick(totals: Totals, points: Points) -> bool:
    """Whether the last change is only a drop on the final tick, as when a record stops in it."""
    counts, sums, _ = totals
    if not (len(points) and points[-1] == len(counts) - 2 and totals.has_ties):
        return False
    bounds = [points[-2] if len(points) > 1 else 0, -2, -1]
    before, after = np.diff(counts[bounds]) / np.diff(sums[bounds])
    return bool(after < before)
