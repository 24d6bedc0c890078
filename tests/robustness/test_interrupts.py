"""A real SIGINT ends work that would take minutes, and leaves the process usable."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from burstkit import _core, changepoints
from burstkit.cli import _changes, main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

PATIENCE = 30
RESTORE = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
CHILD = """
import os, sys, threading
import numpy as np, pandas, scipy.sparse
import burstkit as bk
from burstkit import bursts, cascade, changepoints, deltaspot, spikem, voter

rng = np.random.default_rng(0)
params = spikem.Params(1e6, 0.9, 10, 10, 0.1)
counts = rng.poisson(5, 10**6) + 80.0 * (rng.random(10**6) < 0.02)
times = rng.exponential(1, 10**6).cumsum()
graph = bk.Graph(rng.integers(0, 20_000, (200_000, 2)))
spread = cascade.simulate(graph, [0, 1, 2], 0.3, seed=0)
history = voter.simulate(graph, [0, 1], [1, 1.2], 8, seed=0)
watchers = spikem.Monitor(8), deltaspot.Monitor(4)
for call in sys.stdin:
    try:
        print("started", flush=True)
        eval(call)
        print("finished", flush=True)
    except KeyboardInterrupt:
        print("stopped", threading.active_count(), *(m.ticks for m in watchers), flush=True)
"""
CALLS = [
    "spikem.simulate(params, 3 * 10**6, 'direct')",
    "spikem.simulate_graph(graph, range(20_000), 0.1, 300, separately=True)",
    "spikem.fit_many([counts] * 500, fit_exponent=True, n_jobs=2)",
    "spikem.forecast_many([counts[:5000]] * 10**5, 10, n_jobs=1)",
    "watchers[0].update(np.tile(counts, 10))",
    "bursts.detect_many([times] * 500, 1.01, base='optimal', n_jobs=2)",
    "changepoints.detect_many([times] * 500, 20, n_jobs=2)",
    "changepoints.detect_counts_many([counts] * 5000, n_jobs=2)",
    "changepoints.detect_values(np.tile(times, 10))",
    "changepoints.detect_values_many([counts] * 5000, 'mean', n_jobs=2)",
    "changepoints.path(times, 6, 100)",
    "cascade.spread(graph, [0, 1, 2], 0.3, 10**7, n_jobs=2)",
    "cascade.hot_span(graph, spread, 'naive', candidates=1000)",
    "voter.hot_span(graph, history, 'naive', candidates=1000)",
    "deltaspot.fit(np.tile(counts.reshape(25, 2, 20_000), (4, 1, 1)), n_jobs=2)",
    "watchers[1].update(counts)",
    "bk.explain(np.tile(counts, 10))",
    "bk.explain_many([counts] * 500, n_jobs=2)",
    "bk.read_series(os.fdopen(os.pipe()[0]))",
]


@pytest.fixture(scope="module")
def worker():
    """A child that runs each line that it is sent, and the lines that it prints."""
    lines = queue.Queue()
    command = [sys.executable, "-c", RESTORE + CHILD]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as child:
        reader = threading.Thread(target=lambda: [lines.put(line) for line in child.stdout])
        reader.start()
        yield child, lines
        child.kill()
        reader.join()


@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_stops_the_call_and_its_threads_and_spares_the_monitors(worker, call):
    child, lines = worker
    print(call, file=child.stdin, flush=True)
    assert lines.get(timeout=PATIENCE) == "started\n"
    time.sleep(0.2)
    child.send_signal(signal.SIGINT)
    assert lines.get(timeout=PATIENCE) == "stopped 1 0 0\n"


@pytest.mark.parametrize(
    ("command", "rows"),
    [
        ("changes - --n-changes 2000", (np.arange(1, 240_000) ** 1.1).tolist()),
        # Each gap of ten million ticks is one update of the monitor.
        (
            "monitor - --window 4",
            ["0,1"] + ["#"] * 50_000 + ["1,2", *(f"{2 + 9_999_990 * k},1" for k in range(200))],
        ),
    ],
    ids=["changes", "monitor"],
)
def test_ctrl_c_ends_a_command_quietly(command, rows):
    script = RESTORE + "import sys; from burstkit.cli import main; sys.exit(main())"
    with subprocess.Popen(
        [sys.executable, "-c", script, *command.split()],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as child:
        try:
            # The rows overfill the pipe, so the command is running once they are written.
            child.stdin.write("".join(f"{row}\n" for row in rows))
            child.stdin.close()
            time.sleep(0.7)
            child.send_signal(signal.SIGINT)
            assert child.wait(PATIENCE) == 130
            assert child.stderr.read() == ""
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("raised", "seen"),
    [(KeyboardInterrupt, KeyboardInterrupt), (MemoryError, MemoryError), (ValueError, TypeError)],
)
def test_ctrl_c_while_an_argument_is_converted_is_not_blamed_on_it(raised, seen):
    class Slow:
        def __array__(self, dtype=None, copy=None):
            raise raised

    with pytest.raises(seen):
        _core.event_gaps(Slow())


@pytest.mark.parametrize("instead", [None, ImportError])
def test_a_command_ends_though_a_library_catches_the_ctrl_c(monkeypatch, capsys, instead):
    def run(_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if instead:
                raise instead from None
        changepoints.detect_many([np.arange(9.0)], n_jobs=1)
        print("finished")

    monkeypatch.setattr(_changes, "run", run)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert main(["changes", "-"]) == 130
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert capsys.readouterr() == ("", "")
