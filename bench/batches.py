"""Batches: two threads against one, very many series, and what Dask adds to a chunk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

import burstkit as bk
from bench.baselines import machine
from bench.harness import Floats, Row, peak_memory, race, report
from burstkit._parallel.dask import Cluster

TICKS = 120


def _spikes(count: int) -> Floats:
    """Noisy spikes of a hundred shapes, one to a row."""
    rng = np.random.default_rng(0)
    shapes = [
        bk.spikem.simulate(bk.spikem.Params(size, strength, int(birth), 20, noise=2), TICKS)
        for size, strength, birth in rng.uniform((2e3, 0.5, 5), (2e4, 1.3, 40), (100, 3))
    ]
    return rng.poisson(np.resize(shapes, (count, TICKS))).astype(float)


def _seasons(count: int) -> Floats:
    """Ten years of weekly counts with a yearly shock, one series to a row."""
    rates = 200 + 150 * (np.arange(520) % 52 // 2 == 10)
    return np.random.default_rng(0).poisson(rates, (count, len(rates))).astype(float)


def _streams(count: int, events: int) -> Floats:
    """Event times, a stream to a row, whose rate switches nine times."""
    gaps = np.repeat([1.0, 0.2] * 5, events // 10)
    return np.random.default_rng(0).exponential(gaps, (count, len(gaps))).cumsum(axis=1)


def _agree(one: Any, other: Any) -> bool:
    return bool(one.to_frame().equals(other.to_frame()))


def _batch_calls() -> dict[str, Callable[..., object]]:
    """Every batch call, on work that takes one thread a few tenths of a second at most."""
    spikes, seasons, streams = _spikes(300), _seasons(64), _streams(64, 200_000)
    rng = np.random.default_rng(0)
    steps = rng.poisson(np.repeat([20, 30] * 5, 500), (64, 5000)).astype(float)
    long = "streams of 200,000 events"
    changes = bk.changepoints
    return {
        "300 SpikeM fits": partial(bk.spikem.fit_many, spikes),
        "300 SpikeM fits, period=None": partial(bk.spikem.fit_many, spikes, None),
        "300 SpikeM forecasts": partial(bk.spikem.forecast_many, spikes[:, :60], 30),
        "32 Delta-SPOT fits": partial(bk.deltaspot.fit_many, seasons[:32]),
        "64 explanations": partial(bk.explain_many, seasons),
        f"change points, 32 {long}": partial(changes.detect_many, streams[:32]),
        "changes in 64 series of 5,000 counts": partial(changes.detect_counts_many, steps),
        "changes in 32 series of 5,000 values": partial(changes.detect_values_many, steps[:32]),
        f"bursts, 64 {long}": partial(bk.bursts.detect_many, streams),
        "bursts, 5,000 streams of 50 events": partial(bk.bursts.detect_many, _streams(5000, 50)),
        "bursts, 1,280 streams of 10,000 events": partial(
            bk.bursts.detect_many, streams.reshape(-1, 10_000)
        ),
    }


def two_threads() -> Iterator[Row]:
    for task, call in _batch_calls().items():
        runs = {str(n): partial(call, n_jobs=n, progress=False) for n in (2, 1)}
        two, one = race(runs, repeats=15, budget=4).values()
        agree = _agree(two.answer, one.answer)
        yield Row(f"two threads: {task}", two.seconds, "one thread", one.seconds, agree)


def machine_threads() -> Iterator[Row]:
    """What two threads gain on bare arithmetic, which shared cores may hold below two."""
    calls = [machine.arithmetic().call for _ in range(2)]

    def repeated(call: Callable[[], object]) -> None:
        for _ in range(15):
            call()

    with ThreadPoolExecutor(2) as pool:
        runs = {"two": pool.map, "one": map}
        two, one = race(
            {name: lambda each=each: list(each(repeated, calls)) for name, each in runs.items()},
            repeats=10,
        ).values()
    yield Row("two threads: products of matrices", two.seconds, "one thread", one.seconds)


def many_series(count: int = 100_000) -> Iterator[Row]:
    """Peak memory is that of the kept results and the work in hand, without the input.

    The time includes starting the process in which memory is measured.
    """
    fit_many = partial(bk.spikem.fit_many, period=None, n_jobs=2)
    detect_many = partial(bk.bursts.detect_many, n_jobs=1)
    for task, call, rows in (
        ("bursts in streams of 50 events, one thread", detect_many, _streams(count, 50)),
        (f"SpikeM fits of {TICKS} ticks, two threads", fit_many, _spikes(count)),
    ):
        began = perf_counter()
        peak = peak_memory(partial(call, progress=False), rows)
        seconds = perf_counter() - began
        rate = f"{count / seconds:,.0f} a second and {peak / count:,.0f} bytes each"
        yield Row(f"{count:,} {task}: {rate}", seconds, peak_bytes=peak)


def on_dask(chunks: int = 300, fits: int = 2000) -> Iterator[Row]:
    distributed = import_module("distributed")  # its constructors are untyped

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as workers,
        distributed.Client(workers) as client,
    ):
        call = partial(bk.spikem.fit_many, _spikes(fits), None, progress=False)
        runs = {"dask": partial(call, executor=client), "threads": partial(call, n_jobs=2)}
        dask, threads = race(runs, repeats=2).values()
        task = f"{fits:,} SpikeM fits on two Dask workers"
        agree = _agree(dask.answer, threads.answer)
        yield Row(task, dask.seconds, "two threads", threads.seconds, agree)

        cluster = Cluster(client, len, None)

        def empty_chunks() -> list[int]:
            return [future.result() for future in [cluster.submit([]) for _ in range(chunks)]]

        seconds = race({"": empty_chunks}, repeats=2)[""].seconds
        cluster.close()
        yield Row(f"Dask's overhead per chunk, over {chunks} empty chunks", seconds / chunks)


SECTIONS = (two_threads, machine_threads, many_series, on_dask)

if __name__ == "__main__":
    report(*SECTIONS)
