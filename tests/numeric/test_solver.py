import os
import shlex
import shutil
import subprocess
import sys
from collections import namedtuple
from functools import partial
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from burstkit import InputError, _core
from tests.reference import least_squares_problems as classic

ROOT = Path(__file__).resolve().parents[2]
CONVERGED = {"cost_tolerance", "gradient_tolerance", "step_tolerance"}
Solution = namedtuple("Solution", "x cost iterations stop")

every_problem = pytest.mark.parametrize("residuals", classic.STARTS, ids=lambda f: f.__name__)


def solve(residuals, start, lower=-np.inf, upper=np.inf, max_iterations=2000):
    lower, upper = np.broadcast_to(lower, len(start)), np.broadcast_to(upper, len(start))

    def model(x):
        assert np.all((lower <= x) & (x <= upper)), "the solver left its box"
        with np.errstate(all="ignore"):
            return residuals(x), classic.jacobian(residuals, x)

    return Solution(*_core.least_squares(model, start, lower, upper, max_iterations))


def solve_with_scipy(residuals, start, lower=-np.inf, upper=np.inf):
    tight = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14, "max_nfev": 2000}
    jacobian = partial(classic.jacobian, residuals)
    with np.errstate(all="ignore"):
        return optimize.least_squares(residuals, start, jacobian, (lower, upper), **tight)


@every_problem
def test_classic_problems_match_scipy(residuals):
    start = classic.STARTS[residuals]
    ours, theirs = solve(residuals, start), solve_with_scipy(residuals, start)
    assert ours.stop in CONVERGED
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-7, abs=1e-16)
    assert ours.cost == pytest.approx(np.sum(residuals(ours.x) ** 2) / 2)
    np.testing.assert_allclose(ours.x, theirs.x, rtol=1e-3, atol=1e-4)


def test_a_singular_problem_with_no_residual_converges():
    assert solve(classic.powell_singular, [3, -1, 0, 1], max_iterations=200).stop in CONVERGED


@every_problem
def test_a_bound_in_the_way_matches_scipy(residuals):
    start = np.array(classic.STARTS[residuals], float)
    goal = solve_with_scipy(residuals, start).x
    lower, upper = np.full((2, len(start)), [[-np.inf], [np.inf]])
    wall = 0.1 * start[0] + 0.9 * goal[0]
    (upper if goal[0] > start[0] else lower)[0] = wall
    ours = solve(residuals, start, lower, upper)
    theirs = solve_with_scipy(residuals, start, lower, upper)
    assert ours.stop in CONVERGED
    assert ours.cost <= theirs.cost * (1 + 1e-7) + 1e-16


@given(st.integers(0, 2**32), st.integers(1, 12))
def test_bounded_linear_problems_reach_the_exact_optimum(seed, size):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(size + 3, size)) + random.normal(size=(size + 3, 1))
    target = 5 * random.normal(size=size + 3)
    lower, upper = -random.random(size), random.random(size)
    ours = solve(lambda x: matrix @ x - target, random.normal(size=size), lower, upper)
    exact = optimize.lsq_linear(matrix, target, (lower, upper), "bvls", tol=1e-14, max_iter=500)
    assert ours.stop in CONVERGED
    assert ours.cost == pytest.approx(exact.cost, rel=1e-8)


def test_an_active_bound_is_met_exactly():
    found = solve(classic.rosenbrock, [-1.2, 1], upper=[0.5, np.inf])
    assert found.x[0] == 0.5
    assert found.x[1] == pytest.approx(0.25)


def test_equal_bounds_hold_a_variable():
    found = solve(classic.bard, [1, 1, 1], [-np.inf, 2, -np.inf], [np.inf, 2, np.inf])
    theirs = solve_with_scipy(lambda x: classic.bard([x[0], 2, x[1]]), [1, 1])
    assert found.x[1] == 2
    np.testing.assert_allclose(found.x[::2], theirs.x, rtol=1e-5)
    held = solve(classic.rosenbrock, [0, 0], 2, 2)
    assert (held.x.tolist(), held.cost, held.iterations) == ([2, 2], 200.5, 0)


def test_unused_and_redundant_variables():
    found = solve(lambda x: np.array([x[0] + x[1] - 4]), [0, 0, 7])
    np.testing.assert_allclose(found.x, [2, 2, 7])


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_units_change_nothing(unit):
    plain = solve(classic.bard, [1, 1, 1])
    scaled = solve(lambda x: unit * classic.bard(x / [1, unit, 1]), [1, unit, 1])
    assert scaled.iterations == plain.iterations
    np.testing.assert_allclose(scaled.x / [1, unit, 1], plain.x, rtol=1e-6)


def test_steps_into_an_undefined_region_are_taken_back():
    visited = []

    def residuals(x):
        visited.append(x[0].real)
        return np.log(x) + 5

    found = solve(residuals, [10.0])
    assert min(visited) < 0
    assert found.x[0] == pytest.approx(np.exp(-5))


@pytest.mark.parametrize(
    ("residuals", "start", "stop"),
    [
        (classic.brown_dennis, [25, 5, -5, -1], "cost_tolerance"),
        (lambda x: x - [1, 3], [2.0], "gradient_tolerance"),
        (lambda x: x**2 - 2, [1.0], "step_tolerance"),
        (np.log, [-1.0], "undefined_start"),
        (np.exp, [1000.0], "undefined_start"),
        (np.exp, [1.0], "max_iterations"),
    ],
)
def test_stop_reasons(residuals, start, stop):
    found = solve(residuals, start, max_iterations=2000 if stop in CONVERGED else 20)
    assert found.stop == stop
    assert np.isinf(found.cost) == (stop == "undefined_start")


def test_the_cost_never_rises_and_the_iteration_limit_holds():
    runs = [solve(classic.rosenbrock, [-1.2, 1], max_iterations=limit) for limit in range(12)]
    assert [run.iterations for run in runs] == list(range(12))
    assert np.all(np.diff([run.cost for run in runs]) <= 0)
    assert runs[-1].cost < runs[0].cost


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="lower bound"):
        solve(np.exp, [0.0], 1, 0)
    with pytest.raises(InputError, match="two bounds"):
        _core.least_squares(lambda x: (x, np.eye(2)), [0, 0], [0], [1, 1])
    with pytest.raises(InputError, match="Jacobian"):
        _core.least_squares(lambda x: (x, np.eye(3)), [0, 0], [0, 0], [1, 1])
    with pytest.raises(ZeroDivisionError):
        solve(lambda x: 1 / 0, [0.0])


def eigen_headers():
    prefixes = [sys.prefix, "/usr", "/usr/local", "/opt/homebrew"]
    prefixes += [d.locate_file("cmeel.prefix") for d in metadata.distributions(name="cmeel-eigen")]
    folders = (Path(prefix) / "include" / "eigen3" for prefix in prefixes)
    return next((folder for folder in folders if folder.is_dir()), None)


def test_minimize_allocates_nothing(tmp_path):
    compiler, eigen = shlex.split(os.environ.get("CXX") or "c++"), eigen_headers()
    if os.environ.get("CI") != "true" and not (shutil.which(compiler[0]) and eigen):
        pytest.skip("needs a C++ compiler and Eigen's headers")
    source, program = ROOT / "tests" / "native" / "solver_allocations.cpp", tmp_path / "program"
    flags = ["-std=c++17", f"-I{ROOT / 'cpp'}", f"-isystem{eigen}"]
    subprocess.run([*compiler, *flags, source, "-o", program], check=True)

    def run(mode):
        return np.loadtxt(subprocess.check_output([program, mode], text=True).splitlines()).T

    constructing, minimizing, iterations, cost = run("frugal")
    assert minimizing.tolist() == [0, 0]
    assert constructing[0] == 0 < constructing[1]
    assert iterations.min() > 1
    np.testing.assert_allclose(cost, [3 / 8, 20 / 8])
    assert run("wasteful")[1].min() > 1
