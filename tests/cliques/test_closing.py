"""What the SDP on cliques should close, and how."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import bnb
from benchmarks.growth import chain
from relaxations.cliques.bounder import CliqueBounder
from relaxations.cliques.rotation import Rotation
from relaxations.core import tuning
from relaxations.core.bounder import Request
from relaxations.core.chordal import chordal_cliques, merged_cliques
from relaxations.core.polling import unlimited
from relaxations.core.program import Program, Row
from relaxations.solvers.sparse.method import SparseSolver


def solved(problem, tmp_path, **options):
    result = bnb.solve(problem, certificate=tmp_path / "proof", statistics=True, **options)
    verdict = bnb.check(problem, tmp_path / "proof")
    assert (verdict.status, verdict.lower) == (result.status, result.lower)
    return result, {entry.name: entry.calls for entry in result.statistics}


def frustrated_band(size):
    """Complex numbers of nearly unit length, each drawn to its next three neighbours at random angles."""
    draw, terms = random.Random(size), []
    for i, j in ((a, b) for b in range(size) for a in range(max(0, b - 3), b)):
        real, imaginary = draw.randint(-9, 9), draw.randint(-9, 9)
        terms.append(f"({real})*(e{i}*e{j} + f{i}*f{j}) + ({imaginary})*(e{i}*f{j} - f{i}*e{j})")
    rows = [f"e{i}^2 + f{i}^2 {side}" for i in range(size) for side in (">= 0.9", "<= 1.1")]
    bounds = {f"{part}{i}": (-2, 2) for i in range(size) for part in "ef"} | {"e0": (0, 2), "f0": (0, 0)}
    return bnb.Problem(" + ".join(terms), rows, bounds=bounds)


def test_a_long_chain_closes_at_the_root_to_the_default_gap(tmp_path):
    (tmp_path / "chain.mod").write_text(chain(300))
    result, calls = solved(bnb.read(tmp_path / "chain.mod"), tmp_path)
    assert result.status == "optimal" and calls["cliques, order 1"] == 1 and "sparse LP" not in calls


def test_the_second_order_closes_what_the_first_leaves(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "CLIQUES_MIN_VARIABLES", 1)
    result, calls = solved(frustrated_band(12), tmp_path, node_limit=8)
    assert result.status == "optimal" and calls["cliques, order 1"] == 1 and "cliques, order 2" in calls


def test_without_the_second_order_splits_products_and_tightening_reach_the_same_optimum(tmp_path, monkeypatch):
    problem = bnb.Problem(
        "x*y + y*z + z*x + x/7 - z/5 - y^2/9", ["x^2 + y^2 >= 1.5", "y^2 + z^2 >= 1.2", "x^2 + z^2 >= 1.7"],
        bounds=dict.fromkeys("xyz", (-1, 1)),
    )  # fmt: skip
    known = bnb.solve(problem)
    monkeypatch.setattr(tuning, "CLIQUES_MIN_VARIABLES", 1)
    monkeypatch.setattr(tuning, "SECOND_ORDER_MAX_BASIS", 0)
    monkeypatch.setattr(tuning, "CLIQUE_TIGHTENING_SHARE", tuning.Share(100, bonus=0, saved_uses=3))
    result, calls = solved(problem, tmp_path, node_limit=200)
    assert result.status == "optimal" and result.lower <= known.upper and known.lower <= result.upper
    assert "cliques, order 2" not in calls
    gains = {entry.name: entry.gain for entry in result.statistics}
    assert gains["products on cliques"] > 0 and gains["cliques"] > 0


def test_a_solve_that_the_clock_cuts_short_still_gives_a_bound():
    size, one = 200, Fraction(1)
    objective = {(i, i + 1): one for i in range(size - 1)} | {(i, i): one / 10 for i in range(size)}
    rows = tuple(Row({(i, i): one, (): -one / 4}, False) for i in range(size))
    program, ends, bounds = Program(objective, rows, (False,) * size), np.ones(size), []
    for allowed in (5, math.inf):
        polls = itertools.count()
        request = Request(-ends, ends, math.inf, math.inf, lambda: allowed - next(polls))  # noqa: B023
        bounds.append(CliqueBounder(program).bound(request).bound)
    optimum = -(size - 1) + size / 10
    assert -math.inf < bounds[0] < bounds[1] <= optimum < bounds[1] + 1e-3


def test_the_point_is_one_of_two_mirrored_optima_and_not_between_them():
    size, one = 30, Fraction(1)
    program = Program({(i, i + 1): one for i in range(size - 1)}, (), (False,) * size)
    point = CliqueBounder(program).bound(Request(-np.ones(size), np.ones(size), math.inf, math.inf, unlimited)).point
    assert point[1:] * point[:-1] == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 1, 3, 2), (3, 0, 2, 1)])
def test_complex_pairs_are_found_however_they_are_numbered(order):
    a, b, c, d = order
    bodies = [{(a, a): 1, (b, b): 1}, {(c, c): 2, (d, d): 2}, {(a, c): 3, (b, d): 3, (a, d): 5, (b, c): -5}]
    bodies = [{tuple(sorted(m)): Fraction(value) for m, value in body.items()} for body in bodies]
    rotation = Rotation(bodies, set(order))
    assert rotation.partners == {a: b, b: a, c: d, d: c}
    assert all(rotation.keeps(body, set(order)) for body in bodies)
    assert not rotation.keeps({tuple(sorted((a, c))): 1, tuple(sorted((b, d))): -1}, set(order))


def test_cliques_that_overlap_much_are_merged_and_others_are_not():
    def band(width):
        return chordal_cliques(list(range(60)), [(i, j) for j in range(60) for i in range(max(0, j - width), j)])

    merged = merged_cliques(band(15))
    assert len(merged) < len(band(15)) and all(any(set(c) <= set(big) for big in merged) for c in band(15))
    assert merged_cliques(band(1)) == band(1)


def test_rows_over_all_variables_leave_the_factor_sparse(tmp_path, monkeypatch):
    size, entries, relax = 3 * tuning.LONG_ROW, [], SparseSolver.solve

    def watched(solver, *arguments):
        entries.append(solver.fronts.entries)
        return relax(solver, *arguments)

    monkeypatch.setattr(SparseSolver, "solve", watched)
    x = bnb.variables("x", size, lower=-2, upper=2)
    rows = [np.sum(x**2) == size, np.sum(x) >= size // 3]
    objective = np.sum((np.arange(size) % 5 - 3) * x**2) - np.sum(x) - np.sum(x[1:] * x[:-1])
    result, calls = solved(bnb.Problem(objective, rows), tmp_path, node_limit=5)
    assert result.status == "optimal" and "cliques, order 1" in calls and max(entries) < 20 * size
