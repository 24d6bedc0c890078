import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import burstkit as bk
from burstkit.cli._main import main

METHODS = ("refined", "gradient", "naive")
EDGES = np.random.default_rng(0).integers(1500, size=(4500, 2))
GRAPH = bk.Graph(EDGES, directed=False)
SOURCES = GRAPH.nodes[:30].tolist()
CAMPS = {node: i % 3 for i, node in enumerate(GRAPH.nodes[:600].tolist())}


def cascade(hot, seed=0, sources=SOURCES):
    return bk.cascade.simulate(GRAPH, sources, 0.16, end=12, hot=hot, seed=seed)


def history(hot, seed=0, end=6):
    return bk.voter.simulate(GRAPH, CAMPS, [1, 1, 1], end, hot=hot, seed=seed)


CASCADES = [cascade((3, 6, 0.48), seed) for seed in range(2)]
HISTORY = history((2, 4, [3, 1, 1]))
PLANTED = [(bk.cascade, CASCADES), (bk.voter, HISTORY)]


@pytest.mark.parametrize(("method", "slack"), [("refined", 0.2), ("gradient", 0.5), ("naive", 1)])
def test_planted_spans_are_found(method, slack):
    found = bk.cascade.hot_span(GRAPH, CASCADES, method)
    assert found.significant
    assert (found.start, found.end) == pytest.approx((3, 6), abs=slack)
    assert (found.normal, found.hot) == pytest.approx((0.16, 0.48), abs=0.08)
    found = bk.voter.hot_span(GRAPH, HISTORY, method)
    assert found.significant
    assert (found.start, found.end) == pytest.approx((2, 4), abs=slack)
    assert found.hot == pytest.approx([3, 1, 1], rel=0.25)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hot", [(3, 6, 0.48), (4, 99, 0.4), (0, 2, 0.4)])
def test_the_reported_span_has_the_reported_likelihood(method, hot):
    data = cascade(hot)
    found = bk.cascade.hot_span(GRAPH, data, method, candidates=5)
    again = bk.cascade.log_likelihood(
        GRAPH, data, found.normal, found.rate, hot=(found.start, found.end, found.hot)
    )
    assert again == pytest.approx(found.log_likelihood, rel=1e-9)


def test_a_span_at_an_end_is_the_side_with_the_higher_p():
    early = bk.cascade.hot_span(GRAPH, cascade((0, 2, 0.45)))
    late = bk.cascade.hot_span(GRAPH, cascade((4, 99, 0.45)))
    assert early.start < 0.5 < 1.5 < early.end < 2.5
    assert 3.5 < late.start < 4.5 < 9 < late.end
    assert early.hot > early.normal
    assert late.hot > late.normal


def test_a_clear_lull_is_called_cold():
    data = [cascade([(0, 2, 0.4), (2, 3, 0.05), (3, 99, 0.4)], seed) for seed in range(2)]
    found = bk.cascade.hot_span(GRAPH, data)
    assert (found.start, found.end) == pytest.approx((2, 3), abs=0.1)
    assert found.summary().startswith("Cold span")


@pytest.mark.parametrize(
    ("model", "steady"),
    [
        (bk.cascade, lambda seed: cascade(None, seed)),
        (bk.cascade, lambda seed: cascade(None, seed, SOURCES[:8])),
        (bk.voter, lambda seed: history(None, seed, 0.1)),
        (bk.voter, lambda seed: history(None, seed, 1)),
    ],
)
def test_steady_runs_rarely_show_a_span_and_refined_never_loses(model, steady):
    wrong = several = 0
    for data in map(steady, range(60)):
        refined, gradient = (model.hot_span(GRAPH, data, method) for method in METHODS[:2])
        assert refined.log_likelihood >= gradient.log_likelihood
        assert refined.start < refined.end
        wrong += refined.significant
        several += len(model.hot_spans(GRAPH, data)) > 0
    assert wrong <= 6  # at a true 5%, more happens three times in a hundred
    assert several <= 3


@pytest.mark.parametrize("seed", range(3))
def test_two_spans_are_found(seed):
    data = [cascade([(1, 2, 0.45), (4, 6, 0.45)], 5 * seed + i) for i in range(5)]
    found = bk.cascade.hot_spans(GRAPH, data)
    edges = [time for span in found for time in (span.start, span.end)]
    assert edges == pytest.approx([1, 2, 4, 6], abs=0.2)
    assert [span.hot for span in found] == pytest.approx([0.45, 0.45], abs=0.06)
    assert not found.capped
    one = bk.cascade.hot_spans(GRAPH, data, max_spans=1)
    assert (len(one), one.capped) == (1, True)


def test_datetimes_give_the_same_span_in_their_zone():
    origin = pd.Timestamp("2024-03-01", tz="Asia/Tokyo")

    def dated(hours):
        return origin + pd.to_timedelta(hours, unit="h")

    cascades = [bk.Cascade(c.nodes, dated(c.times), dated(c.end)) for c in CASCADES]
    updates = bk.History(HISTORY.nodes, dated(HISTORY.times), HISTORY.opinions, dated(6))
    for (model, plain), data in zip(PLANTED, (cascades, updates), strict=True):
        found, expected = model.hot_span(GRAPH, data), model.hot_span(GRAPH, plain)
        assert found.start.tz == origin.tz
        assert abs(found.start - dated(expected.start)) < pd.Timedelta("1ms")
        assert found.hot == pytest.approx(expected.hot, rel=1e-4)
        shade = (ax := found.plot()).patches[-1]
        assert shade.get_x() == pytest.approx(ax.convert_xunits(found.start), abs=1e-6)
        plt.close(ax.figure)


@pytest.mark.parametrize("search", ["hot_span", "hot_spans"])
@pytest.mark.parametrize(("model", "data"), PLANTED)
def test_results_pickle_and_export(model, data, search):
    found = getattr(model, search)(GRAPH, data)
    copy = pickle.loads(pickle.dumps(found))
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False)) == found.to_dict()
    assert len(copy.to_frame()) == (3 if model is bk.voter else 1)
    ax = copy.plot()
    assert copy.summary().splitlines()[0] == ax.get_title()
    plt.close(ax.figure)


def test_naive_is_seeded():
    starts = [
        bk.cascade.hot_span(GRAPH, CASCADES, "naive", candidates=4, seed=s).start for s in (1, 1, 2)
    ]
    assert starts[0] == starts[1] != starts[2]


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (bk.cascade, bk.Cascade(SOURCES[:1], [0])),
        (bk.cascade, bk.Cascade(SOURCES[:3], [1, 1, 1])),
        (bk.voter, bk.History(SOURCES[:3], [0, 1, 2], ["a", "a", "a"])),
    ],
)
def test_too_little_data_says_so(model, data):
    with pytest.raises(bk.InputError, match="cannot hold a span"):
        model.hot_span(GRAPH, data)
    none = model.hot_spans(GRAPH, data)
    assert none.summary().startswith("No span")
    assert none.to_frame().empty
    plt.close(none.plot().figure)


@pytest.mark.parametrize("method", METHODS)
def test_a_chain_in_which_every_link_works_has_no_significant_span(method):
    chain = bk.Graph([(i, i + 1) for i in range(5)])
    found = bk.cascade.hot_span(chain, bk.Cascade(range(6), range(6)), method)
    assert not found.significant
    assert found.start < found.end


@pytest.mark.parametrize("options", [{"method": "best"}, {"candidates": 1}, {"seed": -1}])
def test_bad_options_are_refused(options):
    with pytest.raises(bk.InputError, match=next(iter(options))):
        bk.cascade.hot_span(GRAPH, CASCADES, **options)


def test_the_command_gives_the_answers_of_the_library(tmp_path, capsys):
    graph, events = str(tmp_path / "graph.txt"), str(tmp_path / "events.csv")
    np.savetxt(graph, EDGES, fmt="%d")
    command = ["hotspan", graph, events, "--undirected", "--json"]
    for model, data, flags in (
        (bk.cascade, CASCADES[0], ["--end", "12"]),
        (bk.voter, HISTORY, ["--end", "6", "--model", "voter"]),
    ):
        data.to_frame().drop(columns="parent", errors="ignore").to_csv(events, index=False)
        assert main([*command, *flags]) == 0
        shown, expected = json.loads(capsys.readouterr().out), model.hot_span(GRAPH, data)
        assert shown["start"] == pytest.approx(expected.start)
        assert shown["log_likelihood"] == pytest.approx(expected.log_likelihood)
        assert main([*command, *flags, "--max-spans", "3"]) == 0
        assert len(json.loads(capsys.readouterr().out)["spans"]) == 1
    for flags in (
        ["--seed", "1", "--model", "voter"],
        ["--unknown", "keep", "--model", "voter"],
        ["--candidates", "5"],
        ["--end", "soon"],
        ["--max-spans", "2", "--method", "naive"],
    ):
        assert main([*command, *flags]) == 2
        assert flags[0] in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(3))
def test_two_spans_that_favour_different_opinions_are_found(seed):
    first = history((1, 2, [3, 1, 1]), seed, 3)
    state = dict(zip(first.nodes.tolist(), first.opinions.tolist(), strict=True))
    second = bk.voter.simulate(GRAPH, state, [1, 1, 1], 4, (1, 3, [1, 3, 1]), seed + 9).to_frame()
    rows = pd.concat([first.to_frame(), second.assign(time=second["time"] + 3).query("time > 3")])
    found = bk.voter.hot_spans(GRAPH, bk.History(rows["node"], rows["time"], rows["opinion"]))
    edges = [time for span in found for time in (span.start, span.end)]
    assert edges == pytest.approx([1, 2, 4, 6], abs=0.2)


@pytest.mark.parametrize(("model", "data"), PLANTED)
def test_sound_spans_have_a_headline_and_no_warnings(model, data):
    span, spans = model.hot_span(GRAPH, data), model.hot_spans(GRAPH, data)
    assert span.headline.startswith("hot span")
    assert repr(span) == f"<HotSpan: {span.headline}>"
    assert repr(spans) == f"<HotSpans: {spans.headline}>"
    assert span.warnings == spans.warnings == ()


def test_spans_carry_the_warnings_of_their_fit():
    rounded = bk.Cascade(CASCADES[0].nodes, CASCADES[0].times.round(), 12)
    expected = bk.cascade.fit(GRAPH, rounded).warnings
    assert expected
    assert bk.cascade.hot_span(GRAPH, rounded).warnings[-len(expected) :] == expected
    unopposed = bk.voter.simulate(GRAPH, SOURCES[:1], [1], 3, seed=0)
    expected = bk.voter.fit(GRAPH, unopposed).warnings
    assert expected
    assert bk.voter.hot_spans(GRAPH, unopposed).warnings == expected


def test_spans_pickled_without_their_fits_warnings_keep_their_own():
    found = bk.cascade.hot_spans(GRAPH, CASCADES)
    del vars(found)["_fit_warnings"]
    vars(found).update(converged=False, capped=True)
    assert pickle.loads(pickle.dumps(found)).warnings == (
        "The fit did not converge, so the values are rough.",
        "There are more spans than the limit allows.",
    )
