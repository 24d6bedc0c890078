"""Whatever `_core` is given, it answers or raises a clear exception."""

import inspect
import math

import numpy as np
import pytest
from hypothesis import given, settings

from burstkit import _core
from tests.robustness.spoilers import Call

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("watchdog")]

PARAMS = [1000.0, 0.9, 5.0, 10.0, 0.1, 0.3, 2.0, 12.0, 1.5]
SPIKE = _core.SpikemParams(*PARAMS)
HELD = _core.SpikemParams(period=12.0, exponent=1.5)
PRIOR = _core.SpikemPrior(1.0, 1.0)
GUIDE = (np.ones(40), PRIOR, PRIOR, PRIOR, 9.0, 0, 20)
COUNTS = _core.spikem_simulate(SPIKE, 40, "direct")
DELAYS = np.r_[np.full(10, 9.0), np.full(10, 1.0), np.full(10, 8.0)]
STEPS = np.random.default_rng(0).normal(size=(20, 2))

EDGES = (12, np.tile(np.arange(12), 2), np.r_[1:13, 3:15] % 12)
GRAPH = _core.Graph(*EDGES, None, True)
RUN = ([1.0, 1.0], [2.0, 1.0], 1.0, 2.0, 1.0, 5.0, 1e4, 1)
UPDATES = (GRAPH, [0, 6], [0, 1], _core.VoterRun(*RUN))
VOTES = _core.voter_simulate(*UPDATES)
HISTORY = (GRAPH, VOTES.nodes, VOTES.times, VOTES.opinions, 2)
CHOICES = _core.VoterChoices(*HISTORY)
STRETCHES = [_core.VoterStretch(0, 3), _core.VoterStretch(3, CHOICES.n_slots)]
ACTIVATIONS = (GRAPH, [0, 1, 2, 5], [0, 1, 2, 3], [0, 4], [math.inf], [0.0, 1.0, 1.5, 3.0])
LINKS = _core.CascadeLinks(*ACTIVATIONS)
P = np.full(4, 0.3)
START = _core.CascadeStart([0, 5], [0.0, 1.0], 1.0, 9.0)
CHANCES = _core.CascadeChances(GRAPH, "degree")
STREAM = (np.arange(31.0), np.r_[0, DELAYS.cumsum()], 1.0)
SEARCH = _core.ChangeSearch(*STREAM)

SERIES = _core.ShockSeries(COUNTS, True, 1.0, 0.2)
POINT = np.array([1.0, 1.0, -0.5, -1.0, -1.0, -2.0, 0.1, 0.1])
SHOCKS = (SERIES, 0, 20, [[5, 7, 0], [15, 17, 0]], POINT)
SETTINGS = np.array([POINT - 1, POINT + 1, POINT, np.ones(8)])
PATH = _core.deltaspot_fit(*SHOCKS, SETTINGS, 5, 1e-6).path
SCREEN = _core.ShockScreen(PATH, [1, 2, 4])
DAY, ONCE = _core.ShockDay(2024, 2, 20, 1), _core.ShockOnce(5, 2, 0.5)
ASKED = _core.ShockQuestion(COUNTS, {7.0: 1.0}, DAY)
TREND = _core.deltaspot_search(ASKED, [], True)
BASE = np.array([0.5, 0.3, 0.5, 0.5, -1.5, 0.05, 0.1])

PEAK = (50.0, 10.2, 1.0, 2.0, 0.5, 0.1)
SHAPE = _core.PeakShape(*PEAK)
WEEK, MONTH = _core.Period(7, 3), _core.Spacing(30, 1)
NOISE = [0.01, 0.01, 0.5, 0.001]
LOGS = np.log1p(COUNTS)
STAGE = (LOGS, NOISE, np.zeros(40), np.ones(40))
VIEW = _core.ExplainView(*STAGE)
QUESTION = {
    "periods": [WEEK],
    "find_periods": True,
    "clock": np.zeros(40),
    "spacings": [MONTH],
    "find_spacings": True,
    "known": [0, 20],
    "sensitivity": 1.0,
}

RECORD = (8, 12.0, 0, np.tile(COUNTS, 3), [(2, 20)], 0, 40, 50)
WATCH = _core.SpikeWatch(*RECORD)

DIALECT = (b'a,b\n"c",12\n', ",", True)
CELLS = _core.Cells(["7", "12"])


def started(*arguments):
    return _core.cascade_spread(GRAPH, _core.CascadeStart(*arguments), 0.3, CHANCES, 100, 1, 1)


def bowl(x):
    return x, np.eye(len(x))


def guided(guide, counts=COUNTS, near=SPIKE):
    return _core.spikem_fit(counts, HELD, "sqrt", 1.0, near, guide)


def explained(**changes):
    return _core.explain(np.tile([5.0] * 9 + [90.0], 4), **QUESTION | changes)


def use_instruction_set(name):
    before = _core.instruction_set()
    _core.use_instruction_set(name)
    _core.use_instruction_set(before)


def searched(*question):
    return _core.deltaspot_search(_core.ShockQuestion(*question), [], True)


def refitted(cycles, one_offs=(), base=BASE, onset=0, growth_start=20, memory=0.2):
    model = _core.ShockModel(base, onset, growth_start, cycles, one_offs, memory)
    return _core.deltaspot_resume(ASKED, model), _core.deltaspot_fit_location(ASKED, model, True)


CALLS = {
    "instruction_set": Call(_core.instruction_set),
    "instruction_sets": Call(_core.instruction_sets),
    "use_instruction_set": Call(use_instruction_set, "baseline"),
    "least_squares": Call(_core.least_squares, bowl, [1.0, 2.0], [-5.0, -5.0], [5.0, 5.0], 20),
    "spikem_simulate": Call(_core.spikem_simulate, SPIKE, 300, "fast"),
    "spikem_sensitivities": Call(_core.spikem_sensitivities, SPIKE, 40, "auto", True),
    "spikem_equations": Call(_core.spikem_equations, COUNTS, HELD, "log", 1.0, SPIKE, "exact"),
    "spikem_fit, screen": Call(_core.spikem_fit, COUNTS, HELD, "linear", 1.0, SPIKE, None, True),
    "spikem_fit": Call(_core.spikem_fit, COUNTS, HELD, "linear", 1.0),
    "spikem_fit_any_period": Call(
        _core.spikem_fit_any_period, COUNTS, HELD, "linear", 1.0, None, 40, None
    ),
    "spikem_fit_any_period, dated": Call(
        _core.spikem_fit_any_period, COUNTS, HELD, "log", 1.0, None, 39, [12.0]
    ),
    "spikem_beats_background": Call(_core.spikem_beats_background, COUNTS // 9, COUNTS, SPIKE),
    "spikem_outline": Call(_core.spikem_outline, COUNTS),
    "spikem_since_old_spikes": Call(_core.spikem_since_old_spikes, np.r_[COUNTS, [1] * 250], 9),
    "spikem_look_ahead": Call(_core.spikem_look_ahead, COUNTS, SPIKE, True, 10),
    "spikem_evidence": Call(_core.spikem_evidence, COUNTS, COUNTS + 1, SPIKE, 1e3),
    "spikem_fit, guided": Call(guided, _core.SpikemGuide(*GUIDE), COUNTS, SPIKE),
    "SpikemGuide": Call(lambda *args: guided(_core.SpikemGuide(*args)), *GUIDE),
    "SpikemPrior": Call(
        lambda *args: guided(
            _core.SpikemGuide(GUIDE[0], *[_core.SpikemPrior(*args)] * 3, 9, 0, 20)
        ),
        *(1.0, 1.0),
    ),
    "SpikemParams": Call(
        lambda *args: _core.spikem_simulate(_core.SpikemParams(*args), 300, "fast"), *PARAMS
    ),
    "SpikemParams.values": Call(SPIKE.values),
    "SpikemParams, held": Call(
        lambda *args: _core.spikem_fit(COUNTS, _core.SpikemParams(*args), "linear", 1.0), *PARAMS
    ),
    "SpikemParams, near": Call(
        lambda *args: guided(_core.SpikemGuide(*GUIDE), COUNTS, _core.SpikemParams(*args)), *PARAMS
    ),
    "spikem_simulate_graph": Call(
        _core.spikem_simulate_graph, GRAPH, [0, 5], 0.3, 1.5, 20, "auto", True, True, False, 1e8
    ),
    "SpikeWatch": Call(lambda *args: _core.SpikeWatch(*args).after(COUNTS, True), *RECORD),
    "SpikeWatch.after": Call(WATCH.after, COUNTS, True),
    "SpikeWatch.current": Call(WATCH.current),
    "SpikeWatch.record": Call(WATCH.record),
    "monitor_fit": Call(_core.monitor_fit, COUNTS, 12.0, 20),
    "bursts_decode": Call(_core.bursts_decode, DELAYS, "exponential", 0.2, 2.0, 1.0, 4),
    "bursts_decode_times": Call(
        lambda scale, *stream: _core.bursts_decode_times([stream, stream], scale),
        *(2.0, DELAYS.cumsum(), 1e-9, 0.2, 1.0, 4),
    ),
    "bursts_levels": Call(_core.bursts_levels, [2, 3, 9], [8, 5, 12], 12),
    "bursts_search": Call(_core.bursts_search, DELAYS, "exponential", 2.0, 1.0, 4, None),
    "bursts_search, grid": Call(_core.bursts_search, DELAYS, "geometric", None, 1.0, 4, 0.5),
    "bursts_counts": Call(_core.bursts_counts, [DELAYS] * 2, np.full(30, 50.0), 2.0, 1.0, 2, 2),
    "bursts_two_states": Call(_core.bursts_two_states, DELAYS - 5, 1.0),
    "bursts_counts, exposures": Call(
        _core.bursts_counts, [DELAYS], DELAYS / 5, 2.0, 1.0, 2, 2, True
    ),
    "stream_cycle": Call(
        _core.stream_cycle,
        np.tile([5.0, 9, 60, 20], 10),
        np.ones(40),
        np.arange(40) / 4,
        4.0,
        4,
        False,
    ),
    "stream_period": Call(_core.stream_period, np.tile([5.0, 9, 60, 20, 5], 13), np.ones(65)),
    "stream_dispersion": Call(_core.stream_dispersion, COUNTS, np.ones(40), False, 4),
    "stream_without_clumps": Call(_core.stream_without_clumps, COUNTS, np.ones(40), 2.0),
    "Turns": Call(_core.Turns),
    "take_turns": Call(_core.take_turns, None),
    "event_gaps": Call(_core.event_gaps, DELAYS),
    "tick_gaps": Call(_core.tick_gaps, DELAYS.astype(int), 2.0, 1e3),
    "spikem_fit_group": Call(
        lambda loss, *series: _core.spikem_fit_group([series, series], loss),
        *("sqrt", COUNTS, HELD, 0.01, True, [7.0]),
    ),
    "bursts_spread_ties": Call(_core.bursts_spread_ties, DELAYS - 1, 1.0),
    "ChangeSearch": Call(lambda *args: _core.ChangeSearch(*args).penalised(2.0), *STREAM),
    "ChangeSearch.penalised": Call(SEARCH.penalised, 2.0),
    **{
        f"ChangeSearch.counted, {method}": Call(SEARCH.counted, method, 2)
        for method in ["exact", "local", "greedy", "exhaustive"]
    },
    "ChangeSearch.evidence": Call(SEARCH.evidence, [10, 20], 2.0),
    "ChangeSearch.can_finish": Call(SEARCH.can_finish, "exhaustive", 2),
    "ChangeSearch.most_changes": Call(SEARCH.most_changes),
    "ChangeSearch.work": Call(SEARCH.work),
    "ChangeSearch.path": Call(SEARCH.path, 0.5, 20.0),
    "line_changes": Call(_core.line_changes, DELAYS.cumsum(), 1, 0.5, 2.0),
    "choose_value_changes": Call(_core.choose_value_changes, np.sin(DELAYS), True, 3.5),
    "segment_counts": Call(_core.segment_counts, DELAYS, np.ones(30), False, 2.0),
    "segment_counts, binomial": Call(_core.segment_counts, DELAYS, np.full(30, 10.0), True, 2.0),
    "segment_values": Call(_core.segment_values, STEPS, False, 2, 1, 1.0),
    "segment_values, line": Call(_core.segment_values, STEPS[:, :1].copy(), True, 3, 1, 1.0),
    "split_values": Call(_core.split_values, STEPS, False, 2, 2, 3),
    "Graph": Call(lambda *args: _core.Graph(*args).rows(), *EDGES, np.ones(24), True),
    "Graph.rows": Call(GRAPH.rows),
    "best_run": Call(_core.best_run, STEPS[:, 0]),
    "farthest_pair": Call(_core.farthest_pair, STEPS),
    "standardised_pair": Call(_core.standardised_pair, STEPS, np.ones(20), 20.0, 1.0),
    "rank_span": Call(
        _core.rank_span, np.arange(20.0), STEPS[:, 0], np.ones(20), [0, 5, 9, 20], True, 2.0, 7.0, 1
    ),
    "VoterRun": Call(lambda *args: _core.voter_simulate(*UPDATES[:3], _core.VoterRun(*args)), *RUN),
    "VoterStretch": Call(lambda *args: CHOICES.fit([_core.VoterStretch(*args)], [1, 1]), 0, 9),
    "integer_items": Call(_core.integer_items, {0: 1, 5: 0}),
    "voter_simulate": Call(_core.voter_simulate, *UPDATES),
    "VoterChoices": Call(lambda *args: _core.VoterChoices(*args).fit(STRETCHES, [1, 1]), *HISTORY),
    "VoterChoices.fit": Call(CHOICES.fit, STRETCHES, [1.0, 1.0]),
    "VoterChoices.log_likelihood": Call(CHOICES.log_likelihood, [2.0, 1.0]),
    "VoterChoices.gradients": Call(CHOICES.gradients, STRETCHES, [[2.0, 1.0]] * 2),
    "VoterChoices.information": Call(CHOICES.information, STRETCHES, [[2.0, 1.0]] * 2),
    "VoterChoices.loyalty": Call(CHOICES.loyalty, STRETCHES, [[2.0, 1.0]] * 2),
    "VoterChoices.gains": Call(CHOICES.gains, [2.0, 1.0], [1.0, 1.0]),
    "cascade_simulate": Call(
        _core.cascade_simulate, GRAPH, START, [1.0, 2.0], [0.3, math.nan, 0.3], CHANCES, 1
    ),
    "cascade_simulate_if_plain": Call(
        _core.cascade_simulate_if_plain, GRAPH, [0, 5], 0.3, 1.0, 9.0, 1
    ),
    "cascade_spread": Call(_core.cascade_spread, GRAPH, START, 0.3, None, 100, 2, 1),
    "CascadeStart": Call(started, [0, 5], [0.0, 1.0], 1.0, 9.0),
    "CascadeChances": Call(_core.CascadeChances, GRAPH, "degree"),
    "CascadeLinks": Call(lambda *args: _core.CascadeLinks(*args).scores(P, 1.0), *ACTIVATIONS),
    "CascadeLinks.log_likelihood": Call(LINKS.log_likelihood, P, 1.0),
    "CascadeLinks.scores": Call(LINKS.scores, P, 1.0),
    "CascadeLinks.credits": Call(LINKS.credits, P, 1.0),
    "CascadeLinks.squared_shares": Call(LINKS.squared_shares, P, 1.0),
    "CascadeLinks.credits_by_delay": Call(LINKS.credits_by_delay, P, 1.0),
    "CascadeLinks.credits_by_period": Call(
        LINKS.credits_by_period, P, 1.0, ACTIVATIONS[-1], [0.0, 1.2, 3.0]
    ),
    "CascadeLinks.gains": Call(LINKS.gains, P, 1.0, 0.6, 0.3),
    "CascadeLinks.fit": Call(LINKS.fit, [0, 2, 4], [0, 1], [0.3, 0.3], 1.0, 50),
    "CascadeLinks.derivatives": Call(LINKS.derivatives, [0, 2, 4], [0, 1], [0.3, 0.3], 1.0),
    "split_rows": Call(_core.split_rows, *DIALECT),
    "cut_cells": Call(lambda *args: _core.cut_cells(*args).texts(), *DIALECT, [0, 4], [1, 0]),
    "distinct_texts": Call(
        lambda ends, data: _core.distinct_texts([(ends, data), np.array(["a", "b"], object)]),
        *([0, 1, 3], np.frombuffer(b"abc", np.uint8)),
    ),
    "Cells": Call(lambda texts: _core.Cells(texts).distinct(), ["a", "12"]),
    "Cells.texts": Call(CELLS.texts),
    "Cells.numbers": Call(CELLS.numbers, False),
    "Cells.distinct": Call(CELLS.distinct, True),
    "Cells.digits": Call(CELLS.digits, [0, 1], [[0], [1]], [[1], [1]]),
    "ShockSeries": Call(
        lambda *args: _core.deltaspot_jacobian(_core.ShockSeries(*args), *SHOCKS[1:]),
        *(COUNTS, True, 1.0, 0.2, COUNTS + 1.0),
    ),
    "ShockPath.copy": Call(PATH.copy),
    "ShockPath.add": Call(lambda *args: PATH.copy().add(*args), 10, 12, 1.0),
    "ShockPath.best_strengths": Call(lambda *span: PATH.best_strengths([span, (3, 4)]), 10, 12),
    "ShockScreen": Call(lambda *args: _core.ShockScreen(*args).fold([9], [2], 1, 9), PATH, [1, 2]),
    "ShockScreen.fold": Call(SCREEN.fold, [7.0, 10.5], [2, 3], 1.0, 100.0),
    "ShockScreen.best_widths": Call(SCREEN.best_widths, [0.1, 0.2, 0.3]),
    "deltaspot_simulate": Call(_core.deltaspot_simulate, POINT[1:], 0, 20, np.ones(40)),
    "deltaspot_jacobian": Call(_core.deltaspot_jacobian, *SHOCKS),
    "deltaspot_normal_equations": Call(_core.deltaspot_normal_equations, *SHOCKS),
    "deltaspot_resonant_periods": Call(_core.deltaspot_resonant_periods, COUNTS, 3),
    "ShockDay": Call(lambda *args: searched(COUNTS, {}, _core.ShockDay(*args)), 2024, 2, 20, 1),
    "ShockQuestion": Call(
        lambda counts, period, price, day: searched(counts, {period: price}, day),
        *(COUNTS, 7.0, 1.0, DAY),
    ),
    "ShockDates": Call(
        lambda *args: refitted([_core.ShockCycle(30.4, 9.0, 1, [0.5], _core.ShockDates(*args))]),
        *(3, 4, 2),
    ),
    "ShockOnce": Call(lambda *args: refitted([], [_core.ShockOnce(*args)]), 5, 2, 0.5),
    "ShockCycle": Call(
        lambda *args: refitted([_core.ShockCycle(*args)]), 10.5, 2.5, 2, [0.5, 0.2], None
    ),
    "ShockModel": Call(
        lambda base, onset, growth_start, memory: refitted(
            [], [ONCE], base, onset, growth_start, memory
        ),
        *(BASE, 0, 20, 0.2),
    ),
    "ShockModel.state_at": Call(TREND.state_at, 5),
    "deltaspot_search": Call(_core.deltaspot_search, ASKED, [ONCE], True),
    "deltaspot_resume": Call(_core.deltaspot_resume, ASKED, TREND),
    "deltaspot_fit_location": Call(_core.deltaspot_fit_location, ASKED, TREND, True),
    "deltaspot_fit": Call(_core.deltaspot_fit, *SHOCKS, SETTINGS, 20, 1e-6),
    "explain": Call(_core.explain, COUNTS, **QUESTION),
    "Period": Call(lambda *args: explained(periods=[_core.Period(*args)]), 7.0, 3),
    "Spacing": Call(lambda *args: explained(spacings=[_core.Spacing(*args)]), 10.0, 1.0),
    "PeakShape": Call(lambda *args: _core.peak_counts(_core.PeakShape(*args), 0, 20), *PEAK),
    "peak_counts": Call(_core.peak_counts, SHAPE, 0, 20),
    "ExplainView": Call(lambda *args: _core.ExplainView(*args).box(1, False, True), *STAGE),
    "ExplainView.smoothed": Call(VIEW.smoothed),
    "ExplainView.fit": Call(VIEW.fit, 5, P, 1.0),
    "ExplainView.box": Call(VIEW.box, 10, False, True),
    "ExplainView.peak_cost": Call(VIEW.peak_cost, np.ones(7), True, 0, 20, 5),
    "explain_peak_lanes": Call(_core.explain_peak_lanes, SHAPE, 0, P),
    "explain_products": Call(_core.explain_products, np.ones(32), np.ones(12), 0.5, P),
    "explain_log_one_plus": Call(_core.explain_log_one_plus, COUNTS),
    "explain_scan": Call(_core.explain_scan, np.arange(5) / 5, np.ones(25), LOGS),
    "explain_chains": Call(_core.explain_chains, [5, 35, 65, 70], 90, [MONTH], True),
    "background_running_mean": Call(_core.background_running_mean, LOGS, 5.0, 0.0, 1.0),
    "background_trimmed_variance": Call(_core.background_trimmed_variance, LOGS, 0.1),
    "background_noise": Call(_core.background_noise, LOGS, 10),
    "background_predict": Call(_core.background_predict, LOGS, NOISE),
    "background_cycle": Call(_core.background_cycle, LOGS, WEEK, NOISE),
}


def check(call, faults):
    """A refusal is a ValueError or TypeError that says something."""
    spoiled = call.spoiled(faults)
    try:
        spoiled()
    except (ValueError, TypeError) as error:
        message = str(error)
    except KeyError:
        # pandas raises this itself when a labelled Series is read by position.
        assert any(name.startswith(("index", "twin", "empty frame")) for _, name in faults)
        return
    else:
        return
    assert " " in message
    assert not message.startswith(("vector", "std::", "cannot create std::"))


def test_the_table_covers_every_function_class_and_method():
    names = set()
    for name, member in vars(_core).items():
        if callable(member) and not name.startswith("_"):
            names.add(name)
            methods = inspect.getmembers(member, callable) if inspect.isclass(member) else []
            names |= {f"{name}.{method}" for method, _ in methods if not method.startswith("_")}
    # Kernels return these, so they have no constructor.
    returned = """ShockPath GraphRows SlotRun VoterUpdates VoterFit CascadeScores
    CascadeCredits CascadeDerivatives CascadeFit ShockFit ShockTrials ShockCycles
    ShockWidths ShockLinearisation ShockEquations SpikemFit SpikemEquations BurstPath
    ChosenChanges LineChanges
    BurstOptimum BurstCountPaths ChangesFound ChangeEvidence TextRows DistinctCells
    Explained Finding Chain Cycle Noise CascadeSpread SpanRanking VoterLoyalty SpikemOutline
    SpikemOutlook"""
    assert {name.split(",")[0] for name in CALLS} == names - set(returned.split())


@pytest.mark.parametrize("name", CALLS)
def test_the_unspoiled_call_is_accepted(name):
    CALLS[name].spoiled()()


@pytest.mark.parametrize("name", [name for name, call in CALLS.items() if call.arguments])
def test_a_spoiled_call_is_answered_or_refused(name):
    @settings(max_examples=40)
    @given(CALLS[name].some_faults())
    def spoil(faults):
        check(CALLS[name], faults)

    spoil()
