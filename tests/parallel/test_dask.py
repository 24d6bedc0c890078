"""Batches on a real cluster of two worker processes on loopback."""

import json
import os
import signal
from functools import partial
from operator import truediv

import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit._parallel import dask as _dask
from burstkit._parallel import runner as _batch
from burstkit.cli import main

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

RNG = np.random.default_rng(0)
SHAPE = bk.spikem.simulate(bk.spikem.Params(2000, 0.9, 5, 20, noise=2), 40)
FRAME = pd.DataFrame(
    RNG.poisson(SHAPE[:, None], (40, 24)).astype(float),
    pd.date_range("2024-03-01", periods=40, tz="Europe/Paris", name="day"),
).add_prefix("s")
FRAME["s7"] = -1.0
STREAMS = [
    np.r_[RNG.exponential(1, 60), RNG.exponential(0.1, 60)].cumsum() if i != 7 else [np.inf, 1]
    for i in range(60)
]
PANEL = bk.Panel(FRAME.to_numpy().T[16:, None], times=FRAME.index)


@pytest.fixture(scope="module")
def client():
    with (
        # By default a worker is given up if, 15 s after one death, it is down from the next.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_shared_inputs_travel_once_and_items_in_chunks(client, monkeypatch):
    sent, submit = [], client.submit

    def measured(function, *arguments, **options):
        sent.append(len(arguments[-1]))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", measured)
    weights = np.arange(100_000.0)
    found = _batch.run_batch(
        partial(np.take, weights), range(3000), labels=range(3000), executor=client
    )
    assert found == list(range(3000))
    assert weights.nbytes < sum(sent) < 1.2 * weights.nbytes
    assert len(sent) < 100

    sent.clear()
    index = pd.DatetimeIndex(pd.date_range("2024", periods=20_000, freq="h").to_numpy())
    frame = pd.DataFrame(np.ones((len(index), 12), np.int8), index)
    columns = [frame[name] for name in frame]
    found = _batch.run_batch(abs, columns, labels=range(12), executor=client)
    assert sum(sent) < 1.2 * (index.nbytes + frame.size)
    assert all(series.equals(frame[0]) and series.index.is_(frame.index) for series in found)


def test_errors_are_named_or_kept(client):
    run = partial(_batch.run_batch, partial(truediv, 6), [3, 0, 2], labels="abc", executor=client)
    with pytest.raises(RuntimeError, match="series 'b': ZeroDivisionError"):
        run()
    first, error, last = run(on_error="keep", n_jobs=1)
    assert (first, type(error), last) == (2, ZeroDivisionError, 3)
    with pytest.raises(bk.InputError, match="cannot send"):
        bk.bursts.detect_many([(time for time in [1, 2])], executor=client)


def test_a_closed_client_is_refused(client):
    other = distributed.Client(client.scheduler.address, set_as_default=False)
    other.close()
    with pytest.raises(bk.InputError, match="closed"):
        bk.bursts.detect_many(STREAMS, executor=other)


@pytest.mark.parametrize("command", [["spike", "--all-columns"], ["trends"], ["explain"]])
def test_the_command_line_uses_the_scheduler(client, command, tmp_path, capsys, monkeypatch):
    chunks, submit = [], _dask.Cluster.submit
    monkeypatch.setattr(_dask.Cluster, "submit", lambda *a: chunks.append(1) or submit(*a))
    FRAME.iloc[:, :2].to_csv(tmp_path / "counts.csv")
    words = [*command, str(tmp_path / "counts.csv"), "--json"]
    assert main(words) == 0
    serial = json.loads(capsys.readouterr().out)
    assert not chunks
    assert main([*words, "--scheduler", client.scheduler.address]) == 0
    assert json.loads(capsys.readouterr().out) == serial
    assert chunks


@pytest.mark.parametrize(
    "call",
    [
        partial(bk.spikem.fit_many, FRAME, None),
        partial(bk.spikem.forecast_many, FRAME, 5, None),
        partial(bk.bursts.detect_many, STREAMS),
        partial(bk.changepoints.detect_many, STREAMS),
        partial(bk.deltaspot.fit, PANEL),
        partial(bk.explain_many, FRAME, known={"2024-03-20": "launch"}),
    ],
    ids=["fits", "forecasts", "bursts", "changes", "keywords", "explanations"],
)
def test_results_equal_the_serial_ones_though_a_worker_is_killed(client, call, monkeypatch):
    chunks, killed, submit = [], [], _dask.Cluster.submit

    def submit_and_kill(cluster, chunk):
        chunks.append(submit(cluster, chunk))
        if not killed and any(future.done() for future in chunks[:-1]):
            # The victim holds the shared inputs, and chunks are under way.
            holders = client.who_has([cluster._shared])[cluster._shared.key]
            nanny = next(n for n in client.cluster.workers.values() if n.worker_address in holders)
            killed.append(nanny.worker_address)
            os.kill(nanny.pid, signal.SIGKILL)
        return chunks[-1]

    client.wait_for_workers(2, timeout=60)
    monkeypatch.setattr(_dask.Cluster, "submit", submit_and_kill)
    found = call(executor=client, on_error="keep")
    assert found.to_dict() == call(n_jobs=1, on_error="keep").to_dict()
    assert len(found.errors) <= 1
    assert killed
    assert killed[0] not in client.nthreads()
