from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

from burstkit import InputError, _core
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


BOUNDS = np.array([[0, *LOWER], [5, *UPPER]])
BASE = [0.5, 0.3, 0.5, 0.5, -1.5, 0.05, 0.1]
# A free cycle, a shared one and a one-off, and the same as pulses.
PIECES = [(20.4, 2.5, 2, [0.5, 0.2, 0.9]), (25.0, 9, 3, [0.4]), (None, 10, 1, [0.7])]
PULSES = [[3, 5, 0], [23, 25, 1], [44, 46, 2], [9, 12, 3], [34, 37, 3], [10, 11, 4]]
START = np.array([0.5, 0.2, 0.9, 0.4, 0.7, *BASE])


def fit_drafts(*drafts, most_strengths=5):
    problem = reference.Problem(np.zeros(60), True, 0.01, 0.3, 1, 30, np.array(PULSES))
    problem.values = problem.states(1.1 * START)[0] * np.random.default_rng(0).lognormal(
        0, 0.05, 60
    )
    tasks = [
        _core.ShockTask(*arguments(problem)[:3], BASE, pieces, BOUNDS, goal)
        for pieces, goal in drafts
    ]
    fits = _core.deltaspot_fit_tasks(tasks, most_strengths, 300, 1e-12)
    return problem, [fit and fields(fit) for fit in fits]


def test_a_draft_is_fitted_as_its_pulses_are(isa):
    problem, [(x, squares, converged, sizes, path)] = fit_drafts((PIECES, np.inf))
    bounds = np.repeat(BOUNDS, [5, *[1] * 7], axis=1)
    best = least_squares(problem.residuals, START, bounds=bounds, ftol=1e-12)
    assert converged
    assert squares == pytest.approx(2 * best.cost, rel=1e-4)
    assert_allclose(path.residual, problem.residuals(np.array(x)), atol=1e-10)
    assert_allclose(sizes, np.square(problem.jacobian(np.array(x))).sum(axis=0), rtol=1e-3)


def test_only_a_draft_that_reaches_its_goal_comes_back():
    _, [(x, squares, *_)] = fit_drafts((PIECES, np.inf))
    _, (missed, reached) = fit_drafts((PIECES, 0.9 * squares), (PIECES, 1.1 * squares))
    assert missed is None
    assert reached[0] == x


@pytest.mark.parametrize(
    "piece",
    [(70.0, 2, 1, [1]), (20.0, -1, 1, [1]), (20.0, 2, 21, [1]), (20.0, 2, 1, [1, 1])],
    ids=["shows once", "starts too early", "overlaps itself", "lacks a strength"],
)
def test_a_cycle_that_does_not_fit_is_passed_over(piece):
    _, (bad, good) = fit_drafts(([piece], np.inf), (PIECES, np.inf))
    assert bad is None
    assert good is not None


def test_a_draft_with_too_many_strengths_is_passed_over():
    assert fit_drafts((PIECES, np.inf), most_strengths=4)[1] == [None]


@given(st.integers(0, 30), st.sampled_from([0, 0.25, 0.7]), st.sampled_from([3, 4.1, 52.18]))
def test_first_ticks_are_where_exact_arithmetic_puts_them(start, lead, period):
    shock = SimpleNamespace(period=period, start=start, lead=lead, width=1, strengths=[1])
    ticks = [t for t in range(160) if reference.shock_at(t, shock)]
    assert _core.deltaspot_first_ticks(start - lead, period, 160) == ticks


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
        lambda _: _core.deltaspot_first_ticks(0, 0, 20),
        lambda _: _core.deltaspot_first_ticks(np.nan, 3, 20),
        lambda _: fit_drafts(([(None, 60, 1, [1])], np.inf)),
        lambda _: fit_drafts(([(None, 5, 0, [1])], np.inf)),
        lambda _: _core.deltaspot_simulate(POINT, 0, 0, np.zeros(5)),
        lambda _: _core.deltaspot_fit(*arguments(FLAT), POINT, np.zeros((4, 7)), 5, 1e-3),
    ],
)
def test_bad_calls_are_refused(call):
    path = path_at(FLAT, POINT)
    with pytest.raises(InputError):
        call(path)
