"""One suite for every solver: each must speak the same packed form, with the same signs."""

import math

import numpy as np
import pytest

from relaxations.core.packing import block_rows, coefficients, exact_sdp, multiplicities, pack, unpack
from relaxations.solvers.interface import Claim, Goal
from relaxations.solvers.large.method import iterates
from relaxations.solvers.registry import guarded, load_solver
from relaxations.solvers.sparse import method

TOLERANCE = 2e-5
EXTRAS = {"sdpa": "sdpap", "cvxpy:SCS": "cvxpy", "cvxpy:CLARABEL": "cvxpy"}


def last_iterate(sdp, goal):
    return list(iterates(sdp, goal))[-1]


@pytest.fixture(params=["auto", "large", "sparse", "scs", "clarabel", *EXTRAS])
def solve(request):
    if request.param in EXTRAS:
        pytest.importorskip(EXTRAS[request.param])
    solver = {"large": last_iterate, "sparse": method.solve}.get(request.param) or load_solver(request.param)
    return lambda sdp, **goal: solver(sdp, Goal(**{"accuracy": 1e-7, **goal}))


def planted(seed, variables, equalities, inequalities, blocks):
    """A random SDP built around a complementary pair, and its optimum."""
    rng = np.random.default_rng(seed)
    active = np.arange(inequalities) % 2
    X = [np.zeros(equalities), (1 - active) * rng.uniform(0.5, 2, inequalities)]
    Y = [rng.normal(size=equalities), active * rng.uniform(0.5, 2, inequalities)]
    for size in blocks:
        basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
        X.append(pack(basis[:, :1] @ basis[:, :1].T))
        Y.append(pack(basis[:, 1:] @ basis[:, 1:].T))
    X, Y, x = np.concatenate(X), np.concatenate(Y), rng.uniform(-1, 1, variables)
    linear = rng.normal(size=(len(X), variables))
    sdp = exact_sdp(np.zeros(variables + 1), np.c_[X - linear @ x, linear], equalities, inequalities, blocks)
    sdp.cost[:] = [2.5, *(linear.T @ (multiplicities(sdp) * Y))]
    return sdp, 2.5 + sdp.cost[1:] @ x


def least_eigenvalue(sdp, packed):
    parts = [np.linalg.eigvalsh(unpack(packed[rows], size))[0] for size, rows in block_rows(sdp)]
    return min([*parts, *packed[sdp.equalities : sdp.linear_rows], math.inf])


def products(sdp, Y):
    return coefficients(sdp).T @ (multiplicities(sdp) * Y)


def assert_solves(sdp, solution, optimum):
    close = {"abs": TOLERANCE * max(1, abs(optimum))}
    assert solution.claim in (Claim.SOLVED, Claim.STOPPED)
    assert solution.x[0] == 1
    assert solution.objective == pytest.approx(optimum, **close)
    assert sdp.cost @ solution.x == pytest.approx(optimum, **close)
    assert coefficients(sdp) @ solution.x == pytest.approx(solution.X, **close)
    assert solution.X[: sdp.equalities] == pytest.approx(0, **close)
    assert min(least_eigenvalue(sdp, solution.X), least_eigenvalue(sdp, solution.Y)) > -TOLERANCE
    assert products(sdp, solution.Y)[1:] == pytest.approx(sdp.cost[1:], **close)
    assert sdp.cost[0] - products(sdp, solution.Y)[0] == pytest.approx(optimum, **close)


def assert_refutes(sdp, solution):
    assert solution.claim is Claim.INFEASIBLE
    ray = solution.Y / -products(sdp, solution.Y)[0]
    assert products(sdp, solution.Y)[0] < 0
    assert products(sdp, ray)[1:] == pytest.approx(0, abs=1e-3)
    assert least_eigenvalue(sdp, ray) > -TOLERANCE


SHAPES = {
    "one 3x3 block": (3, 0, 0, [3]),
    "mixed blocks": (6, 0, 4, [3, 1, 4, 2]),
    "equalities": (6, 2, 3, [3, 3]),
    "no blocks": (3, 1, 8, []),
    "no inequalities": (4, 1, 0, [4]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_finds_a_planted_optimum(solve, shape):
    sdp, optimum = planted(1, *SHAPES[shape])
    assert_solves(sdp, solve(sdp), optimum)


def test_default_accuracy(solve):
    sdp, optimum = planted(2, 4, 0, 4, [3])
    solution = solve(sdp, accuracy=None)
    assert solution.claim in (Claim.SOLVED, Claim.STOPPED)
    assert solution.objective == pytest.approx(optimum, abs=1e-2)


def test_dependent_equalities(solve):
    sdp, optimum = planted(3, 5, 2, 2, [3])
    rows = coefficients(sdp).toarray()
    repeated = exact_sdp(sdp.cost, np.r_[[rows[0], rows[0] - 2 * rows[1]], rows], 4, 2, [3])
    assert_solves(repeated, solve(repeated), optimum)


def test_equalities_alone(solve):
    sdp = exact_sdp([0, 1, 1], np.array([[-1, 3, 0], [-1, 0, 3]]), 2, 0, [])
    assert_solves(sdp, solve(sdp), 2 / 3)


def test_a_variable_that_occurs_nowhere(solve):
    sdp = exact_sdp([0, 1, 0], np.array([[1, 1, 0], [1, -1, 0]]), 0, 2, [])
    assert_solves(sdp, solve(sdp), -1)


def test_infeasible_block_gives_a_ray(solve):
    # The correlation matrix [[1, x, y], [x, 1, -0.9], [y, -0.9, 1]] cannot have x, y >= 0.9.
    rows = [[-0.9, 1, 0], [-0.9, 0, 1], [1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1], [-0.9, 0, 0], [1, 0, 0]]
    sdp = exact_sdp([0, 1, 1], np.array(rows), 0, 2, [3])
    assert_refutes(sdp, solve(sdp))


def test_infeasible_equality_gives_a_ray(solve):
    sdp = exact_sdp([0, 1], np.array([[-2, 1], [1, 0], [0, 1], [1, 0]]), 1, 0, [2])
    assert_refutes(sdp, solve(sdp))


def test_no_variables(solve):
    feasible = exact_sdp([4], np.array([[1], [2], [1], [2]]), 0, 1, [2])
    assert_solves(feasible, solve(feasible), 4)
    infeasible = exact_sdp([4], np.array([[1], [1], [2], [1]]), 0, 1, [2])
    assert_refutes(infeasible, solve(infeasible))


def test_no_rows(solve):
    sdp = exact_sdp([4, 0], np.zeros((0, 2)), 0, 0, [])
    assert solve(sdp).objective == 4


def test_stops_when_time_is_up(solve):
    sdp, _ = planted(4, 160, 0, 400, [3])
    solution = guarded(lambda sdp, _: solve(sdp, accuracy=1e-300, seconds_left=lambda: 0.0))(sdp, Goal())
    assert solution.claim in (Claim.STOPPED, Claim.FAILED)


def test_prints_nothing_and_changes_nothing(solve, capfd):
    sdp, _ = planted(5, 4, 1, 2, [3])
    before = sdp.values.copy(), sdp.cost.copy()
    solve(sdp)
    assert capfd.readouterr() == ("", "")
    assert (sdp.values == before[0]).all() and (sdp.cost == before[1]).all()


def test_scs_runs_in_slices_of_iterations_that_repeat(monkeypatch):
    monkeypatch.setattr("relaxations.solvers.scs._SLICE_WORK", 1)
    sdp, polls = planted(0, 6, 1, 4, [4, 3])[0], []

    def solved(seconds):
        goal = Goal(accuracy=1e-30, first_order_iterations=400, seconds_left=lambda: polls.append(1) or seconds)
        return load_solver("scs")(sdp, goal)

    first, second = solved(math.inf), solved(1000.0)
    assert first.iterations == second.iterations == 4 * 101 and np.array_equal(first.Y, second.Y)
    assert len(polls) >= 2 * 4
