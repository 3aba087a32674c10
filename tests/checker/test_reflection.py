"""A reflection keeps half of a box, and only where the other half is its image."""

from math import inf

import pytest

from bnb.certificate.steps import Law, Leaf, Relate
from tests.checker.building import propagation
from tests.checker.forms import failure, form, poly

CUT, SQUARE = poly(x=-1, y=-1, xy=2), [(0, 1), (0, 1)]


def refusal(problem, variable=0, bound=0.5):
    row = len(problem.all_rows)
    return failure(problem, [Relate(1, Law.REFLECTION, variable), propagation((row, 0, 0, bound)), Leaf(1, -inf)])


def test_the_upper_half_is_kept():
    assert not refusal(form(CUT, SQUARE))
    assert "step 2" in refusal(form(CUT, SQUARE), bound=0.51)
    assert not refusal(form(CUT, SQUARE, integers=[0, 1]), bound=1)


def test_even_rows_and_odd_equalities_are_their_own_images():
    assert not refusal(form(CUT, SQUARE, [CUT], [poly(-1, x=1, y=1), poly(x=1, xx=-1)]))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (form(poly(x=-1, y="-0.999", xy=2), SQUARE), "not its own"),
        (form(poly(x=1, y=-1), SQUARE), "not its own"),
        (form(CUT, [(0, 1), (0, 2)]), "not its own"),
        (form(CUT, SQUARE, [poly(1, x=-1, y=-1)]), "not its own"),
        (form(CUT, SQUARE, equal=[poly(x=1, y=1)]), "not its own"),
        (form(poly(xy=1), [(-1, 1), (0, None)]), "needs"),
        (form(CUT, [(0, 1), ("1e-400", 1)]), "needs"),
        (form(CUT, [*SQUARE, (-1, 1)], definitions=[("sin", 0)]), "needs"),
    ],
)
def test_a_false_reflection_is_rejected(problem, message):
    assert message in refusal(problem)


@pytest.mark.parametrize("variable", [-1, 2])
def test_the_variable_must_exist(variable):
    assert "needs" in refusal(form(CUT, SQUARE), variable)
