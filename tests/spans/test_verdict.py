"""Verdicts on untidy data: few false ones, or a warning, and still the power to find a span."""

import heapq
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import burstkit as bk
from burstkit.cli._main import main

N = 1500
EDGES = np.r_[np.random.default_rng(0).integers(N, size=(3 * N, 2)), np.c_[: N - 1, 1:N]]
GRAPH = bk.Graph(EDGES, directed=False)
MATRIX = GRAPH.to_scipy()
CHILDREN = np.split(MATRIX.indices, MATRIX.indptr[1:-1])
UNTRUSTED = "The verdict cannot be trusted: "


def grown(rng, p, start=0.0, delay=None):
    """A finished cascade from ten sources, where `p(node, time)` is a sender's chance."""
    queue, times = [(start, u) for u in sorted(rng.choice(N, 10, replace=False).tolist())], {}
    while queue:
        now, u = heapq.heappop(queue)
        if u not in times:
            times[u] = now
            for v in CHILDREN[u][rng.random(len(CHILDREN[u])) < p(u, now)].tolist():
                heapq.heappush(queue, (now + (delay or rng.exponential)(), v))
    return bk.Cascade(list(times), list(times.values()))


def unequal(seed, hot=1.0):
    """Forty cascades on random dates, each with its own p."""
    rng = np.random.default_rng(seed)
    return [
        grown(rng, lambda _, t, p=p: p * (hot if 40 <= t < 70 else 1), rng.uniform(0, 120))
        for p in rng.uniform(0.03, 0.14, 40)
    ]


def reasons(result):
    return " ".join(w for w in result.warnings if w.startswith(UNTRUSTED))


def test_unequal_cascades_fool_the_formula_but_not_resampling():
    sets = [unequal(seed) for seed in range(12)]
    found = [bk.cascade.hot_span(GRAPH, data) for data in sets]
    assert {span.calibration for span in found} == {"swapped starts"}
    assert sum(span.formula_p_value < 0.05 for span in found) >= 6
    assert sum(span.significant for span in found) <= 2
    assert sum(len(bk.cascade.hot_spans(GRAPH, data)) > 0 for data in sets) <= 2


def test_a_span_among_unequal_cascades_is_found_and_seeded():
    data = unequal(0, hot=2.5)
    span, spans = bk.cascade.hot_span(GRAPH, data), bk.cascade.hot_spans(GRAPH, data)
    assert span.significant
    assert (span.start, span.end) == pytest.approx((40, 70), abs=8)
    assert (len(spans) > 0, spans.p_value < 0.05, span.warnings) == (True, True, ())
    steady = unequal(1)
    chances = [bk.cascade.hot_span(GRAPH, steady, seed=seed).p_value for seed in (0, 1, 2, 3)]
    assert bk.cascade.hot_span(GRAPH, steady).p_value == chances[0]
    assert len(set(chances)) > 1


def test_cascades_that_start_together_have_their_signs_flipped():
    def found(seed, hot):
        rng = np.random.default_rng(seed)
        data = [grown(rng, lambda _, t: hot if 1 <= t < 2 else 0.08) for _ in range(30)]
        return bk.cascade.hot_span(GRAPH, data)

    span = found(0, 0.2)
    assert (span.calibration, span.significant, span.warnings) == ("flipped signs", True, ())
    assert sum(found(seed, 0.08).significant for seed in range(12)) <= 2


def test_unequal_cascades_that_start_together_are_doubted():
    together = [bk.Cascade(c.nodes, c.times - c.times[0]) for c in unequal(0)]
    assert "start together" in reasons(bk.cascade.hot_span(GRAPH, together))


def test_slow_delays_are_doubted_only_if_cascades_are_cut_short():
    rng = np.random.default_rng(0)
    data = [grown(rng, lambda *_: 0.1, t, lambda: rng.lognormal(0, 2)) for t in range(0, 90, 3)]
    assert not bk.cascade.hot_span(GRAPH, data).warnings
    cut = [bk.Cascade(c.nodes[c.times < 99], c.times[c.times < 99], 99) for c in data]
    assert "cut short" in reasons(bk.cascade.hot_span(GRAPH, cut))


def test_one_cascade_that_dwarfs_the_rest_is_judged_by_the_formula():
    rng = np.random.default_rng(0)
    data = [grown(rng, lambda *_, p=p: p, 9.0 * i) for i, p in enumerate([0.3] + [0.01] * 9)]
    span = bk.cascade.hot_span(GRAPH, data)
    assert span.calibration == "formula"


def broken(kind, seed):
    rng = np.random.default_rng(seed)
    pull = rng.exponential(size=N) if kind == "senders" else np.ones(N)
    delay = (lambda: rng.lognormal(0, 2)) if kind == "delays" else None
    cascade = grown(rng, lambda u, _: 0.25 * pull[u], delay=delay)
    nodes, times = cascade.nodes, cascade.times
    if kind == "cycle":
        clock = np.linspace(0, times[-1] + 4, 9999)
        times = np.interp(times, clock + 0.5 * np.sin(np.pi / 2 * clock), clock)
    seen = rng.random(len(nodes)) > (0.2 if kind == "hidden" else 0)
    return bk.Cascade(nodes[seen], times[seen])


@pytest.mark.parametrize("search", [bk.cascade.hot_span, bk.cascade.hot_spans])
@pytest.mark.parametrize(
    ("kind", "words"),
    [("delays", "exponential"), ("cycle", "cycle"), ("senders", "readily"), ("hidden", "explains")],
)
def test_one_cascade_says_first_which_assumption_fails(search, kind, words):
    found = search(GRAPH, broken(kind, 1))
    assert words in reasons(found)
    assert UNTRUSTED in found.summary().splitlines()[1]
    assert found.to_dict()["warnings"] == list(found.warnings)


def test_unequal_senders_raise_the_p_value():
    span = bk.cascade.hot_span(GRAPH, broken("senders", 1))
    assert span.p_value > span.formula_p_value


def test_a_sound_cascade_is_rarely_doubted():
    assert sum(bool(bk.cascade.hot_span(GRAPH, broken("", s)).warnings) for s in range(20)) <= 1


def test_a_few_odd_nodes_make_no_span():
    """Two hubs in a row reach all their children, among 200 that reach one in forty."""
    edges = [(hub, (hub, leaf)) for hub in range(200) for leaf in range(40)]
    reached = [(hub, leaf) for hub in range(200) for leaf in range(40 if hub in (90, 91) else 1)]
    delays = np.random.default_rng(0).exponential(size=len(reached))
    times = [*range(200), *(np.array([hub for hub, _ in reached]) + delays)]
    graph, cascade = bk.Graph(edges), bk.Cascade([*range(200), *reached], times)
    thin = bk.cascade.hot_span(graph, cascade, "gradient")
    assert (thin.start, thin.end < 92.1, thin.significant) == (90, True, False)
    assert "too few" in " ".join(thin.warnings)
    assert thin.formula_p_value < 1e-6
    assert all(span.end - span.start >= 9 for span in bk.cascade.hot_spans(graph, cascade))


def test_stubborn_voters_are_doubted():
    history = bk.voter.simulate(GRAPH, {v: v % 2 for v in range(N)}, [1, 1], 8, seed=0)
    assert not bk.voter.hot_span(GRAPH, history).warnings
    opinions = np.where(history.nodes < N // 10, history.nodes % 2, history.opinions)
    stubborn = bk.History(history.nodes, history.times, opinions)
    assert "stubborn" in reasons(bk.voter.hot_span(GRAPH, stubborn))


def test_the_command_prints_the_warnings_and_keeps_unknown_nodes(tmp_path, capsys):
    rng = np.random.default_rng(0)
    nonsense = bk.Cascade(rng.choice(N + 100, 200, replace=False), rng.uniform(0, 100, 200))
    graph, events = str(tmp_path / "graph.txt"), str(tmp_path / "events.csv")
    np.savetxt(graph, EDGES, fmt="%d")
    nonsense.to_frame()[["node", "time"]].to_csv(events, index=False)
    command = ["hotspan", graph, events, "--undirected"]
    assert main(command) == 2
    assert "--unknown keep" in capsys.readouterr().err
    fit = bk.cascade.fit(GRAPH, nonsense, unknown="keep")
    assert (fit.n_activations, len(fit.warnings) > 0) == (200, True)
    for flags in (["--unknown", "keep"], ["--unknown", "keep", "--max-spans", "2", "--seed", "1"]):
        assert main([*command, *flags]) == 0
        assert fit.warnings[0] in capsys.readouterr().out
        assert main([*command, *flags, "--json"]) == 0
        assert set(fit.warnings) <= set(json.loads(capsys.readouterr().out)["warnings"])


def test_unknown_nodes_do_not_change_a_resampled_verdict():
    data = unequal(0, hot=2.5)
    more = [bk.Cascade([*c.nodes, -1], [*c.times, c.times[-1]]) for c in data]
    found = bk.cascade.hot_span(GRAPH, more, unknown="keep")
    assert found.p_value == bk.cascade.hot_span(GRAPH, data).p_value
    with pytest.raises(bk.InputError, match="not in the graph"):
        bk.cascade.fit(GRAPH, bk.Cascade(["1", "2"], [0, 1]), unknown="keep")
    with pytest.raises(bk.InputError, match="unknown"):
        bk.cascade.fit(GRAPH, data, unknown="drop")


def test_an_older_span_keeps_its_p_value_as_the_formulas():
    found = bk.cascade.hot_span(GRAPH, broken("", 0))
    for name in ("formula_p_value", "calibration", "_failed", "_is_thin"):
        del vars(found)[name]
    old = pickle.loads(pickle.dumps(found))
    assert (old.formula_p_value, old.calibration, old.warnings) == (old.p_value, "formula", ())


@pytest.mark.parametrize(("kind", "differs"), [("", False), ("delays", True)])
def test_the_plot_of_a_saved_fit_shows_the_delays(tmp_path, kind, differs):
    bk.save(bk.cascade.fit(GRAPH, broken(kind, 1)), tmp_path / "fit")
    figure = bk.load(tmp_path / "fit").plot().figure
    seen, expected = (patch.get_data().values for patch in figure.axes[2].patches)
    assert (np.abs(seen - expected).sum() > 0.2 * seen.sum()) == differs
    plt.close(figure)
