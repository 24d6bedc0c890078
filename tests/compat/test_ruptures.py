import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import ruptures
from hypothesis import given, settings
from hypothesis import strategies as st

import burstkit as bk
from burstkit.compat import ruptures as ours

DELAYS = [5, 7, 6, 4, 8, 0.2, 0.1, 0.3, 0.2, 0.1, 6, 5, 9]


@st.composite
def signals(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    means = np.repeat(np.exp(rng.normal(size=4)), rng.integers(8, 20, 4))
    return rng.exponential(means)


def theirs(kind, min_size=1, jump=1):
    return kind(custom_cost=ours.CostExponential(), min_size=min_size, jump=jump)


@given(signals(), st.sampled_from([1, 4, 12]))
def test_a_penalty_gives_the_answer_of_ruptures_and_of_detect(signal, pen):
    ends = ours.Pelt("exponential").fit(signal).predict(pen)
    assert ends == theirs(ruptures.Pelt).fit(signal).predict(pen)
    found = bk.changepoints.detect(np.r_[0, np.cumsum(signal)], criterion=pen / 2)
    assert ends == [*found.indices, len(signal)]


@settings(max_examples=20)
@given(signals(), st.integers(0, 4), st.integers(1, 4), st.integers(1, 3))
def test_a_count_gives_the_answer_of_ruptures(signal, count, min_size, jump):
    ends = ours.Dynp("exponential", min_size=min_size, jump=jump).fit_predict(signal, count)
    assert ends == theirs(ruptures.Dynp, min_size, jump).fit_predict(signal, count)


@pytest.mark.parametrize("form", [list, pd.Series, pd.DataFrame, lambda x: np.c_[x]])
def test_the_habits_of_ruptures(form):
    for estimator in (ours.Pelt("exponential"), ours.Dynp("exponential")):
        assert estimator.fit(form(DELAYS)) is estimator
        copy = pickle.loads(pickle.dumps(estimator))
        assert copy.predict(pen=8) == copy.predict(n_bkps=2) == [5, 10, 13]
        assert {type(end) for end in copy.predict(pen=8)} == {int}


def test_a_subclass_may_keep_a_cost_of_its_own():
    search = type("Mine", (ours.Pelt,), {})("exponential")
    assert not hasattr(search, "cost")
    search.cost = 3
    assert search.fit(DELAYS).cost == 3


def test_the_cost():
    cost = ours.CostExponential().fit(DELAYS)
    assert cost.error(1, 4) == pytest.approx(6 * np.log(17 / 3))
    assert theirs(ruptures.Pelt).fit(np.array(DELAYS)).predict(pen=8) == [5, 10, 13]
    with pytest.raises(bk.InputError, match="start < end"):
        cost.error(3, 3)
    with pytest.raises(bk.InputError, match="tied"):
        cost.fit([1, 0, 2])


def test_zeros_never_form_a_segment():
    assert ours.Dynp("exponential").fit_predict([0, 0, 1, 0, 9, 2, 0], n_bkps=2) == [4, 5, 7]


@pytest.mark.parametrize("signal", [[], [0, 0], [1, -1], [1, np.nan], [1e308] * 2, np.ones((4, 2))])
def test_bad_signals_are_refused(signal):
    with pytest.raises(bk.InputError):
        ours.Pelt("exponential").fit(signal)


@pytest.mark.parametrize("options", [{}, {"pen": 1, "n_bkps": 1}, {"pen": -1}, {"n_bkps": 13}])
def test_bad_questions_are_refused(options):
    with pytest.raises(bk.InputError, match=r"pen|n_bkps"):
        ours.Dynp("exponential").fit_predict(DELAYS, **options)


def test_unknown_models_and_a_missing_signal_are_refused():
    with pytest.raises(bk.InputError, match="such model"):
        ours.Pelt(model="l3")
    with pytest.raises(bk.InputError, match="fit"):
        ours.Pelt("exponential").predict(1)


def test_only_the_cost_needs_ruptures():
    program = (
        "import sys; sys.modules['ruptures'] = None; import burstkit as bk;"
        f"print(bk.compat.ruptures.Pelt().fit_predict({DELAYS}, 8));"
        "bk.compat.ruptures.CostExponential"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[5, 10, 13]"
    assert "pip install ruptures" in done.stderr.splitlines()[-1]


@given(st.integers(0, 999), st.sampled_from([1, 3]), st.sampled_from([(2, 5), (1, 1), (3, 4)]))
def test_l2_gives_the_answers_of_ruptures(seed, columns, sizes):
    signal, _ = ours.pw_constant(60, columns, 2, noise_std=2, seed=seed)
    for data in (signal, np.repeat([0.0, 4.0], 30)):  # the second is full of ties
        for name, goal in (("Pelt", 30), ("Dynp", 3)):
            mine, other = (getattr(m, name)("l2", None, *sizes) for m in (ours, ruptures))
            assert mine.fit_predict(data, goal) == other.fit_predict(data, goal)


def test_the_usual_calls_and_errors_of_ruptures():
    signal = np.repeat([100.0, 130.0], 50) + np.random.default_rng(0).normal(size=100)
    for model in ("l2", "l1", "rbf"):
        search = ours.Pelt(model=model, min_size=3, jump=5, params=None)
        assert search.fit(signal).predict(pen=20) == [50, 100]
    assert ours.Binseg is ruptures.Binseg
    with pytest.raises(ruptures.exceptions.BadSegmentationParameters):
        ours.Dynp("l2").fit_predict(signal, 20)
    with pytest.warns(UserWarning, match="l2"):
        assert ours.Pelt().fit_predict(DELAYS, 8) == [5, 10, 13]


@pytest.mark.parametrize("call", ["Pelt('rbf')", "Binseg"])
def test_l2_runs_with_ruptures_hidden(call):
    program = (
        "import sys; sys.modules['ruptures'] = None; from burstkit.compat import ruptures as r;"
        f"print(r.Pelt('l2').fit_predict([0] * 5 + [9] * 5, 8)); r.{call}"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[5, 10]"
    assert "pip install ruptures" in done.stderr.splitlines()[-1]
