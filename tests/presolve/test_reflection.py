"""Whole solves of problems that are their own mirror image, and of their near misses, against enumeration."""

import itertools
import random

import numpy as np
import pytest

import bnb
from bnb.presolve.stage import presolve
from bnb.standard.walk import standard_form
from relaxations.core import tuning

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
