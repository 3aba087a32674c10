"""Define, derive and restate: what each proves, and the false steps beside it."""

from fractions import Fraction
from math import inf, nextafter

import pytest

from bnb.certificate.steps import Define, Derive, Feasible, Leaf, Manner, Restate, Split, Substitute
from bnb.checker.witness import Point, Ray
from tests.checker.building import ABOVE, BELOW, CUTOFF, ROW, point, propagation
from tests.checker.forms import failure, form, poly

ONE, FREE, END = poly(1), (None, None), Leaf(1, -inf)
PLANE = form(poly(x=1, y=1), [(0, 4), (0, None)], [poly(-1, x=1, y=1)], [poly(x=2, y=-1), poly(-1, xy=1)])


def bound(value, box=1):
    return propagation((-1, -1, 1, value), box=box)


def test_a_defined_variable_lifts_a_sum_of_squares():
    square = form(poly(1, xx=1, x=-2), [FREE])
    steps = [Define(1, poly(-1, x=1)), Substitute(1, [(0, 0)], [-1]), bound(0), END]
    assert not failure(square, steps, 0)
    assert "(end)" in failure(square, steps, nextafter(0, 1))


@pytest.mark.parametrize(
    ("polynomial", "integer"),
    [(poly(1, x=2, xx=-1), True), (poly(x="1/2"), False), (poly("1/2", x=1), False), (poly(xy=1), False)],
)
def test_a_defined_variable_is_integer_only_where_that_is_evident(polynomial, integer):
    mixed = form(poly(), [(0, 3), (0, 3)], integers=[0])
    steps = [Define(1, polynomial), Split(1, 2, 0.5), Split(3, 2, 0.75), Leaf(6, inf), Leaf(7, -inf), Leaf(2, -inf)]
    assert (not failure(mixed, steps)) == integer


def test_a_row_and_an_objective_are_derived():
    twice = Derive(1, Manner.ROW, [(ROW(0), poly(2)), (ROW(1), poly())])
    steps = [twice, Derive(1, Manner.OBJECTIVE, [(ROW(3), poly("1/2"))]), bound(1), END]
    assert not failure(PLANE, steps, 1)
    assert "line 1" in failure(PLANE, [*steps[:2], bound(nextafter(1, 2)), END])


def test_a_sum_is_an_equality_only_if_all_its_facts_are():
    def negated(*parts):
        return failure(PLANE, [Derive(1, Manner.ROW, parts), Derive(1, Manner.ROW, [(ROW(3), poly(-1))]), END])

    assert not negated((ROW(1), poly(x=1)), (ROW(2), poly(-3)))
    assert "step 2" in negated((ROW(1), ONE), (ROW(0), ONE))
    assert "step 2" in negated((ROW(1), ONE), (ABOVE(0), ONE))


def test_facts_that_sum_to_zero_are_equalities():
    slab = form(poly(), [FREE, (0, 1)], [poly(-1, x=1, y=1), poly(0, x=-1)])
    tight = Derive(1, Manner.TIGHT, [(ROW(0), ONE), (ROW(1), ONE), (BELOW(1), ONE)])
    assert not failure(slab, [tight, Substitute(1, [(0, 2)], [1]), END])
    assert "step 1" in failure(slab, [Substitute(1, [(0, 0)], [1]), END])


def test_a_fact_takes_the_tighter_of_the_exact_bound_and_the_double():
    tenth = form(poly(), [("1/10", 1)], [poly("1/10", x=-1)])
    tight = Derive(1, Manner.TIGHT, [(ROW(0), ONE), (ABOVE(0), ONE)])
    assert not failure(tenth, [tight, END])
    tight.box = 3
    assert "sum to zero" in failure(tenth, [Split(1, 0, 0.5), tight])


def test_a_split_at_the_ends_forgets_the_exact_bounds():
    """Both ends lie just outside the exact bounds, which would otherwise empty both children."""
    steps = [Split(1, 0, None)]
    for box, fact in (2, ABOVE(0)), (3, BELOW(0)):
        steps += [Derive(box, Manner.ROW, [(fact, ONE)]), propagation((0, -1, 0, 0), box=box), Leaf(box, inf)]
    assert "not shown to fail" in failure(form(poly(x=1), [("1/10", "3/10")]), steps, inf)


def test_a_bound_is_not_rounded_with_a_later_spelling_of_the_objective():
    below_one = form(poly(x=1), [("1/2", 1), (0, 0)], [poly(x=1, y=-1)], integers=[1])
    steps = [bound(0.5), Derive(1, Manner.OBJECTIVE, [(ROW(0), ONE)]), Leaf(1, 0.5)]  # The objective is now y.
    assert not failure(below_one, steps, 0.5)
    assert "(end)" in failure(below_one, steps, 1)


def test_a_bound_is_rounded_only_where_integrality_is_evident():
    hidden = form(poly(x=1), [("1/2", 9), (0, 9)], equal=[poly(x=1, y=-2)], integers=[1])
    assert "(end)" in failure(hidden, [bound(0.5), END], 1)
    evident = [propagation((0, 1, 0, 0.25)), Substitute(1, [(0, 0)], [-1]), bound(0.5), END]
    assert not failure(hidden, evident, 2)
    assert "(end)" in failure(hidden, evident, nextafter(2, 3))


def test_a_substitution_replaces_its_variables_at_once():
    swap = form(poly(x=1, yy=1), [(1, 2), (3, 4)], equal=[poly(x=1, y=-1)] * 2)
    steps = [Substitute(1, [(0, 0), (1, 1)], [0, -1])]
    assert not failure(swap, [*steps, bound(4), END], 4)
    assert "line 1" in failure(swap, [*steps, bound(4.5), END])


def test_a_restatement_renumbers():
    apart = form(poly(z=1), [(0, 1), (5, 6), ("1/10", 9)], [poly(x=1), poly(y=-1, z=1)], integers=[1])
    restated = Restate(1, [2, 1], [1])
    assert not failure(apart, [restated, propagation((0, 0, 0, 5)), bound(5), END], 5)
    assert "line 1" in failure(apart, [restated, propagation((0, 0, 0, 5.5)), END])
    assert "no such row" in failure(apart, [restated, propagation((1, 0, 0, 5)), END])
    exact = [restated, Derive(1, Manner.OBJECTIVE, [(ABOVE(0), ONE)])]
    assert not failure(apart, [*exact, bound(nextafter(0.1, 0)), END])
    assert "line 1" in failure(apart, [*exact, bound(0.1), END])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (Define(1, poly(z=1)), "unknown variable"),
        (Define(1, {(-1,): Fraction(1)}), "unknown variable"),
        (Define(1, {(1, 0): Fraction(1)}), "unsorted"),
        (Define(1, {(0,): Fraction(0)}), "coefficient is 0"),
        (Define(2, ONE), "no such box"),
        (Derive(1, Manner.ROW, [(ROW(0), poly(-1))]), "positive constant"),
        (Derive(1, Manner.ROW, [(ROW(0), poly(1, x=1))]), "positive constant"),
        (Derive(1, Manner.OBJECTIVE, [(BELOW(0), poly(-1))]), "positive constant"),
        (Derive(1, Manner.TIGHT, [(ROW(0), poly())]), "positive constant"),
        (Derive(1, Manner.TIGHT, [(ROW(0), ONE), (ROW(0), poly(-1))]), "positive constant"),
        (Derive(1, Manner.TIGHT, [(ABOVE(0), ONE), (BELOW(0), ONE)]), "sum to zero"),
        (Derive(1, Manner.TIGHT, []), "sum to zero"),
        (Derive(1, Manner.ROW, [(BELOW(1), ONE)]), "finite bound"),
        (Derive(1, Manner.ROW, [(CUTOFF, ONE)]), "no such fact"),
        (Derive(1, Manner.ROW, [(ABOVE(-1), ONE)]), "no such fact"),
        (Derive(1, Manner.ROW, [(ROW(-1), ONE)]), "no such row"),
        (Derive(1, Manner.ROW, [(ROW(1), poly(z=1))]), "unknown variable"),
        (Derive(1, 10, []), "no such manner"),
        (Substitute(1, [(0, 0)], [-1]), "does not determine"),
        (Substitute(1, [(0, 2)], [-1]), "does not determine"),
        (Substitute(1, [(2, 1)], [-1]), "does not determine"),
        (Substitute(1, [(0, 1), (0, 1)], [-1]), "one row"),
        (Substitute(1, [(0, 1)], [0, 0]), "twice"),
        (Substitute(1, [(0, 1)], [-2]), "no such row"),
        (Restate(1, [0], []), "still in use"),
        (Restate(1, [0, 1, 1], []), "twice"),
        (Restate(1, [0, 1], [0, 0]), "twice"),
        (Restate(1, [0, 1, -1], []), "no such variable"),
        (Restate(1, [0, 1], [3]), "no such row"),
    ],
)
def test_a_false_step_is_rejected(step, message):
    cause = failure(PLANE, [step, END])
    assert cause.startswith("step 1") and message in cause


def test_a_variable_that_its_row_holds_twice_is_not_substituted():
    curved = form(poly(x=1), [FREE, FREE], equal=[poly(x=1, xy=1, y=1)])
    assert "does not determine" in failure(curved, [Substitute(1, [(0, 0)], [-1]), END])


@pytest.mark.parametrize("step", [Define(2, ONE), Derive(2, Manner.ROW, [(BELOW(0), ONE)])])
def test_a_row_of_one_box_is_unknown_in_its_sibling(step):
    line = form(poly(), [(0, 4)], [poly(x=1)])
    assert "no such row" in failure(line, [Split(1, 0, 1.0), step, propagation((1, 0, 1, 1), box=3)])


def test_a_substitution_in_one_box_leaves_its_sibling_alone():
    line = form(poly(), [(0, 4)], equal=[poly(-2, x=1)])
    steps = [Split(1, 0, 1.0), Substitute(3, [(0, 0)], [0]), propagation((0, -1, 0, 0), box=2)]
    assert not failure(line, [*steps, Leaf(2, inf), Leaf(3, -inf)])


def test_a_split_at_the_ends_minds_the_rows_of_definitions():
    """Moving x would leave the variable that it defines behind."""
    leaves = [Split(1, 0, None), Leaf(2, -inf), Leaf(3, -inf)]
    assert "in no row" in failure(form(poly(yy=1), [(-1, 1)], definitions=[("polynomial", poly(x=1))]), leaves)
    assert "in no row" in failure(form(poly(x=1), [(-1, 1)]), [Define(1, poly(x=1)), *leaves])
    assert not failure(form(poly(x=1), [(-1, 1)]), [Define(1, poly(x=1)), Restate(1, [0], []), *leaves])


def test_a_witness_is_checked_on_the_form_whatever_was_forgotten():
    unused_root = form(poly(x=1), [FREE], [poly(5, x=-1)], definitions=[("root", 0, 2)])
    forget = Restate(1, [0], [])
    assert not failure(unused_root, [forget, point(2, upper=2), END])
    assert "row 0" in failure(unused_root, [forget, point(6, upper=6), END])
    assert "may be negative" in failure(unused_root, [forget, point(-1, upper=-1), END])
    ray = Feasible(Ray(Point((Fraction(1),)), ((Fraction(-1),),)), -inf)
    assert "moves" in failure(unused_root, [forget, ray, END])
