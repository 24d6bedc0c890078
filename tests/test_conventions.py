"""What the results and inputs of every method have in common."""

import inspect
import io
import itertools
import pickle
import pkgutil
from importlib import import_module

import numpy as np
import pytest

import burstkit as bk
from burstkit._base import inputs as _inputs
from burstkit._data import nodes as _nodes
from burstkit._results.batch import Batch
from burstkit._results.frozen import Frozen

RING = bk.Graph([(i, (i + step) % 30) for i in range(30) for step in (1, 2)], directed=False)
CYCLE = 10.0 + 60 * (np.arange(48) % 12 == 5)


@pytest.fixture(scope="module")
def history():
    return bk.voter.simulate(RING, [0, 15], [1.2, 1], 20, seed=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda: bk.bursts.detect(itertools.count()),
        lambda: bk.changepoints.detect(itertools.count()),
        lambda: bk.bin_events(itertools.count(), 1),
        lambda: bk.Graph(itertools.repeat((0, 1))),
        lambda: bk.Graph([(0, 1)], nodes=itertools.count()),
        lambda: bk.Graph([(0, 1)], weights=itertools.count()),
        lambda: bk.Cascade(itertools.count(), [0]),
        lambda: bk.History(itertools.count(), [0], [0]),
        lambda: bk.Panel(np.ones((1, 1, 3)), itertools.count()),
    ],
)
def test_endless_iterators_are_refused(call, monkeypatch):
    monkeypatch.setattr(_inputs, "MAX_TICKS", 1000)
    with pytest.raises(bk.InputError, match="over 1,000 items"):
        call()


def test_text_labels_do_not_depend_on_the_size_of_a_piece(monkeypatch):
    pairs = [(f"u{i % 7}", f"u{i % 11 + 7}") for i in range(50)]
    monkeypatch.setattr(_nodes, "_CHUNK", 3)
    graph = bk.read_graph(io.StringIO("\n".join(["source,target", *map(",".join, pairs)])))
    assert graph.nodes.tolist() == list(dict.fromkeys(itertools.chain(*pairs)))
    sources, targets = graph.to_scipy().nonzero()
    assert set(zip(graph.nodes[sources], graph.nodes[targets], strict=True)) == set(pairs)


def test_arrays_stay_read_only_through_pickling(history):
    span = bk.voter.hot_span(RING, history)
    ahead = bk.deltaspot.fit(CYCLE[None, None]).forecast(3)
    for result, names in ((span, ["normal", "hot"]), (ahead, ["mean", "lower", "upper"])):
        for each, name in itertools.product((result, pickle.loads(pickle.dumps(result))), names):
            assert not getattr(each, name).flags.writeable


def test_every_fit_says_whether_to_trust_it(history):
    certain = bk.cascade.fit(RING, bk.cascade.simulate(RING, [0], 1, seed=1))
    spike = bk.spikem.simulate(bk.spikem.Params(1000, 0.9, 5, 10), 40)
    for fit in (
        bk.spikem.fit(spike),
        bk.deltaspot.fit(CYCLE),
        certain,
        bk.voter.fit(RING, history),
    ):
        data = fit.to_dict()
        assert (data["converged"], data["stop_reason"]) == (fit.converged, fit.stop_reason)
        assert data["warnings"] == list(fit.warnings)
    assert bk.cascade.fit(RING, bk.Cascade([0], [0])).at_bounds == {"p": "lower"}


def test_delta_spot_rates_on_a_bound_are_named():
    from burstkit.deltaspot._search import rates_at_bounds

    assert rates_at_bounds(bk.deltaspot.Params(100, 0.6, 0.5, 0.5)) == {}
    on_edges = bk.deltaspot.Params(100, 2.1, 0.1, 0.5)
    assert rates_at_bounds(on_edges) == {"beta": "upper", "delta": "lower"}


def test_a_history_is_rebuilt_from_its_dict(history):
    assert bk.History(**history.to_dict()).to_frame().equals(history.to_frame())


def test_stand_in_labels_are_not_names():
    fit = bk.deltaspot.fit(bk.Panel([[CYCLE, CYCLE]], ["all"], ["US", "JP"]))
    assert (fit.overall().name, fit.local("all", "JP").name) == (None, "JP")
    assert "all:" not in fit.summary()


def descendants(kind):
    return {each for child in kind.__subclasses__() for each in (child, *descendants(child))}


def test_every_result_has_a_table_plain_data_and_a_plot():
    for module in pkgutil.walk_packages(bk.__path__, "burstkit."):
        if module.name.split(".")[1] in bk._MODULES - {"compat"}:
            import_module(module.name)
    kinds = descendants(Batch) | descendants(Frozen)
    # A class with subclasses only holds what they share.
    results = {k for k in kinds if hasattr(k, "summary") and not k.__subclasses__()}
    assert {bk.spikem.Fit, bk.spikem.Fits, bk.deltaspot.Fits} < results
    for kind in results:
        assert {"to_frame", "to_dict", "plot"} <= set(dir(kind)), kind
        _, first, *_ = inspect.signature(kind.plot).parameters.values()
        assert (first.name, first.default) == ("ax", None), kind


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (bk.read_series, "день,число\n1,5\n2,6\n3,7\n"),
        (bk.read_events, "time,место\n1,Москва\n2,Казань\n"),
        (bk.read_graph, "source,target\nМосква,Казань\nКазань,Самара\n"),  # noqa: RUF001
    ],
)
def test_a_warning_points_at_the_callers_line(read, text):
    with pytest.warns(UserWarning, match="not UTF-8") as caught:
        read(io.BytesIO(text.encode("cp1251")))
    assert caught[0].filename == __file__
