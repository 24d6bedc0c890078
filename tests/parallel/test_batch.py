import io
import json
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import FrozenInstanceError, dataclass
from functools import partial
from operator import truediv

import numpy as np
import pandas as pd
import polars as pl
import pytest

from burstkit import InputError, _core
from burstkit._base import threads as _cancel
from burstkit._parallel import chunks as _chunks
from burstkit._parallel import progress as _progress
from burstkit._parallel import runner as _batch
from burstkit._parallel import threads as _threads
from burstkit._parallel.items import Shortcut
from burstkit._results.batch import Batch, split_rows


def run(function, items, **options):
    return _batch.run_batch(function, items, labels=[f"s{i}" for i in items], **options)


def refuse_sevens(item):
    if item % 10 == 7:
        raise InputError("too short")
    return item


class Recorder(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.sizes, self.futures, self.most_in_flight = [], [], 0

    def submit(self, task, function, chunk, *rest):
        self.sizes.append(len(chunk))
        self.futures.append(super().submit(task, function, chunk, *rest))
        self.most_in_flight = max(self.most_in_flight, sum(not f.done() for f in self.futures))
        return self.futures[-1]


class LongKernel:
    """Polls as a kernel does, and notes whether it was told to stop."""

    def __init__(self):
        self.started, self.stopped = threading.Event(), threading.Event()

    def __call__(self):
        self.started.set()
        try:
            for _ in range(2000):
                _cancel.check_cancelled()
                time.sleep(0.005)
        except _cancel.Cancelled:
            self.stopped.set()
            raise


@pytest.mark.parametrize("n_jobs", [None, -1, 1, 2, np.int64(5), 10**9])
@pytest.mark.parametrize("count", [0, 1, 3, 5000])
def test_results_keep_their_order(n_jobs, count):
    assert run(str, range(count), n_jobs=n_jobs) == [str(i) for i in range(count)]


def test_one_job_runs_inline_and_more_run_together():
    assert set(run(lambda _: threading.get_ident(), range(9), n_jobs=1)) == {threading.get_ident()}
    barrier = threading.Barrier(3, timeout=10)
    assert sorted(run(lambda _: barrier.wait(), range(3), n_jobs=3)) == [0, 1, 2]


def test_cheap_items_travel_in_few_bounded_chunks():
    with Recorder() as pool:
        assert run(abs, range(100_000), executor=pool) == list(range(100_000))
    assert len(pool.sizes) < 1000
    assert max(pool.sizes) <= _chunks._MAX_CHUNK
    assert pool.most_in_flight <= 4


def test_an_overdue_chunk_hands_back_its_items_and_each_runs_once(monkeypatch):
    monkeypatch.setattr(_chunks, "_LOCAL", _chunks._LOCAL._replace(overdue_seconds=-1))
    seen = []
    with Recorder() as pool:
        results = run(lambda i: seen.append(i) or i, range(200), executor=pool)
    assert results == sorted(seen) == list(range(200))
    assert sum(pool.sizes) > 200


def test_process_pool():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        results = run(partial(truediv, 6), range(300), executor=pool, on_error="keep")
        assert isinstance(results[0], ZeroDivisionError)
        assert results[1:] == [6 / i for i in range(1, 300)]
        assert pool.submit(abs, -1).result() == 1


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_errors_are_kept_or_named(n_jobs):
    results = run(refuse_sevens, range(500), n_jobs=n_jobs, on_error="keep")
    assert [isinstance(r, InputError) for r in results] == [i % 10 == 7 for i in range(500)]
    with pytest.raises(InputError, match="series 's7': too short"):
        run(refuse_sevens, range(500), n_jobs=n_jobs)
    with pytest.raises(RuntimeError, match="series 's0': ZeroDivisionError") as caught:
        run(partial(truediv, 1), range(5), n_jobs=n_jobs)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_the_earlier_of_two_failures_is_named():
    def fail(item):
        time.sleep(0.03 if item == 0 else 0)
        raise InputError("bad")

    with pytest.raises(InputError, match="'s0'"):
        run(fail, range(2), n_jobs=2)


@pytest.mark.parametrize("own_pool", [False, True])
def test_an_error_stops_the_other_workers(own_pool):
    kernel = LongKernel()

    def work(item):
        return kernel() if item == 8 else kernel.started.wait(10) and refuse_sevens(item)

    with ThreadPoolExecutor(2) as pool, pytest.raises(InputError):
        run(work, [7, 8], n_jobs=2, executor=pool if own_pool else None)
    assert kernel.stopped.is_set()


def test_ctrl_c_stops_the_workers():
    kernel = LongKernel()

    def work(item):
        if item == 0:
            return kernel()
        kernel.started.wait(10)
        return signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(work, range(2), n_jobs=2, on_error="keep")
    finally:
        signal.signal(signal.SIGINT, before)
    assert kernel.stopped.is_set()


@pytest.mark.parametrize("nth", [1, 2, 3])
@pytest.mark.parametrize("has_started", [False, True])
def test_ctrl_c_while_a_worker_starts_leaves_none_behind(monkeypatch, nth, has_started):
    workers, start = [], threading.Thread.start

    def interrupted_start(worker):
        workers.append(worker)
        if len(workers) < nth or has_started:
            start(worker)
        if len(workers) == nth:
            raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted_start)
    with pytest.raises(KeyboardInterrupt):
        run(lambda _: time.sleep(0.05 * len(workers)), range(9), n_jobs=3, progress=False)
    assert not any(worker.is_alive() for worker in workers)
    assert all(worker.daemon for worker in workers)  # or one stuck in its start blocks the exit


def test_what_is_no_error_of_an_item_reaches_the_caller():
    with pytest.raises(SystemExit):
        run(sys.exit, range(4), n_jobs=2, on_error="keep")


@pytest.mark.parametrize(
    ("terminal", "progress", "delay", "shown"),
    [(True, True, 0, True), (False, True, 0, False), (True, False, 0, False), (True, True, 99, 0)],
)
def test_the_bar_needs_a_terminal_and_a_wait(monkeypatch, terminal, progress, delay, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_BAR_DELAY_SECONDS", delay)
    run(abs, range(5), progress=progress, description="fitting")
    assert ("fitting" in stream.getvalue()) == shown


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_jobs", value) for value in (0, -2, 1.5, "2", True)]
    + [("executor", ThreadPoolExecutor), ("progress", "no"), ("on_error", "skip")],
)
def test_bad_options_are_refused(name, value):
    with pytest.raises(InputError, match=name):
        run(abs, range(3), **{name: value})


COLUMNS = {"a": [1, 2], "b": [3, 4]}


@pytest.mark.parametrize(
    ("rows", "labels"),
    [
        (np.array([[1, 2], [3, 4]]), [0, 1]),
        ([[1, 2], (3, 4)], [0, 1]),
        (COLUMNS.values(), [0, 1]),
        (COLUMNS, ["a", "b"]),
        (pd.Series(COLUMNS), ["a", "b"]),
        (pd.DataFrame(COLUMNS), ["a", "b"]),
        (pl.DataFrame(COLUMNS), ["a", "b"]),
    ],
)
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_split_rows(rows, labels, n_jobs):
    found, items = split_rows(rows)
    assert list(found) == labels
    assert _batch.run_batch(list, items, labels=found, n_jobs=n_jobs) == [[1, 2], [3, 4]]


def test_rows_keep_their_length_index_mask_and_memory():
    assert split_rows([[1], [2, 3]])[1] == [[1], [2, 3]]
    days = pd.date_range("2020-01-01", periods=2, tz="Asia/Tokyo")
    assert split_rows(pd.DataFrame(COLUMNS, days))[1][1].index.equals(days)
    assert split_rows(np.ma.masked_equal([[1, 2]], 2))[1][0].mask.tolist() == [False, True]
    array = np.ones((2, 3))
    assert np.shares_memory(split_rows(array)[1][1], array)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([], "no series"),
        (pd.DataFrame(), "no series"),
        ([1, 2.5, None], "single series"),
        (pd.Series([1.0, 2.0]), "single series"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        ("counts.csv", "from a str"),
        (None, "from a NoneType"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "named 'a'"),
    ],
)
def test_bad_rows_are_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        split_rows(rows)


def test_plain_rows_import_no_heavy_library():
    program = (
        "import sys; from burstkit._parallel import runner as _batch;"
        "from burstkit._results import batch as _rows;"
        "labels, items = _rows.split_rows([[1], [2]]); _batch.run_batch(sum, items, labels=labels);"
        "print({'pandas', 'polars', 'tqdm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


@dataclass
class Table:
    values: list
    index: object = None

    def to_dict(self):
        return {"values": self.values}

    def to_frame(self):
        return pd.DataFrame({"value": self.values}, self.index)


def test_a_batch_is_an_immutable_sequence():
    error = InputError("too short")
    batch = Batch([Table([1]), error, Table([2])], "abc")
    assert list(batch) == [batch[0], error, batch[-1]] == [Table([1]), error, Table([2])]
    assert batch.errors == {"b": error}
    assert batch[::2] == Batch([Table([1]), Table([2])], "ac")
    assert repr(batch) == "<Batch of 3 series: 'a', 'b', 'c'; 1 failed, see .errors>"
    with pytest.raises(FrozenInstanceError):
        batch.labels = ()
    with pytest.raises(TypeError, match="by position"):
        batch["a"]
    copy = pickle.loads(pickle.dumps(Batch([1, error], "ab")))
    assert (copy[0], copy.labels, str(copy.errors["b"])) == (1, ("a", "b"), "too short")


def test_a_batch_as_plain_data_and_as_a_table():
    batch = Batch([InputError("too short"), Table([1, 2]), Table([])], [np.int64(4), "b", (1, 2)])
    assert json.loads(json.dumps(batch.to_dict()))["series"] == [
        {"label": 4, "result": None, "error": "too short"},
        {"label": "b", "result": {"values": [1, 2]}, "error": None},
        {"label": "(1, 2)", "result": {"values": []}, "error": None},
    ]
    frame = batch.to_frame()
    assert list(frame) == ["series", "value", "error"]
    assert frame["series"].tolist() == [4, "b", "b"]
    assert (frame["error"][0], frame["value"][1:].tolist()) == ("too short", [1, 2])
    indexed = Batch([Table([5], pd.Index([9], name="tick"))], ["a"]).to_frame()
    assert indexed.to_dict("records") == [{"series": "a", "tick": 9, "value": 5}]
    assert list(batch[2:].to_frame()) == ["series", "value"]
    assert batch[:0].to_frame().empty


@pytest.mark.parametrize(
    ("cost", "in_kernel", "rests"), [(5e-5, 1e-6, True), (5e-5, 3e-5, False), (5e-3, 0, False)]
)
def test_a_helper_rests_while_items_are_quick_and_their_kernels_brief(
    monkeypatch, cost, in_kernel, rests
):
    clock, pauses = [0.0], []
    monkeypatch.setattr(_threads, "monotonic", lambda: clock[0])
    monkeypatch.setattr(_core, "take_turns", lambda turns: _threads._STINT * in_kernel)

    def spend(seconds):
        clock[0] += seconds

    for member in (0, 1):
        team = _threads._Team(spend, [cost] * 3 * _threads._STINT, False, 2)
        monkeypatch.setattr(team.closed, "wait", pauses.append)
        team.work(member)
        assert len(team.collected()) == 3 * _threads._STINT
        assert (len(pauses) >= 3) == (rests and member == 1)


def test_only_kernels_under_turns_count_as_time_in_kernels():
    _core.event_gaps(np.arange(9.0))
    assert _core.take_turns(_core.Turns()) == 0
    _core.event_gaps(np.arange(9.0))
    assert _core.take_turns(None) > 0
    assert _core.take_turns(None) == 0


def test_a_worker_that_keeps_its_turn_does_not_block_another():
    meeting = threading.Barrier(2)

    def meet(item):
        _core.event_gaps(np.arange(9.0))
        meeting.wait(10)
        return item

    assert _batch.run_batch(meet, [1, 2], labels="ab", n_jobs=2, progress=False) == [1, 2]


def test_the_last_chunks_hold_one_item_each():
    sizes = []

    def submit(chunk):
        sizes.append(len(chunk))
        future = Future()
        future.set_result((chunk, 0.0))
        return future

    chunks = _chunks._in_chunks(submit, range(200), False, lambda: 4, _chunks._LOCAL)
    assert [item for _, outcomes in chunks for item in outcomes] == list(range(200))
    assert max(sizes) > 10
    assert sizes[-4:] == [1] * 4


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_shortcut_that_fails_leaves_its_items_to_the_function(n_jobs):
    shortcut = Shortcut(lambda group: [1 / item for item in group], 4)
    items = [*range(1, 99), 0, 100]
    found = _batch.run_batch(str, items, labels=items, n_jobs=n_jobs, shortcut=shortcut)
    assert found == [*(1 / item for item in items[:96]), "97", "98", "0", "100"]
