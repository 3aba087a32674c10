"""Whole solves of problems that are their own mirror image, and of their near misses, against enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import bnb
from bnb.certificate.steps import Law, Relate
from bnb.presolve.rules.epigraph import drop_epigraph
from bnb.presolve.stage import presolve
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core import tuning
from relaxations.core.polling import unlimited
from tests.checker.building import accepts
from tests.linear.problems import certified

SIZE = tuning.REFLECTION_MIN_VARIABLES
NAMES = [f"x{i}" for i in range(SIZE)]
TOTAL = " + ".join(NAMES)
CORNERS = dict(zip(NAMES, np.array(list(itertools.product((0, 1), repeat=SIZE))).T))
ONES = sum(CORNERS.values())


def cut(seed):
    """Its text, and its value at every corner."""
    rng = random.Random(seed)
    edges = [(rng.randint(-9, 9), x, y) for x, y in itertools.combinations(NAMES, 2)]
    text = " + ".join(f"({w})*({x} - {y})^2" for w, x, y in edges)
    return text, sum(w * (CORNERS[x] - CORNERS[y]) ** 2 for w, x, y in edges)


def solved(objective, rows, tmp_path, **bounds):
    """The enclosure that the checker accepts, and the program that was searched."""
    problem = bnb.Problem(objective, rows, bounds=dict.fromkeys(NAMES, (0, 1)) | bounds, integers=NAMES)
    result = bnb.solve(problem, certificate=tmp_path / "proof")
    assert result.status == bnb.check(problem, tmp_path / "proof").status == "optimal"
    return (result.lower, result.upper), presolve(standard_form(problem))[0].program


def fixed(program):
    return sum(low == high for low, high in zip(program.lower, program.upper))


@pytest.mark.parametrize(
    ("rows", "feasible", "is_mirrored"),
    [
        ([], ONES >= 0, True),
        ([f"{TOTAL} == {SIZE // 2}"], ONES == SIZE // 2, True),
        ([f"{TOTAL} == 2"], ONES == 2, False),
        ([f"{TOTAL} <= {SIZE // 2}"], ONES <= SIZE // 2, False),
    ],
)
def test_one_variable_is_fixed_only_if_the_rows_allow_it(rows, feasible, is_mirrored, tmp_path):
    text, values = cut(len(rows))
    ends, program = solved(text, rows, tmp_path)
    assert ends == (values[feasible].min(),) * 2
    assert fixed(program) == is_mirrored


@pytest.mark.parametrize("sign", [1, -1])
def test_one_linear_term_breaks_the_mirror(sign, tmp_path):
    text, values = cut(2)
    ends, program = solved(f"{text} + ({sign})*x3", [], tmp_path)
    assert ends == ((values + sign * CORNERS["x3"]).min(),) * 2
    assert not fixed(program)


@pytest.mark.parametrize("floor", [None, -20])
def test_an_epigraph_goes_unless_its_variable_has_a_bound(floor, tmp_path):
    text, values = cut(3)
    (lower, upper), program = solved("2*t + 1", [f"3*t >= {text}"], tmp_path, t=(floor, None))
    optimum = 2 * max(values.min() / 3, floor or -np.inf) + 1
    assert (lower, upper) == pytest.approx((optimum, optimum), rel=2e-6)
    assert (len(program.rows), fixed(program)) == ((0, 1) if floor is None else (1, 0))


TINY, THIRD = Fraction(1, 2**60), Fraction(1, 3)


@pytest.mark.parametrize(
    ("objective", "rows", "x", "integers", "optimum", "is_mirrored"),
    [
        ("x^2 + x*y + y^2", [], (-1, 1), ["x", "y"], 0, True),
        ("(x - 1/2)^2 + (x - 1/2)*y + y^2", [], (0, 1), [], 0, True),
        ("9*(x - 1/2 + 1/2^61)^2 + (x - 1/2 + 1/2^61)*y + y^2", [], (-TINY, 1), [], 0, True),
        ("x*y", ["x^2 + y^2 <= 1"], (-1, 1), [], -0.5, True),
        ("x*y", [], (-THIRD, THIRD), [], -THIRD, False),
        ("(x - 1/4)*y", [], (-0.5, 1), ["x"], -0.75, False),
        ("x*y", ["x^2 + 2*x*y + 3*y <= 0", "x^2 + x*y + 2*x + 2*y^2 <= 1"], (-1, 1), ["x", "y"], 0, False),
        ("x*y", ["x*y^2 + x^2*y^2 <= 1"], (-1, 1), [], -1, False),
        ("x*y + y*sin(x)", [], (-1, 1), [], -1 - math.sin(1), False),
    ],
)
def test_small_problems_keep_their_optimum(objective, rows, x, integers, optimum, is_mirrored, monkeypatch, tmp_path):
    monkeypatch.setattr(tuning, "REFLECTION_MIN_VARIABLES", 2)
    problem = bnb.Problem(objective, rows, bounds={"x": x, "y": (-1, 1)}, integers=integers)
    presolved, steps = presolve(standard_form(problem))
    assert accepts(problem, *steps, bound=presolved.bound)
    assert any(isinstance(step, Relate) and step.law is Law.REFLECTION for step in steps) == is_mirrored
    result, _ = certified(problem, tmp_path)
    assert result.status == "optimal" and result.lower - 1e-15 <= optimum <= result.upper + 1e-15


def test_a_start_in_the_other_half_is_kept():
    text, values = cut(4)
    problem = bnb.Problem(text, bounds=dict.fromkeys(NAMES, (0, 1)), integers=NAMES)
    for corner in values.argmin(), -1 - values.argmin():
        start = {name: int(CORNERS[name][corner]) for name in NAMES}
        assert bnb.solve(problem, x0=start, node_limit=0).upper == values.min()


@pytest.mark.parametrize(
    ("objective", "rows", "integers", "optimum", "is_dropped"),
    [
        ("-t", ["2*t <= x*y + x"], [], -3, True),
        ("-t", ["2*t >= x*y + x"], [], -math.inf, False),
        ("t", ["2*t >= x*y + x - 1"], ["t"], -3, False),
        ("t", ["2*t >= x*y + x", "t >= y"], [], -1, False),
        ("t", ["2*t >= x*y + x", "exp(t) >= 1"], [], 0, False),
    ],
)
def test_an_epigraph_goes_only_if_nothing_else_holds_its_variable(
    objective, rows, integers, optimum, is_dropped, tmp_path
):
    problem = bnb.Problem(objective, rows, bounds=dict.fromkeys("xy", (-2, 2)), integers=["x", "y", *integers])
    assert drop_epigraph(WorkingProblem(standard_form(problem), unlimited)) == is_dropped
    result, _ = certified(problem, tmp_path)
    assert result.status in ("optimal", "unbounded") and result.lower <= optimum <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_a_start_with_slack_in_its_epigraph_does_not_hide_the_optimum(seed, tmp_path):
    text, values = cut(seed)
    problem = bnb.Problem("t", [f"t >= {text}"], bounds=dict.fromkeys(NAMES, (0, 1)), integers=NAMES)
    for corner in values.argmin(), -1 - values.argmin():
        start = {name: int(CORNERS[name][corner]) for name in NAMES} | {"t": values.min() + 0.3}
        result, _ = certified(problem, tmp_path, x0=start)
        assert result.status == "optimal" and result.lower <= values.min() <= result.upper
