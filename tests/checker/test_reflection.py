"""A reflection keeps half of a box, and only where the other half is its image."""

from math import inf

import pytest

from bnb.certificate.steps import Conclude, Law, Leaf, Lemma, Relate, Split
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
    assert "step 2" in failure(form(CUT, SQUARE), [Relate(1, Law.REFLECTION, 0), propagation((0, 0, 1, 0.5))])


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
    ],
)
def test_a_false_reflection_is_rejected(problem, message):
    assert message in refusal(problem)


@pytest.mark.parametrize("variable", [-1, 2])
def test_the_variable_must_exist(variable):
    assert "needs" in refusal(form(CUT, SQUARE), variable)


def test_a_function_forbids_it_although_its_value_is_bounded():
    problem = form(poly(yz=1), [(-1, 1), (-1, 1)], definitions=[("exp", 0)])
    steps = [Split(1, 2, 3), Split(2, 2, -3), Relate(5, Law.REFLECTION, 2)]
    assert "step 3 (derive), box 5: a reflection needs" in failure(problem, steps)


def test_a_part_of_a_box_is_reflected_through_its_own_centre():
    steps = [Split(1, 0, 1), Relate(2, Law.REFLECTION, 0), propagation((0, 0, 0, 0.5), box=2), Leaf(2, -inf)]
    assert not failure(form(CUT, [(0, 3), (0, 1)]), [*steps, Leaf(3, -inf)])
    assert "not its own" in failure(form(CUT, [(-1, 2), (0, 1)]), steps)


def test_the_centre_of_an_integer_lies_between_whole_bounds():
    """Of [0, 1.5], the centre 0.75 would keep x = 1 and lose the minimum at x = 0."""
    problem = form(poly(xy=4, y=-3), [(0, 2), (-1, 1)], integers=[0])
    steps = [Split(1, 0, 1.5), Relate(2, Law.REFLECTION, 0)]
    assert "not its own" in failure(problem, steps)


@pytest.mark.parametrize(
    ("objective", "body", "cutoff", "holds"),
    [(CUT, poly(x=1), inf, False), (poly(x=1), CUT, inf, True), (poly(x=1), CUT, 0.25, False), (CUT, CUT, 0.25, True)],
)
def test_in_a_lemma_the_body_and_the_cutoff_must_be_mirrored(objective, body, cutoff, holds):
    steps = [Lemma(1, -2, body, cutoff), Relate(-2, Law.REFLECTION, 0), Leaf(-2, -inf), Conclude(-2, -inf)]
    reason = failure(form(objective, SQUARE), [*steps, Leaf(1, -inf)])
    assert not reason if holds else "not its own" in reason
