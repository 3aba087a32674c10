"""A binary variable leaves its products with what it switches off, and stays in those with anything else."""

from itertools import product

import pytest

import bnb
from bnb.presolve.rules.switches import drop_switches
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import evaluate
from tests.checker.building import accepts
from tests.linear.problems import certified

SWITCHES = ["x <= 1 + 3*z", "x <= 4 - 3*z", "x >= 4 - 3*z", "2*x >= 2 + 6*z"]


def switched(link):
    rows = [link, "x*z*y + y <= 9"]
    bounds = {"x": (1, 4), "y": (-2, 3), "z": (0, 1)}
    return bnb.Problem("2*x^2*z - 7*x*z - x*y + z", rows, bounds=bounds, integers=["x", "y", "z"])


def rewritten(link):
    problem = WorkingProblem(standard_form(switched(link)), unlimited)
    drop_switches(problem)
    return problem


@pytest.mark.parametrize("link", SWITCHES)
def test_the_products_go_and_every_value_stays(link, tmp_path):
    problem = rewritten(link)
    form = problem.form
    assert accepts(switched(link), *problem.steps)
    assert not any({0, 2} <= set(monomial) for _, body in problem.bodies() for monomial in body)
    values = []
    for x in product(range(1, 5), range(-2, 4), (0, 1)):
        is_feasible = all(evaluate(row.body, x) >= 0 for row in form.rows)
        assert is_feasible == all(evaluate(row.body, x) >= 0 for row in problem.rows.values())
        if is_feasible:
            values.append(evaluate(form.objective, x))
            assert values[-1] == evaluate(problem.objective, x)
    result, _ = certified(switched(link), tmp_path)
    assert result.lower == min(values) == result.upper


@pytest.mark.parametrize("link", ["x <= 2 + 2*z", "x <= 1 + 3*z + y", "x*y <= 1 + 3*z"])
def test_a_variable_that_can_still_move_keeps_its_products(link):
    assert not rewritten(link).steps
    assert not accepts(switched(link), *rewritten(SWITCHES[0]).steps)
