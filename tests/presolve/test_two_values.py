"""A variable that a row keeps to two values becomes binary, and no other does."""

import math
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnb
from bnb.certificate.steps import Law, Leaf, Relate, Split
from bnb.presolve.rules.two_values import make_binaries
from bnb.presolve.stage import presolve
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core.polling import unlimited
from tests.checker.building import propagation
from tests.checker.forms import failure, form, poly

ROOTS = st.lists(st.fractions(-3, 3, max_denominator=3), min_size=2, max_size=2, unique=True).map(sorted)
KINDS = "free", "integer", "inequality", "cut short"


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(ROOTS, st.sampled_from(KINDS)), min_size=3, max_size=3),
    st.lists(st.integers(-5, 5), min_size=5, max_size=5),
)
def test_the_optimum_is_that_of_enumeration(tmp_path_factory, variables, c):
    rows, bounds, values = ["x + y + z <= 3"], {}, []
    for name, ((low, high), kind) in zip("xyz", variables):
        rows.append(f"3*({name} - ({low}))*({name} - ({high})) {'>=' if kind == 'inequality' else '=='} 0")
        ends = {"inequality": (low, high), "cut short": ((low + high) / 2, 9)}
        bounds[name] = ends.get(kind, (None, None))
        values.append([high] if kind == "cut short" else [v for v in (low, high) if kind != "integer" or v % 1 == 0])
    integers = [name for name, (_, kind) in zip("xyz", variables) if kind == "integer"]
    objective = f"({c[0]})*x*y + ({c[1]})*y*z + ({c[2]})*x^2*z + ({c[3]})*y^2 + ({c[4]})*x"
    problem, path = bnb.Problem(objective, rows, bounds=bounds, integers=integers), tmp_path_factory.mktemp("two") / "p"
    points = [(x, y, z) for x, y, z in product(*values) if x + y + z <= 3]
    costs = (c[0] * x * y + c[1] * y * z + c[2] * x * x * z + c[3] * y * y + c[4] * x for x, y, z in points)
    result = bnb.solve(problem, certificate=path, node_limit=500)
    assert result.status == bnb.check(problem, path).status == ("optimal" if points else "infeasible")
    assert result.lower <= min(costs, default=math.inf) <= result.upper


@pytest.mark.parametrize(
    ("row", "box", "count"),
    [
        ("x^2 == 1", (None, None), 1),
        ("x*(1 - x) <= 0", (0, 1), 1),
        ("x^2 >= 0.01", (Fraction(-1, 10), Fraction(1, 10)), 1),
        ("x^2 == 2", (None, None), 0),
        ("x^2 >= 1", (-1, 2), 0),
        ("x^2 <= 1", (-1, 1), 0),
        ("x^2 == y", (-1, 1), 0),
    ],
)
def test_only_two_rational_values_make_a_binary(row, box, count):
    _, steps = presolve(standard_form(bnb.Problem("x*y + x^3", [row], bounds={"x": box, "y": (-1, 2)})))
    assert sum(isinstance(step, Relate) and step.law is Law.BINARY for step in steps) == count


@pytest.mark.parametrize(
    ("objective", "rows"),
    [
        ("(x - 0.1)^2 + y^2", ["(x + 1e12)*(x - 0.1) == 0", "y^2 + x == 2"]),
        ("x^4 + y^2", ["(x + 1e9)*(x - 1) == 0", "y^3 + x*y == 3"]),
        ("x^101 + y^60*x", ["x^2 == 1", "y^2 == 1"]),
    ],
)
def test_no_binary_is_made_whose_terms_would_cancel(objective, rows):
    problem = bnb.Problem(objective, rows)
    _, steps = presolve(standard_form(problem))
    assert not any(isinstance(step, Relate) and step.law is Law.BINARY for step in steps)
    assert bnb.solve(problem, node_limit=50).status == "optimal"


def test_a_binary_has_the_bounds_that_its_row_gave_it():
    problem = WorkingProblem(standard_form(bnb.Problem("x*y", ["x^2 == 1"], bounds={"x": (-3, None)})), unlimited)
    assert make_binaries(problem) and problem.stated(problem.coordinate(0).number) == [0, 1]


@pytest.mark.parametrize(
    ("objective", "rows", "status"),
    [
        ("x", ["x^2 == 1", "x^2 - 3*x + 2 == 0"], "optimal"),
        ("1/x + y", ["x^2 == x", "y^2 == 1"], "optimal"),
        ("y/(x + y)", ["x^2 == 1", "y^2 == 1"], "optimal"),
        ("x*y", ["x^2 == 1", "y^2 >= z^2 + 1"], "unbounded"),
    ],
)
def test_points_are_sought_only_at_the_two_values(objective, rows, status):
    assert bnb.solve(bnb.Problem(objective, rows), node_limit=50).status == status


def test_an_unsafe_run_keeps_to_the_two_values():
    assert bnb.solve(bnb.Problem("x + y^2", ["x^2 == 1"]), unsafe=True).x["x"] == -1


def refusal(box, **rows):
    """Of a proof that (x - 1/2)^2 >= 1/4, which holds if x is 0 or 1."""
    steps = [Relate(1, Law.BINARY, 0), Split(1, 0, 0.5)]
    for child in (2, 3):
        steps += [propagation((-1, -1, 1, 0.25), box=child), Leaf(child, 0.25)]
    return failure(form(poly(Fraction(1, 4), xx=1, x=-1), [box, (0, 1)], **rows), steps, 0.25)


@pytest.mark.parametrize(
    ("box", "rows", "message"),
    [
        ((None, None), {"equal": [poly(xx=-3, x=3)]}, ""),
        ((0, 1), {"at_least": [poly(xx=2, x=-2)]}, ""),
        ((Fraction(1, 4), 1), {"at_least": [poly(xx=2, x=-2)]}, ""),
        ((0, 1), {"at_least": [poly(xx=-1, x=1)]}, "other values"),
        ((0, 2), {"at_least": [poly(xx=1, x=-1)]}, "other values"),
        ((-1, 1), {"at_least": [poly(xx=1, x=-1)]}, "other values"),
        ((0, 1), {"equal": [poly(xx=2, x=-1)]}, "no multiple"),
        ((0, 1), {"equal": [poly(xy=1, x=-1)]}, "no multiple"),
        ((0, 1), {"equal": [poly(xx=1, y=-1)]}, "no multiple"),
        ((0, 1), {"equal": [poly(1, xx=1, x=-2)]}, "no multiple"),
        ((0, 1), {"equal": [{}]}, "no multiple"),
        ((0, 1), {}, "no such row"),
    ],
)
def test_the_checker_accepts_the_law_only_where_it_holds(box, rows, message):
    assert message in refusal(box, **rows) if message else not refusal(box, **rows)
