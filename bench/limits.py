"""How near each kernel comes to the rate of the resource that limits it.

A row's peer is a bare loop on that resource, timed in turn with the kernel and scaled to the same
amount of work. So the ratio is the share of the machine's rate. Amounts are counted from the code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import burstkit as bk
from bench.baselines import machine
from bench.bursts import bursty_times
from bench.harness import Row, race, report
from bench.spikem import C1
from burstkit import _core
from burstkit.cascade._observed import Observed

MILLION = 1_000_000
LANES = 8  # a value and seven derivatives

# Floating-point operations, with a multiply-add as two.
PER_SEGMENT_COST = 30
PER_VISIT = 8
PER_LINK = 70
PER_SHOCK_TICK = 336
PER_SKETCH_TICK = 1128  # eight lanes of 282, in single precision, which counts half


def _against(
    task: str,
    call: Callable[[], object],
    bare: machine.Work,
    amount: float,
    unit: str,
    calls: int = 1,
) -> Row:
    ours, floor = race({"ours": call, "floor": bare.call}, repeats=7, budget=8).values()
    seconds = floor.seconds / bare.count * amount
    return Row(f"limit: {task}", ours.seconds / calls, f"{amount:,.0f} {unit}", seconds)


def rates() -> Iterator[Row]:
    for task, work, amount in (
        ("a billion operations on doubles", machine.arithmetic(), 1e9),
        ("a dependent addition", machine.dependent_additions(), 1),
        ("a gigabyte read in order", machine.streamed_bytes(), 1e9),
        ("a scattered read in 8 MB", machine.scattered_reads(8 * MILLION), 1),
        ("a dependent read in 48 MB", machine.dependent_reads(48 * MILLION), 1),
    ):
        yield Row(f"machine: {task}", race({"": work.call})[""].seconds / work.count * amount)


def spikem() -> Iterator[Row]:
    n, repeats = 128, 2000
    counts = bk.spikem.simulate(bk.spikem.Params(*C1), n)
    held, params = (
        _core.SpikemParams(period=24, exponent=1.5),
        _core.SpikemParams(*C1[:2], 0, *C1[3:]),
    )
    step = partial(_core.spikem_equations, counts, held, "linear", 0.01, params)
    operations = LANES * n * (n - 1) + 2 * LANES**2 * n  # the convolution and the Gram matrix
    exact, sketch = (partial(step, how, repeats) for how in ("exact", "sketch"))
    yield _against("SpikeM, exact", exact, machine.arithmetic(), operations, "operations", repeats)
    operations = PER_SKETCH_TICK * n
    task = "SpikeM, eight sketches"
    yield _against(task, sketch, machine.arithmetic(), operations, "operations", repeats)


def deltaspot() -> Iterator[Row]:
    n, count, repeats = 892, 17, 200
    begins = np.linspace(3, n - 8, count)
    pulses = np.column_stack([begins, begins + 2, np.arange(count)]).astype(np.int32)
    x = np.append(np.full(count, 0.6), [0.5, 0.2, 0.6, 0.6, -1.5, 0.2, 0.1])
    series = _core.ShockSeries(np.random.default_rng(0).uniform(0.2, 1, n), False, 0.01, 0)
    step = partial(_core.deltaspot_normal_equations, series, 0, n // 2, pulses, x, repeats)
    operations = PER_SHOCK_TICK * n
    yield _against("Delta-SPOT", step, machine.arithmetic(), operations, "operations", repeats)


def events() -> Iterator[Row]:
    times = bursty_times(MILLION)
    delays = np.diff(times)
    climb = math.log(len(delays))
    decode = partial(_core.bursts_decode, delays, "exponential", 1 / delays.mean(), 2, climb, 30)
    # A delay is visited for each level up to one above its own.
    visits = len(delays) + int(decode().table["sum_w"].sum())
    yield _against("bursts", decode, machine.arithmetic(), PER_VISIT * visits, "operations")

    gaps = np.random.default_rng(0).exponential(np.repeat([1, 0.2] * 5, 10_000))
    sums = np.append(0, gaps.cumsum())
    search = _core.ChangeSearch(np.arange(len(sums), dtype=float), sums, 1)
    one_pass = partial(search.penalised, 1.5 * math.log(len(gaps)))
    one_pass()
    operations = PER_SEGMENT_COST * search.work()
    yield _against("change points", one_pass, machine.arithmetic(), operations, "operations")


def networks() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    edges = rng.integers(MILLION, size=(10 * MILLION, 2))
    graph, scattered = bk.Graph(edges), machine.scattered_reads(8 * MILLION)
    spread = partial(bk.spikem.simulate_graph, graph, 0, 0.1, 100)
    yield _against("SpikeM-G", spread, scattered, 100 * graph.n_edges, "scattered reads")

    simulate = partial(bk.cascade.simulate, graph, graph.nodes[:10], 0.3, seed=0)
    cascade = simulate()
    # An activation needs the attempt, then its node's offset, then that node's children.
    chain = machine.dependent_reads(48 * MILLION)
    yield _against("cascade simulation", simulate, chain, 3 * len(cascade), "dependent reads")

    observed = Observed(graph, cascade)
    e_step = partial(observed.links.derivatives, (0, len(observed.offsets)), (0,), (0.3,), 1.0)
    times = np.full(MILLION, np.nan)
    times[cascade.nodes] = cascade.times
    n_links = np.count_nonzero(times[edges[:, 0]] < times[edges[:, 1]])
    yield _against("cascade fit", e_step, machine.arithmetic(), PER_LINK * n_links, "operations")

    everyone = {node: node % 2 for node in graph.nodes.tolist()}
    history = bk.voter.simulate(graph, everyone, [1, 1], 3, seed=0)
    fit = partial(bk.voter.fit, graph, history)
    reads = len(history) * (1 + graph.n_edges / graph.n_nodes)  # the opinions around each update
    yield _against("voter fit", fit, machine.scattered_reads(4 * MILLION), reads, "scattered reads")


SECTIONS = (rates, spikem, deltaspot, events, networks)

if __name__ == "__main__":
    report(*SECTIONS)
