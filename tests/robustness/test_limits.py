"""Past each limit in docs/limits.md, the refusal comes before the memory or the time is spent."""

import json
import os
import subprocess
import sys

import pytest

pytest.importorskip("resource")

CHILD = """
import io, itertools, json, resource, sys
import numpy as np, pandas as pd, scipy.sparse as sparse
import burstkit as bk
from burstkit import bursts, cascade, changepoints, deltaspot, spikem, voter

def huge(*shape):
    return np.broadcast_to(1.0, shape)

def text(*lines):
    return io.StringIO("\\n".join(lines))

century = ["2000-01-01 00:00:00", "2000-01-01 00:00:01", "2100-01-01 00:00:00"]
rows = ["time,count", *(f"{time},1" for time in century)]
dated = pd.Series(1.0, pd.date_range("2000", periods=12, freq="s").union([pd.Timestamp("2100")]))
times = np.random.default_rng(0).exponential(1, 100_000).cumsum()
params, pair = spikem.Params(1000, 0.9, 5, 10), bk.Graph([(0, 1), (1, 0)])
counts = spikem.simulate(params, 60)
star = bk.Graph([(0, node) for node in range(1, 1002)])

def skip_ahead():
    monitor = deltaspot.Monitor(100)
    monitor.update(pd.Series(1.0, pd.date_range("2000", periods=60)))
    monitor.update(pd.Series(1.0, pd.date_range("2100", periods=1)))

with open("/proc/self/statm") as status:
    memory = int(status.read().split()[0]) * resource.getpagesize() + 2**29
resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for call in json.loads(sys.argv[1]):
    try:
        eval(call)
        outcome = "no refusal"
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    print(json.dumps([call, outcome]), flush=True)
"""

TICKS, EVENTS = " 10,000,000", " 200,000,000"
NODES = VALUES = EVENTS
LIMITS = {
    "spikem.fit(huge(10**7 + 1))": TICKS,
    "spikem.fit(range(10**12))": TICKS,
    "spikem.fit(itertools.repeat(1))": TICKS,
    "spikem.fit_many(huge(2, 10**10))": TICKS,
    "spikem.simulate(params, 10**7 + 1)": TICKS,
    "spikem.simulate_graph(pair, [0], 0.5, 10**7 + 1)": TICKS,
    "spikem.forecast(counts, 10**7)": TICKS,
    "spikem.Monitor(48).update(huge(10**10))": TICKS,
    "spikem.Monitor(100_001)": " 100,000",
    "bursts.detect_counts(huge(10**10))": TICKS,
    "bursts.detect_counts(huge(2, 10**7 + 1))": TICKS,
    "bursts.detect_counts([1, 2], huge(10**10))": TICKS,
    "bursts.detect_counts(sparse.coo_array((10**6, 10**6)))": " 1,000,000,000",
    "changepoints.detect_counts(huge(10**10))": TICKS,
    "changepoints.detect_counts([1, 2], huge(10**10))": TICKS,
    "changepoints.detect_counts(dated)": TICKS,
    "changepoints.detect_counts([1, 1e51])": " 1e+50",
    "changepoints.detect_values(huge(10**10))": TICKS,
    "changepoints.detect_values(dated)": TICKS,
    "changepoints.detect_values([1, 1e101])": "rescale",
    "changepoints.path(range(10**30), 1, 2)": EVENTS,
    "bk.read_series(text(*rows))": TICKS,
    "bk.read_frame(text(*rows))": TICKS,
    "bk.read_panel(text(*rows))": TICKS,
    "bk.read_series(text('tick,count', '0,1', '1,1', '30000000,1'))": TICKS,
    "spikem.fit(dated)": TICKS,
    "bursts.detect_counts(dated)": TICKS,
    "deltaspot.fit(dated)": TICKS,
    "bk.Panel(huge(1, 1, 13), times=dated.index)": TICKS,
    "bk.Panel(huge(1000, 1000, 201))": VALUES,
    "bk.Panel(huge(100, 100, 3), times=pd.Index([0, 1, 10**6], name='tick'))": VALUES,
    "bk.read_frame(text('tick' + ''.join(f',c{i}' for i in range(300)),"
    " *(f'{tick}' + ',1' * 300 for tick in (0, 1, 10**6))))": VALUES,
    "deltaspot.fit(huge(20_001))": " 20,000",
    "deltaspot.fit(huge(1, 2, 20_001))": " 20,000",
    "deltaspot.fit(counts).forecast(100_001)": " 100,000",
    "deltaspot.Monitor(2001)": " 2,000",
    "deltaspot.Monitor(52).update(huge(10**10))": TICKS,
    "skip_ahead()": " 20,000",
    "bursts.detect(huge(2 * 10**8 + 1))": EVENTS,
    "changepoints.detect(range(10**30))": EVENTS,
    "bk.Cascade(range(10**12), range(10**12))": EVENTS,
    "bk.History(range(10**12), range(10**12), range(10**12))": EVENTS,
    "bursts.detect(times, max_level=10_001)": " 10,000",
    "bursts.detect_counts(counts, max_level=10_001)": " 10,000",
    "bursts.detect(times, scale=1.0000001)": "too many to finish",
    "bursts.detect(times, base='optimal', epsilon=1e-12)": "too large to finish",
    "bursts.detect(times, scale='optimal', epsilon=1e-7)": "too large to finish",
    "changepoints.detect(times, 5001)": "too large to finish",
    "changepoints.detect(times, 3, 'exhaustive')": "too large to finish",
    "bk.Graph(sparse.coo_array((2 * 10**8 + 1,) * 2))": NODES,
    "bk.Graph([(0, 1)], nodes=range(10**12))": NODES,
    "bk.read_graph(text('%%MatrixMarket matrix coordinate pattern general',"
    " '200000001 200000001 1', '1 2'))": NODES,
    "bk.Graph(huge(10**9 + 1, 2))": " 1,000,000,000",
    "spikem.simulate_graph(star, [0], 0.5, 10**7, per_node=True)": "max_memory",
    "voter.fit(star, bk.History(range(1001), [0] * 1001, range(1001)))": " 1,000",
    "voter.simulate(pair, [0, 1], [1, 2], 10**8)": "would not fit",
    "cascade.hot_span(pair, bk.Cascade([0, 1], [0, 1]), 'naive', candidates=1001)": " 1,000",
    "cascade.hot_spans(pair, bk.Cascade([0, 1], [0, 1]), max_spans=101)": " 100",
}


@pytest.fixture(scope="module")
def outcomes():
    if not os.path.exists("/proc/self/statm"):
        pytest.skip("the cap on memory needs Linux")
    child = subprocess.run(
        [sys.executable, "-c", CHILD, json.dumps(list(LIMITS))],
        capture_output=True,
        text=True,
        timeout=300,
    )
    return dict(map(json.loads, child.stdout.splitlines())), child


@pytest.mark.parametrize("call", LIMITS)
def test_past_a_limit_input_is_refused_under_a_cap_on_memory_and_time(outcomes, call):
    found, child = outcomes
    assert call in found, f"the child ended with {child.returncode}: {child.stderr}"
    assert found[call].startswith("InputError: ")
    assert LIMITS[call] in found[call]
