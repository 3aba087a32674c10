"""A clique in an identity: what it proves, and the false ones beside it."""

import itertools
from dataclasses import replace
from math import inf, nextafter

import pytest

from bnb.certificate.steps import Leaf, Multipliers
from relaxations.core.identity import CLIQUE
from relaxations.core.polynomial import combine, evaluate
from tests.checker.building import ABOVE, BELOW, ROW, U, identity
from tests.checker.forms import failure, form, poly


def pairs(signs):
    """The sum of the products of signed variables, among which is the constant if their number is even."""
    terms = [((), 1)] * (len(signs) % 2 == 0) + [((x,), sign) for x, sign in enumerate(signs)]
    return combine((a * b, {x + y: poly(1)[()]}) for (x, a), (y, b) in itertools.combinations(terms, 2))


def refusal(problem, product, bound):
    return failure(problem, [Multipliers(1, inf, [identity([product], bound=bound)]), Leaf(1, bound)], bound)


@pytest.mark.parametrize("signs", [(1, -1), (1, 1, 1), (1, -1, -1, 1), (-1, 1, 1, -1, 1), (1,) * 6, (-1, 1) * 3 + (1,)])
def test_a_clique_proves_its_least_value_and_no_more(signs):
    objective = pairs(signs)
    least = float(min(evaluate(objective, corner) for corner in itertools.product((-1, 1), repeat=len(signs))))
    problem = form(objective, [(-1, 1)] * len(signs))
    clique = 1, CLIQUE, *((ABOVE if sign > 0 else BELOW)(x) for x, sign in reversed(list(enumerate(signs))))
    assert not refusal(problem, clique, least)
    assert "not shown" in refusal(problem, clique, nextafter(least, inf))


def test_a_member_may_come_twice():
    problem, clique = form(poly(xx=1, xy=2), [(-1, 1)] * 2), (1, CLIQUE, ABOVE(0), ABOVE(1), ABOVE(0))
    assert not refusal(problem, clique, -1)
    assert refusal(problem, clique, nextafter(-1, 0))


@pytest.mark.parametrize(
    ("clique", "message"),
    [
        ((-1, CLIQUE, ABOVE(0), ABOVE(1)), "negative weight"),
        ((1, CLIQUE, ABOVE(0), ABOVE(2)), "no bound of a scaled variable"),
        ((1, CLIQUE, ABOVE(0), ABOVE(3)), "no bound of a scaled variable"),
        ((1, CLIQUE, ABOVE(0), ABOVE(-3)), "no bound of a scaled variable"),
        ((1, CLIQUE, ABOVE(0), U(1)), "no bound of a scaled variable"),
        ((-1, CLIQUE, ABOVE(0), ROW(0)), "no bound of a scaled variable"),
        ((1, ABOVE(0), CLIQUE, ABOVE(1)), "no such factor"),
    ],
)
def test_a_false_clique_is_rejected(clique, message):
    problem = form(poly(xy=1), [(-1, 1), (-1, 1), (-1, None)], equal=[poly(x=1, y=1)])
    assert message in refusal(problem, clique, -inf)


def test_one_negative_weight_among_cliques_is_rejected():
    cliques = [(1, CLIQUE, ABOVE(0), ABOVE(1)), (-1, CLIQUE, ABOVE(0), BELOW(1))]
    assert "negative weight" in failure(form(poly(xy=1), [(-1, 1)] * 2), [Multipliers(1, inf, [identity(cliques)])])


def test_the_plain_frame_has_no_cliques():
    """There the terms would range over [-5, 5], and 1 + x + y + xy reaches -24."""
    false = replace(identity([(1, CLIQUE, ABOVE(0), ABOVE(1))], bound=0), plain=True)
    problem = form(poly(1, x=1, y=1, xy=1), [(-5, 5)] * 2)
    assert "no bound of a scaled variable" in failure(problem, [Multipliers(1, inf, [false]), Leaf(1, 0)], 0)
