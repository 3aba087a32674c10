"""Counts and hyperbolas: the rewritten program keeps the optimum, and is searched in few nodes."""

from fractions import Fraction
from itertools import product

import pytest

import bnb
from bnb.presolve.rules import hyperbolas
from bnb.presolve.rules.counts import name_counts
from bnb.presolve.rules.hyperbolas import take_logarithms
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core.polling import unlimited
from tests.checker.building import accepts
from tests.linear.problems import certified


def working(problem):
    return WorkingProblem(standard_form(problem), unlimited)


def queue(row="q - x - q*x >= 0", q=(0, None), x=(0, 1)):
    return bnb.Problem("q - 9*x", [row], bounds={"q": q, "x": x})


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (queue(), -4),
        (queue("3*q - 3*x - 3*q*x >= 0"), -4),
        (queue("q*x <= -4", (0, 20), (-20, 0)), 12),
        (queue("q*x >= 1", (-5, 0), (-5, 0)), -Fraction(16, 5)),
    ],
)
def test_a_hyperbola_loses_its_product_and_keeps_its_optimum(problem, optimum, tmp_path):
    rewritten = working(problem)
    assert take_logarithms(rewritten) and not rewritten.products_with()
    assert accepts(problem, *rewritten.steps)
    result, _ = certified(problem, tmp_path)
    assert result.status == "optimal" and result.lower <= optimum <= result.upper


@pytest.mark.parametrize("other", [queue("q - x - q*x <= 0"), queue(q=(-3, None), x=(0, 3)), queue("q*x >= -1")])
def test_a_row_that_is_no_convex_hyperbola_gets_no_logarithms(other):
    assert not take_logarithms(working(other))
    rewritten = working(queue())
    take_logarithms(rewritten)
    assert not accepts(other, *rewritten.steps)


@pytest.mark.parametrize("rows", [["q*x == 1"], ["q*x + y >= 1"], ["q*x >= 1", "q*x + y <= 3"]])
def test_a_row_that_says_more_or_shares_its_product_stays(rows):
    assert not take_logarithms(
        working(bnb.Problem("q", rows, bounds=dict.fromkeys("qxy" if "y" in rows[-1] else "qx", (0, 5))))
    )


def test_a_hyperbola_stays_unless_propagation_shows_its_factors_positive(monkeypatch):
    monkeypatch.setattr(hyperbolas, "propagate", lambda _: False)
    rewritten = working(queue())
    take_logarithms(rewritten)
    assert 0 in rewritten.rows and not rewritten.functions


@pytest.mark.parametrize(("last", "is_named"), [(3, True), (4, False)])
def test_only_integers_of_one_weight_give_way_to_their_count(last, is_named):
    problem = bnb.Problem("x", [f"x >= 3*a + 3*b + 3*c + {last}*d"], integers=list("abcd"))
    rewritten = working(problem)
    assert name_counts(rewritten) == is_named and accepts(problem, *rewritten.steps)
    assert [len(row.body) for row in rewritten.rows.values() if not row.equality] == [2 if is_named else 5]


def test_a_count_is_named_and_keeps_the_optimum(tmp_path):
    gains, names = [31, 32, 33, 34, 35, 36, 37, 38], [f"z{k}" for k in range(8)]
    objective = "x + y - " + " - ".join(f"{gain}*{name}" for gain, name in zip(gains, names))
    rows = [f"x >= 10*({' + '.join(names[:4])})", f"y >= 8*({' + '.join(names[4:])})", "x + y <= 47"]
    bounds = dict.fromkeys(names, (0, 1)) | dict.fromkeys("xy", (0, 47))
    problem = bnb.Problem(objective, rows, bounds=bounds, integers=names)
    rewritten = working(problem)
    assert name_counts(rewritten) and rewritten.integer[10:] == [True, True]
    loads = {z: 10 * sum(z[:4]) + 8 * sum(z[4:]) for z in product((0, 1), repeat=8)}
    optimum = min(load - sum(g * on for g, on in zip(gains, z)) for z, load in loads.items() if load <= 47)
    result, _ = certified(problem, tmp_path)
    assert result.status == "optimal" and result.lower <= optimum <= result.upper
