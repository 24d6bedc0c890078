import json
import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cascade import _observed

GRAPH = bk.Graph(np.random.default_rng(0).integers(0, 3000, (12_000, 2)), directed=False)
CHAIN = bk.Graph([("a", "b"), ("b", "c")], nodes=["alone"])


def growing(seed, end=3.0):
    return bk.cascade.simulate(GRAPH, GRAPH.nodes[:10], 0.3, end=end, seed=seed)


@pytest.mark.parametrize("end", [2.0, 4.0, math.inf])
def test_p_and_rate_are_recovered(end):
    fit = bk.cascade.fit(GRAPH, [growing(seed, end) for seed in range(100 if end == 2 else 20)])
    assert fit.converged
    assert not fit.warnings
    assert fit.n_further_sources == 0
    assert abs(fit.p - 0.3) < 3 * fit.p_error < 0.045
    assert abs(fit.rate - 1) < 3 * fit.rate_error < 0.2


def test_standard_errors_match_the_spread_of_estimates():
    fits = [bk.cascade.fit(GRAPH, growing(seed, 6.0)) for seed in range(100)]
    assert np.std([(f.p - 0.3) / f.p_error for f in fits]) == pytest.approx(1, abs=0.2)
    assert np.std([(f.rate - 1) / f.rate_error for f in fits]) == pytest.approx(1, abs=0.2)


def test_datetimes_change_only_the_units():
    origin = pd.Timestamp("2024-03-30", tz="Europe/Paris")

    def date(hours):
        return origin + pd.to_timedelta(hours, unit="h")

    plain = [growing(0), growing(1)]
    dated = [
        bk.Cascade(c.nodes, date(c.times).as_unit(unit), date(3))
        for c, unit in zip(plain, ["ns", "us"], strict=True)
    ]
    expected, fit = bk.cascade.fit(GRAPH, plain), bk.cascade.fit(GRAPH, dated)
    assert (fit.p, 3600 * fit.rate) == pytest.approx((expected.p, expected.rate), rel=1e-4)
    gain = bk.cascade.log_likelihood(GRAPH, plain, 0.3, hot=(1, 2, 0.5)) - expected.log_likelihood
    hot = bk.cascade.log_likelihood(GRAPH, dated, 0.3, 1 / 3600, hot=(date(1), date(2), 0.5))
    assert hot - fit.log_likelihood == pytest.approx(gain, abs=1e-4)
    observed = _observed.Observed(GRAPH, dated)
    assert [observed.label(t) for t in (0, 3600, observed.end_offset)] == list(date([0, 1, 3]))
    assert str(observed.label(0).tz) == "Europe/Paris"
    assert "Paris" in fit.plot().get_xlabel()
    plt.close("all")


def test_a_result_exports_pickles_and_plots():
    fit = pickle.loads(pickle.dumps(bk.cascade.fit(GRAPH, growing(0, 6.0))))
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["p"] == fit.p
    assert fit.to_frame().loc["rate", "standard_error"] == fit.rate_error
    assert f"{fit.p:.3g}" in fit.summary()
    caused, expected = (line.get_ydata()[-1] for line in fit.plot().lines)
    assert caused == pytest.approx(fit.n_activations - 10)
    assert expected == pytest.approx(caused, rel=0.05)
    plt.close("all")


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(_observed, "MAX_ROUNDS", 1)
    fit = bk.cascade.fit(GRAPH, growing(0))
    assert (fit.converged, fit.stop_reason) == (False, "max_iterations")
    assert "did not converge" in fit.summary()


def test_one_node_gives_p_of_zero_and_no_rate():
    fit = bk.cascade.fit(CHAIN, bk.Cascade(["a"], [0]))
    assert (fit.p, fit.log_likelihood, fit.stop_reason) == (0, 0, "no_spread")
    assert fit.to_dict()["rate"] is None
    assert "rate is unknown" in fit.summary()


def test_ties_and_isolated_nodes_are_further_sources():
    fit = bk.cascade.fit(CHAIN, bk.Cascade(["a", "b", "c", "alone"], [0, 2, 2, 3]))
    assert (fit.p, fit.rate, fit.further_source_share) == pytest.approx((1, 0.5, 0.5))
    assert "same time" in fit.summary()
    assert "upper bound" in fit.summary()


@pytest.mark.parametrize(
    ("cascades", "message"),
    [
        (lambda: bk.Cascade(["a", "z"], [0, 1]), "z"),
        (lambda: bk.Cascade(["a", "b", "a"], [0, 1, 2]), "a is activated twice"),
        (lambda: bk.Cascade(["a", "b"], [0, 2], end=1), "past the end"),
        (lambda: bk.Cascade(["a", "b"], [0]), "one time per node"),
        (lambda: bk.Cascade(["a"], [math.nan]), "finite"),
        (lambda: bk.Cascade([], []), "empty"),
        (lambda: bk.Cascade(["a"], [0], end=pd.Timestamp(0)), "one kind"),
        (lambda: bk.Cascade(["alone"], [0]), "nothing to fit"),
        (lambda: [bk.Cascade(["a"], [0]), bk.Cascade(["a"], [pd.Timestamp(0)])], "mix"),
        (lambda: [("a", 0)], "must be a Cascade"),
        (list, "empty"),
    ],
)
def test_refusals(cascades, message):
    with pytest.raises(bk.InputError, match=message):
        bk.cascade.fit(CHAIN, cascades())


def test_the_christianity_cascades_fit(data_dir):
    folder = data_dir / "graphs" / "stackexchange-christianity"
    graph = bk.read_graph(folder / "graph.txt", directed=False)
    parts = (bk.read_cascades(folder / f"{name}.txt") for name in ("train", "val", "test"))
    cascades = [cascade for part in parts for cascade in part]
    fit = bk.cascade.fit(graph, cascades)
    assert (fit.converged, fit.n_cascades) == (True, 589)
    assert fit.further_source_share == pytest.approx(0.14, abs=0.02)
    assert bk.cascade.log_likelihood(graph, cascades, fit.p, fit.rate) == pytest.approx(
        fit.log_likelihood, abs=1e-4
    )
    for p, rate in [(1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99), (1, 30), (1, 1 / 30)]:
        other = bk.cascade.log_likelihood(graph, cascades, p * fit.p, rate * fit.rate)
        assert other < fit.log_likelihood


def test_standard_errors_and_headline():
    fit = bk.cascade.fit(GRAPH, growing(0))
    assert fit.standard_errors == {"p": fit.p_error, "rate": fit.rate_error}
    assert fit.headline.startswith("p = 0.")
    assert repr(fit) == f"<Fit: {fit.headline}>"
