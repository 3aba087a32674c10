"""The rules that read a model's structure: each where it applies, and beside it where it would be wrong."""

import math
from fractions import Fraction

import pytest

import bnb
from bnb.presolve.rules import absorbing
from bnb.presolve.rules.balances import refute_by_balance
from bnb.presolve.rules.probing import probe
from bnb.presolve.stage import presolve
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core import tuning
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import degree
from tests.checker.building import accepts
from tests.linear.problems import certified


@pytest.fixture(autouse=True)
def probing_for_everything(monkeypatch):
    monkeypatch.setattr(tuning, "PRESOLVE_MIN_BINARIES", 1)


def checked(problem):
    result, steps = presolve(standard_form(problem))
    assert accepts(problem, *steps, bound=result.bound)
    return result, steps


def working(problem):
    return WorkingProblem(standard_form(problem), unlimited)


def splitter(share):
    """A feed of 3 with this share of a solute is split in two, and 1 of the solute must come out."""
    rows = ["f == a + b", f"f*c == 3*{share}", "a*c + b*c == 1"]
    return bnb.Problem("a*b + f", rows, bounds=dict.fromkeys("abcf", (0, 3)))


def test_a_balance_that_misses_by_a_rounding_is_refuted():
    result, steps = checked(splitter("0.33333333333333333333"))
    assert result.bound == math.inf
    assert not accepts(splitter("(1/3)"), *steps, bound=math.inf)


def test_a_balance_that_holds_is_left_alone():
    assert checked(splitter("(1/3)"))[0].bound < math.inf


def test_an_inequality_takes_no_part_in_a_balance():
    assert not refute_by_balance(working(bnb.Problem("x", ["x*y + x == 1", "x*y + x <= 2"])))


def ordered(big):
    """With z = 2, the first row needs y = 1, and the second y = 0 unless `big` is 7 or more."""
    rows = ["2*z + x <= 3.5 + 2*y", f"2*z + x + 3*y <= {big}"]
    return bnb.Problem("x*y - z", rows, bounds={"x": (0, 1), "y": (0, 1), "z": (0, 2)}, integers=["y", "z"])


def test_shaving_cuts_off_only_a_value_that_is_impossible():
    result, steps = checked(ordered(6.5))
    assert result.program.upper[result.numbers.index(2)] == 1
    assert not accepts(ordered(7), *steps)
    assert bnb.solve(ordered(7)).upper == -2


def test_shaving_cuts_off_a_lower_end():
    bounds = {"x": (0, 1), "y": (0, 1), "z": (-2, 0)}
    rows = ["x - 2*z <= 3.5 + 2*y", "x - 2*z + 3*y <= 6.5"]
    result, _ = checked(bnb.Problem("x*y + z", rows, bounds=bounds, integers=["y", "z"]))
    assert result.program.lower[result.numbers.index(2)] == -1


def switched(least, link="x <= 2*z", switch="z"):
    rows = [f"x^2 <= t*{switch}", link]
    return bnb.Problem("t - 3*x + z", rows, bounds={"t": (least, 9), "x": (0, 2), "z": (0, 1)}, integers=["z"])


def has_products(result):
    return any(len(set(monomial)) > 1 for row in result.program.rows for monomial in row.body)


@pytest.mark.parametrize(("link", "switch", "optimum"), [("x <= 2*z", "z", -1.25), ("x <= 2 - 2*z", "(1 - z)", -2.25)])
def test_a_switch_leaves_the_products_of_its_row(link, switch, optimum, tmp_path):
    result, steps = checked(switched(0, link, switch))
    assert not has_products(result)
    assert not accepts(switched(-5, link, switch), *steps)
    answer, _ = certified(switched(0, link, switch), tmp_path)
    assert answer.status == "optimal" and answer.lower <= optimum <= answer.upper


@pytest.mark.parametrize(("problem", "optimum"), [(switched(-5), -5), (switched(0, "x <= 2 + z"), -1.25)])
def test_a_switch_stays_where_its_row_would_say_more_or_less_without_it(problem, optimum, tmp_path):
    assert has_products(checked(problem)[0])
    answer, _ = certified(problem, tmp_path)
    assert answer.status == "optimal" and answer.lower <= optimum <= answer.upper


@pytest.mark.parametrize("row", ["t*z >= x^2 + 1 - z", "t*z == x^2", "t*z^2 >= x^2"])
def test_a_switch_stays_in_a_row_that_it_does_more_to(row):
    bounds = {"t": (0, 0 if "==" in row else 9), "x": (0, 2), "z": (0, 1)}
    problem = bnb.Problem("t - 3*x + z", [row, "x <= 2*z"], bounds=bounds, integers=["z"])
    rewritten = working(problem)
    probe(rewritten)
    assert accepts(problem, *rewritten.steps) and 0 in rewritten.rows


def test_a_switch_stays_in_a_row_that_binds_while_it_is_off():
    bounds = {"t": (0, 9), "x": (-1, 1), "y": (-1, 1), "z": (0, 1)}
    rewritten = working(bnb.Problem("t - x*y + z", ["t*z + x*y*z >= x*y"], bounds=bounds, integers=["z"]))
    probe(rewritten)
    assert 0 in rewritten.rows


def test_a_switch_in_many_rows_gets_no_more_than_the_work_of_probing(monkeypatch):
    monkeypatch.setattr(tuning, "PROBING_WORK", 10_000)
    rows = [row for k in range(40) for row in (f"x{k}^2 <= t{k}*z", f"x{k} <= 2*z")]
    bounds = {f"{name}{k}": (0, 2) for name in "xt" for k in range(40)} | {"z": (0, 1)}
    rewritten = working(bnb.Problem("z", rows, bounds=bounds, integers=["z"]))
    probe(rewritten)
    assert 0 < sum(number not in rewritten.rows for number in range(len(rows))) < 20


@pytest.mark.parametrize(
    ("objective", "most", "rows", "optimum"),
    [("x*y", None, 0, -6), ("x*y", 1, 2, -Fraction(1, 4)), ("x*y + 3*d", None, 2, 0)],
)
def test_rows_go_only_if_a_free_variable_absorbs_them(objective, most, rows, optimum, tmp_path):
    bounds = {"x": (-2, 2), "y": (-3, 3), "d": (0, most)}
    problem = bnb.Problem(objective, ["d >= x - y", "d >= y - x"], bounds=bounds)
    assert sum(degree(row.body) == 1 for row in checked(problem)[0].program.rows) == rows
    answer, _ = certified(problem, tmp_path)
    assert answer.status == "optimal" and answer.lower <= optimum <= answer.upper


@pytest.mark.parametrize(
    ("rows", "bounds", "value"),
    [
        (["d >= x*y + 0.5"], (-1e30, 9), 7),
        (["d <= x*y - 0.5", "2*d <= x"], (None, None), -7),
        (["d == x*y"], (None, None), None),
        (["d >= x*y", "d <= x"], (None, None), None),
        (["d*x >= y"], (0, 9), None),
        (["d >= x*y", "sin(d) == x/2"], (0, 9), None),
    ],
)
def test_the_absorbing_value_satisfies_all_that_holds_its_variable(rows, bounds, value):
    problem = bnb.Problem("x*y", rows, bounds={"x": (-2, 2), "y": (-3, 3), "d": bounds})
    rewritten = working(problem)
    absorbing.forget_absorbed_rows(rewritten)
    assert [each.top for batch in rewritten.recoveries for each in batch] == ([] if value is None else [{(): value}])


def test_absorbing_reads_a_long_row_once(monkeypatch):
    names, terms, rough_range = [f"s{k}" for k in range(50)], [], absorbing.rough_range
    monkeypatch.setattr(absorbing, "rough_range", lambda *pair: terms.extend(pair[1]) or rough_range(*pair))
    problem = bnb.Problem("x", [" + ".join(names) + " + x >= 9"], bounds=dict.fromkeys([*names, "x"], (0, 1)))
    assert not absorbing.forget_absorbed_rows(working(problem))
    assert len(terms) == len(set(terms))
