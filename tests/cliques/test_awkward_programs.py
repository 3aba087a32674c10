"""The SDP on cliques keeps a known point and proves what it says, on programs that are hard on its arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

import bnb
from relaxations.cliques.bounder import CliqueBounder
from relaxations.cliques.choice import suits
from relaxations.cliques.second_order import SecondOrder
from relaxations.cliques.structure import Structure
from relaxations.core import tuning
from relaxations.core.bounder import Request
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import evaluate
from relaxations.core.program import Program, Row
from relaxations.core.rounding import round_up
from relaxations.solvers.sparse.method import SparseSolver
from tests.checker.forms import poly
from tests.cliques.planted import assert_proved, planted, ring


def visit(program, lower, upper, point):
    """As the search does: first without a cutoff, and then on each smaller box. Returns the last result."""
    bounder, value = CliqueBounder(program), round_up(evaluate(program.objective, point))
    for cutoff in math.inf, value, value, value:
        request = Request(np.array(lower, float), np.array(upper, float), cutoff, cutoff, unlimited, keep_proof=True)
        result = bounder.bound(request)
        assert_proved(program, request, result, point)
        assert not any(np.isnan(hint).any() for hint in (result.point, result.violation) if hint is not None)
        lower, upper = result.lower, result.upper
    return result


def with_signs(*sizes):
    return [sign * size for size in sizes for sign in (-1, 1)]


@pytest.mark.parametrize(
    "options",
    [
        {"sizes": (1, Fraction(10**27), Fraction(1, 10**27))},
        {"ends": with_signs(0, 5e-324, 1e-170, 1e-30, 1)},
        {"ends": with_signs(1, 2, 1e8, 9e30)},
        {"ends": (1, math.nextafter(1, 2), 0.1)},
    ],
    ids=["coefficients", "tiny bounds", "huge bounds", "fixed variables"],
)
def test_extreme_numbers(options):
    cases = (planted(seed, **options) for seed in range(8))
    assert sum(visit(*case).bound > -math.inf for case in cases if suits(case[0])) >= 4


@pytest.mark.parametrize("end", [1e31, 1e308, math.inf])
def test_a_variable_without_a_usable_bound_takes_its_rows_out(end):
    rows, point = (Row(poly(-1, xy=1), False), Row(poly(-1, xx=4), False)), [Fraction(1)] * 2
    result = visit(Program(poly(xx=1), rows, (False,) * 2), [-1, -end], [1, end], point)
    assert result.bound == pytest.approx(0.25) and (result.lower[1], result.upper[1]) == (-end, end)
    assert visit(Program(poly(xy=1), rows, (False,) * 2), [-1, -end], [1, end], point).bound == -math.inf


def test_every_product_may_be_in_a_row_that_is_taken_out():
    program = Program(poly(x=1), (Row(poly(-1, xy=1), False), Row(poly(-1, x=2), False)), (False,) * 2)
    assert visit(program, [-1, -math.inf], [1, math.inf], [Fraction(1)] * 2).bound == pytest.approx(0.5)


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e300])
def test_a_solution_that_is_not_finite_costs_only_its_point(value, monkeypatch):
    solve = SparseSolver.solve

    def spoiled(*arguments):
        solution = solve(*arguments)
        solution.x[1:] = value
        return solution

    monkeypatch.setattr(SparseSolver, "solve", spoiled)
    assert visit(*ring()).bound > -math.inf


def test_a_high_power_of_a_dependent_variable_is_not_multiplied_out():
    """With six factors in its row, that would take a gigabyte."""
    row = Row(poly(xx=1, xy=1, yy=-2, z=-1), True)
    for objective, expected in (poly(zz=1), {2}), (poly(zzzzzzzz=1), set()):
        second = SecondOrder(Structure(Program(objective, (row,), (False,) * 3), {0, 1, 2}, unlimited))
        assert second.parts(second.steps(frozenset({0, 1}))[-1]).substituted == expected


def test_a_cutoff_too_large_for_a_row_is_left_out(monkeypatch):
    monkeypatch.setattr(tuning, "CLIQUE_TIGHTENING_SHARE", tuning.Share(100, bonus=0, saved_uses=3))
    program, lower, upper, point = planted(3)
    for cutoff in 9e30, 1e308, math.inf:
        request = Request(lower, upper, cutoff, math.inf, unlimited, keep_proof=True)
        assert_proved(program, request, CliqueBounder(program).bound(request), point)


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("x*y - y*z + x^2/3 - y^2 + z^2/7", ["x^2 + y^2 + z^2 == 1", "2*x^2 + 2*y^2 + 2*z^2 == 2"]),
        ("x*y + x^2 - y^2 + z^2", ["z == x*y + x^2/3 - y^2", "x + y >= 0.1", "x + y >= 0.1"]),
        ("x*y + x^2 + y^2 + z", ["x^2 + y^2 + x*y + z^2 <= 1", "x^2 + y^2 + 1.1*x*y + z^2 + x/50 >= 1.2"]),
        ("x^8 - x^3*y^3 + y^8 - x*y + x^2 - y^2 + z", ["x*y + z^2 >= 0.3"]),
        ("1e20*x*y - 1e-20*x^2 + y^2 + z", ["1e-20*x^2 + 1e-20*y^2 + 1e-20*z^2 <= 1e-20"]),
    ],
)
def test_a_solve_agrees_with_the_default_relaxation(objective, rows, tmp_path, monkeypatch):
    problem = bnb.Problem(objective, rows, bounds=dict.fromkeys("xyz", (-1, 2)))
    known = bnb.solve(problem)
    monkeypatch.setattr(tuning, "CLIQUES_MIN_VARIABLES", 1)
    result = bnb.solve(problem, certificate=tmp_path / "proof", statistics=True, node_limit=60)
    assert any(entry.name.startswith("cliques") for entry in result.statistics)
    assert result.status == known.status and result.lower <= known.upper and known.lower <= result.upper
    assert bnb.check(problem, tmp_path / "proof").lower == result.lower


def test_integer_variables_are_left_to_other_relaxations():
    assert suits(Program(poly(xy=1), (), (False, False))) and not suits(Program(poly(xy=1), (), (False, True)))
