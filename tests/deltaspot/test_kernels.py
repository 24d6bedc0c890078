from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

from burstkit import InputError, _core
from burstkit.deltaspot import Dates, Growth, Params, Shock, simulate
from burstkit.deltaspot._params import acting_ticks, mean_spacing
from burstkit.deltaspot._search import Problem
from tests.reference import deltaspot as reference

LOWER = [0.05, 0.05, 0.2, 0.2, -5, 0, -0.5]
UPPER = [0.9, 1, 0.95, 0.95, 0, 0.1, 1]


@st.composite
def cases(draw, ticks=(2, 120), strengths=(0, 1, 8, 9, 19), strongest=(1.0, 30.0)):
    """A problem, and a point near its best. Strengths of 30 reach the cap."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, count = draw(st.integers(*ticks)), draw(st.sampled_from(strengths))
    begins = np.sort(rng.integers(0, n, count + (draw(st.integers(0, 4)) if count else 0)))
    owners = np.arange(len(begins)) % max(count, 1)  # the last few share with the first
    pulses = np.c_[begins, np.minimum(begins + rng.integers(1, 5, len(begins)), n), owners]
    base = rng.uniform([0.2, 0.2, 0.3, 0.3, -3, 0.01, -0.1], [0.8, 0.5, 0.8, 0.8, -1, 0.09, 0.4])
    x = np.r_[rng.uniform(0.1, draw(st.sampled_from(strongest)), count), base]
    problem = reference.Problem(
        np.zeros(n),
        logarithmic=draw(st.booleans()),
        offset=0.01,
        memory=draw(st.sampled_from([0, 0.6])),
        onset=draw(st.integers(0, n // 3)),
        growth_start=draw(st.integers(0, n)),
        pulses=pulses,
        weights=rng.uniform(0.3, 1.2, n) if draw(st.booleans()) else None,
    )
    problem.values = problem.states(x)[0] * rng.lognormal(0, 0.05, n)
    problem.values[rng.random(n) < draw(st.sampled_from([0, 0.2]))] = np.nan
    return problem, x


def arguments(p):
    series = _core.ShockSeries(p.values, p.logarithmic, p.offset, p.memory, p.weights)
    return series, p.onset, p.growth_start, p.pulses


def fields(fit):
    return fit.x, fit.squares, fit.converged, fit.sizes, fit.path


def path_at(problem, x):
    held = np.array([x, x, x, 0 * x])
    return _core.deltaspot_fit(*arguments(problem), x, held, 0, 1e-6).path


def check_jacobian(problem, x):
    found = _core.deltaspot_jacobian(*arguments(problem), x)
    residuals, jacobian = found.residuals, found.jacobian
    assert_allclose(residuals, problem.residuals(x), atol=1e-10)
    differences = problem.jacobian(x)
    assert_allclose(jacobian, differences, rtol=1e-5, atol=1e-6)
    equations = _core.deltaspot_normal_equations(*arguments(problem), x)
    gradient, curvature = equations.gradient, equations.curvature
    lengths = np.linalg.norm(differences, axis=0) + 0.1
    assert_allclose(gradient / lengths, differences.T @ residuals / lengths, atol=1e-5)
    scale = np.outer(lengths, lengths)
    assert_allclose(curvature / scale, differences.T @ differences / scale, atol=1e-5)


@given(cases())
def test_jacobian_matches_differences(isa, case):
    check_jacobian(*case)


@settings(max_examples=4)
@given(cases(ticks=(600, 700), strengths=(19,)))
def test_columns_are_cut_only_where_they_have_died_away(isa, case):
    check_jacobian(*case)


@settings(max_examples=5)
@pytest.mark.parametrize("log_infective", [-1, 3])
@given(cases(strengths=(1,)))
def test_jacobian_when_the_first_state_fills_the_population(isa, log_infective, case):
    problem, x = case
    x[-3:-1] = log_infective, 50
    check_jacobian(problem, x)


@settings(max_examples=6)
@given(cases(ticks=(80, 200), strengths=(2, 9, 19), strongest=(0.5,)))
def test_first_step_solves_the_normal_equations(isa, case):
    problem, x = case
    centre, weight = 1.01 * x, np.linspace(1, 2, len(x))
    options = np.array([x - 10, x + 10, centre, weight])
    found = np.array(_core.deltaspot_fit(*arguments(problem), x, options, 1, 1e-12).x)
    jacobian = problem.jacobian(x)
    curvature = jacobian.T @ jacobian + np.diag(weight)
    gradient = jacobian.T @ problem.residuals(x) + weight * (x - centre)
    damped = curvature + 1e-3 * np.diag(np.diag(curvature))
    assert_allclose(found - x, -np.linalg.solve(damped, gradient), atol=1e-6)


@settings(max_examples=5)
@given(cases(ticks=(60, 100), strengths=(0, 3, 11), strongest=(0.5,)))
def test_fit_reaches_the_optimum_that_scipy_does(isa, case):
    problem, x = case
    count = len(x) - 7
    lower, upper = np.r_[[0] * count, LOWER], np.r_[[5] * count, UPPER]
    weight = np.linspace(0.05, 0.1, len(x))

    def penalised(at):
        return np.r_[problem.residuals(at), np.sqrt(weight) * (at - x)]

    fit = _core.deltaspot_fit(
        *arguments(problem), 0.9 * x, np.array([lower, upper, x, weight]), 300, 1e-12
    )
    found, squares, converged, sizes, path = fields(fit)
    found = np.array(found)
    best = least_squares(penalised, x, bounds=(lower, upper), ftol=1e-10)
    assert converged
    assert np.all((lower <= found) & (found <= upper))
    assert np.square(penalised(found)).sum() / 2 == pytest.approx(best.cost, rel=1e-4)
    assert squares == pytest.approx(np.square(problem.residuals(found)).sum())
    assert_allclose(sizes, np.square(problem.jacobian(found)).sum(axis=0) + weight, rtol=1e-3)
    assert_allclose(path.infective, problem.states(found)[0], rtol=1e-9)


@settings(max_examples=12)
@given(cases(ticks=(2, 45), strengths=(0, 3)), st.sets(st.integers(1, 50), max_size=2))
def test_screen_matches_a_run_for_every_shock(isa, case, widths):
    problem, x = case
    widths = sorted({1, 3} | widths)
    screen = _core.ShockScreen(path_at(problem, x), widths)
    slope, size = problem.screen(x, widths)
    assert_allclose(screen.slope, slope, rtol=1e-5, atol=1e-8)
    assert_allclose(screen.size, size, rtol=1e-5, atol=1e-8)
    prices = 1e-4 * np.array(widths)
    nets = np.maximum(screen.slope, 0) ** 2 / (screen.size + 1e-300) - prices[:, None]
    best = screen.best_widths(prices)
    rungs, savings = best.rungs, best.savings
    assert_allclose(savings, nets.max(axis=0), atol=1e-15)
    assert_allclose(savings, nets[rungs, np.arange(len(rungs))], atol=1e-15)


@settings(max_examples=12)
@given(
    cases(ticks=(26, 50), strengths=(0, 3), strongest=(1.0,)),
    st.sampled_from([2, 4.3, 7, 10.18, 12, 24.6]),
    st.integers(1, 3),
    st.sampled_from([0, 1e-4]),
    st.sampled_from([1e-4, 1e3]),
)
def test_fold_finds_the_best_cycles(isa, case, period, fewest, price, most):
    widths = [1, 2, 5]
    screen = _core.ShockScreen(path_at(*case), widths)
    slope, size = screen.slope, screen.size
    found = screen.fold([5.5, period], [2, fewest], price, most)
    cycles = np.c_[found.origins[1], found.widths[1], found.strengths[1], found.savings[1]]
    best = reference.best_cycle_savings(slope, size, widths, period, fewest, price, most)
    assert_allclose(cycles[:, 3], best, rtol=1e-9, atol=1e-15)
    for kind, (origin, width, strength, saving) in enumerate(cycles):
        if width:
            row = widths.index(width)
            count, shared, *savings = reference.cycle_savings(
                slope[row], size[row], origin, period, width, price, most
            )
            assert count >= fewest
            assert (strength, saving) == pytest.approx((shared, savings[kind]))


@given(cases(), st.data())
def test_adding_a_shock_matches_a_fresh_run(isa, case, data):
    problem, x = case
    begin = data.draw(st.integers(0, len(problem.values) - 1))
    end = min(begin + data.draw(st.integers(1, 9)), len(problem.values))
    shock = begin, end, data.draw(st.floats(0.1, 20))
    original = path_at(problem, x)
    before, path = original.residual, original.copy()
    path.add(*shock)
    assert_allclose([path.infective, path.vigilant], problem.states(x, [shock]), rtol=1e-4)
    assert_allclose(path.misfit, problem.misfits(x, [shock]), atol=1e-4)
    assert_allclose(path.residual, problem.residuals(x, [shock]), atol=1e-4)
    assert_array_equal(original.residual, before)
    path.add(begin, end, -shock[2])
    assert_allclose(path.residual, before, atol=1e-4)


@settings(max_examples=15)
@given(cases(ticks=(20, 60), strengths=(0, 3), strongest=(0.5,)), st.data())
def test_best_strength_matches_a_grid(isa, case, data):
    problem, x = case
    begin = data.draw(st.integers(0, len(problem.values) - 4))
    pulse = begin, begin + data.draw(st.integers(1, 4))
    planted = problem.states(x, [(*pulse, data.draw(st.sampled_from([0.6, -0.3, 0.1])))])[0]
    problem = replace(problem, values=problem.values * planted / (problem.states(x)[0] + 1e-300))

    def saved(span, strength):
        squares = [np.square(problem.residuals(x, [(*span, s)])).sum() for s in (0, strength)]
        return squares[0] - squares[1]

    # More than one pass of lanes holds, with the planted pulse in any of them.
    spans = [(t, t + 2) for t in range(0, 18, 2)]
    spans.insert(data.draw(st.integers(0, 9)), pulse)
    found = dict(zip(spans, path_at(problem, x).best_strengths(spans), strict=True))
    for span, (strength, saving) in found.items():
        assert strength >= 0
        assert saving == pytest.approx(saved(span, strength), abs=1e-5)
    assert found[pulse][1] >= 0.999 * max(saved(pulse, s) for s in np.linspace(0, 1.5, 46)) - 1e-5


@pytest.mark.xfail(strict=True, reason="the search for a strength stops at a local minimum at 0")
def test_best_strength_is_found_when_a_small_one_does_harm():
    x = np.array([0.26426649, 0.2730422, 0.68809844, 0.70275074, -1.15031864, 0.07442263, 0.33525])
    weights = np.r_[np.ones(46), 0.5617, 0.4321, 0.3664]
    problem = reference.Problem(np.zeros(49), False, 0.01, 0, 0, 0, np.zeros((0, 3), int), weights)
    raised = problem.states(x, [(42, 44, 0.6)])[0] / problem.states(x)[0]
    problem.values = np.r_[np.full(46, np.nan), 0.83328684, 0.87149152, 0.83336508] * raised
    before, after = (np.square(problem.residuals(x, [(42, 44, s)])).sum() for s in (0, 0.6))
    assert path_at(problem, x).best_strengths([(42, 44)]).savings[0] >= before - after


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.integers(6, 130), st.sampled_from([3, 4.3, 12, 25.6]))
def test_resonant_periods_match_a_plain_loop(seed, n, period):
    scores = np.random.default_rng(seed).normal(size=n) + 4 * (np.arange(n) % period < 1)
    expected = reference.resonant_periods(scores, 3)
    assert _core.deltaspot_resonant_periods(scores, 3) == pytest.approx(expected)


def test_a_period_that_is_not_whole_resonates():
    [found] = _core.deltaspot_resonant_periods(np.arange(900) % 7.3 < 1, 1)
    assert found == pytest.approx(7.3, abs=0.01)


def check_states(problem, model):
    """The path that the search priced is the one that the parameters generate."""
    params = problem.params_of(model)
    states = problem.peak * np.array([model.state_at(t) for t in range(problem.n)]).T
    assert_allclose(states[0], simulate(params, problem.n), rtol=1e-7)
    infective, vigilant = states[:, params.onset :]
    following = (1 - params.gamma) * vigilant + params.delta * infective
    assert_allclose(vigilant[1:], following[:-1], rtol=1e-7)
    return params


@settings(max_examples=40)
@given(
    st.dates(date(1890, 1, 1), date(2110, 1, 1)),
    st.none() | st.integers(1, 12),
    st.none() | st.integers(0, 6),
    st.integers(-60, 60),
    st.integers(400, 1200),
)
@example(date(1899, 6, 1), 3, None, 0, 1200)
@example(date(1999, 6, 1), 3, 2, -1, 1200)
def test_the_search_s_calendar_is_that_of_a_shock(day, month, weekday, offset, n):
    dates = Dates(str(day), month, weekday, offset)
    planted = Shock(mean_spacing(dates), acting_ticks(dates, 0, n)[0], 1, 1.0, dates=dates)
    truth = Params(8000, 0.8, 0.6, 0.6, 1000, 1000, shocks=[planted])
    problem = Problem(simulate(truth, n), {}, day)
    model = _core.deltaspot_fit_location(problem.question, problem.model_of(truth), False)
    [found] = check_states(problem, model).shocks
    assert found.strengths == pytest.approx([1] * len(planted.starts(n - 1)), rel=0.01)


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([7, 12, 20.4]), st.integers(0, 30), st.booleans())
def test_a_model_s_states_are_those_of_its_parameters(seed, period, onset, finish):
    shocks = [Shock(period, onset + 3, 2, 0.8), Shock(None, 77, 1, 3.0)]
    truth = Params(8000, 0.8, 0.6, 0.6, 1000, 1000, onset, Growth(100, 0.2), shocks)
    values = simulate(truth, 170) * np.random.default_rng(seed).lognormal(0, 0.05, 170)
    earlier, later = Problem(values[:150], {12: 1}), Problem(values, {12: 1})
    params = check_states(earlier, _core.deltaspot_search(earlier.question, [], finish))
    assert params.shocks
    check_states(later, _core.deltaspot_resume(later.question, later.model_of(params)))


def pattern(*cycles, one_offs=()):
    return _core.ShockModel([0.5, 0.3, 0.5, 0.5, -1.5, 0.05, 0], 0, 20, cycles, one_offs, 0)


STEADY = _core.ShockQuestion(np.ones(20), {}, None)
OUTSIDE = [
    _core.ShockCycle(5, -1, 1, [1], None),
    _core.ShockCycle(5, 19, 1, [1], None),
    _core.ShockCycle(30, 2, 1, [1], _core.ShockDates(None, None, 0)),
]


@pytest.mark.parametrize("cycle", OUTSIDE, ids=["too early", "too late", "no calendar"])
def test_a_cycle_outside_the_series_is_dropped_on_resuming_and_refused_for_a_location(cycle):
    model = _core.deltaspot_resume(STEADY, pattern(cycle))
    assert not model.cycles
    assert model.state_at(19)[0] == pytest.approx(1, rel=0.01)
    with pytest.raises(InputError, match="outside the series"):
        _core.deltaspot_fit_location(STEADY, pattern(cycle), True)


def test_a_model_with_too_many_strengths_is_resumed_without_them():
    crowded = pattern(one_offs=[_core.ShockOnce(5, 1, 0.1)] * 601)
    model = _core.deltaspot_resume(STEADY, crowded)
    assert not model.one_offs
    assert model.state_at(19)[0] == pytest.approx(1, rel=0.01)


FLAT = reference.Problem(np.ones(20), False, 0.01, 0, 0, 20, np.array([[3, 5, 0]]))
POINT = np.array([1, 0.5, 0.3, 0.5, 0.5, -1, 0.1, 0])


@pytest.mark.parametrize(
    "change",
    [
        {"values": np.ones(0)},
        {"values": -np.ones(20)},
        {"values": np.full(20, np.inf)},
        {"offset": 0},
        {"memory": np.nan},
        {"weights": np.ones(19)},
        {"weights": np.zeros(20)},
        {"onset": 20},
        {"onset": -1},
        *({"pulses": np.array([row])} for row in ([-1, 2, 0], [5, 21, 0], [5, 5, 0], [1, 2, 1])),
        {"pulses": np.array([[1, 2]])},
        {"pulses": np.tile([3, 5, 0], (2001, 1))},
    ],
)
def test_bad_problems_are_refused(change):
    with pytest.raises(InputError):
        _core.deltaspot_jacobian(*arguments(replace(FLAT, **change)), POINT)


@pytest.mark.parametrize(
    "call",
    [
        lambda path: path.add(19, 21, 1),
        lambda path: path.add(1, 2, np.nan),
        lambda path: path.best_strengths([(-1, 2)]),
        lambda path: _core.ShockScreen(path, []),
        lambda path: _core.ShockScreen(path, [0, 1]),
        lambda path: _core.ShockScreen(path, [2, 2]),
        lambda path: _core.ShockScreen(path, [1]).fold([np.nan], [2], 0, 1),
        lambda path: _core.ShockScreen(path, [1]).fold([21], [2], 0, 1),
        lambda path: _core.ShockScreen(path, [1]).fold([5], [0], 0, 1),
        lambda path: _core.ShockScreen(path, [1]).fold([5], [2], 0, -1),
        lambda path: _core.ShockScreen(path, [1]).fold([5, 6], [2], 0, 1),
        lambda path: _core.ShockScreen(path, [1]).best_widths([1, 2]),
        lambda _: _core.ShockQuestion(np.zeros(20), {}, None),
        lambda _: _core.ShockCycle(5, 2, 6, [1], None),
        lambda _: _core.ShockCycle(5, 2, 1, [], None),
        lambda _: _core.ShockOnce(5, 0, 1),
        lambda _: _core.deltaspot_search(STEADY, [_core.ShockOnce(19, 2, 1)], True),
        lambda _: pattern().state_at(0),
        lambda _: _core.deltaspot_simulate(POINT, 0, 0, np.zeros(5)),
        lambda _: _core.deltaspot_fit(*arguments(FLAT), POINT, np.zeros((4, 7)), 5, 1e-3),
    ],
)
def test_bad_calls_are_refused(call):
    path = path_at(FLAT, POINT)
    with pytest.raises(InputError):
        call(path)
