"""An identity in the plain frame, where x = u within its bounds: what it proves, and the false steps beside it."""

import itertools
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from math import inf, nextafter

import numpy as np
import pytest

from bnb.certificate.steps import Leaf, Multipliers
from bnb.model.problem import Problem
from relaxations.core.identity import CLIQUE, Factor
from relaxations.core.polynomial import evaluate
from tests.checker.building import ABOVE, BELOW, CUTOFF, GAP, ROW, U, accepts, identity
from tests.checker.forms import failure, form, poly


def plain(*fields, **named):
    return replace(identity(*fields, **named), plain=True)


def refusal(problem, *identities, cutoff=inf, bound=-inf):
    return failure(problem, [Multipliers(1, cutoff, identities), Leaf(1, bound)])


def test_a_term_ranges_over_the_bounds_and_not_over_the_unit_box():
    problem = form(poly(xy=1, xx=-1), [(2, 3), (-5, 4)])
    assert not refusal(problem, plain(bound=-24), bound=-24)
    assert "not shown" in refusal(problem, plain(bound=nextafter(-24, 0)))


def test_a_bound_factor_is_the_distance_to_that_bound():
    problem, products = form(poly(xx=-1), [(2, 6)]), [(1, ABOVE(0), BELOW(0))]
    assert not refusal(problem, plain(products, bound=-36), bound=-36)
    assert "not shown" in refusal(problem, plain(products, bound=nextafter(-36, 0)))


def test_each_identity_of_a_step_has_its_own_frame():
    problem, square = form(poly(9, x=-6, xx=1), [(2, 6)]), [([[], [U(0)]], [[3, -1]])]
    in_x, in_u = plain(blocks=square, bound=0), identity(blocks=[([[], [U(0)]], [[1, 2]])], bound=0)
    assert not refusal(problem, in_u, in_x, in_u, bound=0)
    assert "identity 2" in refusal(problem, in_x, replace(in_x, plain=False))
    assert "identity 2" in refusal(problem, in_u, replace(in_u, plain=True))


def test_only_an_empty_box_is_shown_to_be_empty():
    apart, touching = (form({}, [(2, top), (2, 3)], [poly(-12, xy=1)]) for top in (3.5, 4))
    assert not refusal(apart, plain([(1, ROW(0))], bound=1.5, objective=False), bound=inf)
    assert "not shown" in refusal(touching, plain([(1, ROW(0))], bound=5e-324, objective=False))
    assert "only -inf is proved" in refusal(touching, plain([(1, ROW(0))], bound=0, objective=False), bound=inf)


@pytest.mark.parametrize("x", [(2, 10), (2, None), (None, 10), (None, None)])
def test_a_shrink_is_in_the_variable_itself(x):
    problem = form(poly(x=1, yy=1), [x, (2, 3)])
    assert not refusal(problem, plain(shrinks=[(0, 1, 5)]), cutoff=9)
    assert not refusal(problem, plain([(1, CUTOFF)], shrinks=[(0, 1, 5)], objective=False), cutoff=9)
    for wrong in (0, 1, nextafter(5, 0)), (0, 0, 5), (0, 1, -inf), (1, 0, 2.5):
        assert "does not imply" in refusal(problem, plain(shrinks=[wrong]), cutoff=9)


def test_a_fixed_variable_keeps_its_value():
    problem = form(poly(x=1), [(3, 3)])
    assert not refusal(problem, plain(bound=3, shrinks=[(0, 1, 2)]), cutoff=2.5, bound=inf)
    assert "does not imply" in refusal(problem, plain(shrinks=[(0, 1, 2)]), cutoff=3)
    assert "not shown" in refusal(problem, plain(bound=nextafter(3, 4)))


def test_a_square_term_counts_by_its_least_value_or_by_its_tangent():
    """The corrector uses the first. The tangent at 1 is far below the square at 0, and would not show the shrink."""
    problem = form(poly(x=-1, xx=4), [(0, 2)])
    assert not refusal(problem, plain(shrinks=[(0, 0, 1)]), cutoff=-1)
    assert not refusal(problem, plain(shrinks=[(0, 1, 1)]), cutoff=3)
    assert "does not imply" in refusal(problem, plain(shrinks=[(0, 1, nextafter(1, 0))]), cutoff=3)
    assert "does not imply" in refusal(problem, plain(shrinks=[(0, 0, 0.25)]), cutoff=-1 / 16)


def test_an_unbounded_variable_has_no_factor_and_no_least_value_on_its_open_side():
    problem = form(poly(xy=1), [(2, None), (1, 3)])
    assert not refusal(problem, plain([(1, ABOVE(0), ABOVE(1))], bound=2), bound=2)
    assert "needs a finite bound" in refusal(problem, plain([(1, BELOW(0))]))
    assert "not shown" in refusal(problem, plain([(2, ABOVE(0), ABOVE(1))], bound=-1e300))


@pytest.mark.parametrize(
    ("product", "message"),
    [
        ((1, GAP(0)), "a gap factor needs"),
        ((1, CLIQUE, ABOVE(0), ABOVE(1)), "no bound of a scaled variable"),
    ],
)
def test_what_holds_only_on_the_unit_box_is_refused(product, message):
    problem = form(poly(xy=1), [(-5, 5), (-5, 5)], integers=[0])
    assert not refusal(problem, identity([product]))
    assert message in refusal(problem, plain([product]))


@pytest.mark.parametrize("product", [(1, U(0)), (-1, ABOVE(0)), (1, ROW(0), U(0)), (-1, ROW(0))])
def test_a_product_needs_a_sign(product):
    assert "without a sign" in refusal(form(poly(x=1), [(-2, 3)], [poly(1, x=1)]), plain([product]))


def test_an_enclosure_of_the_other_frame_is_not_borrowed():
    problem, code = Problem("exp(x)", bounds={"x": (2, 3)}), Factor.ENCLOSURE.code(0)
    proof = replace(identity([(1, code)], bound=7), enclosures=np.array([[0, 0, 1, 0, 7, 0, 0, 2, 2, 3]], float))
    assert accepts(problem, Multipliers(1, inf, [proof]), bound=7)
    assert not accepts(problem, Multipliers(1, inf, [proof, replace(proof, plain=True)]))


def test_an_unknown_flag_is_refused():
    assert "unknown flag" in refusal(form(poly(x=1), [(0, 1)]), replace(identity(), plain=2))


def test_rescaled_rows_prove_no_more_than_the_rows():
    ends = [2 + Fraction(sign, 10**40 + k) for k in range(20) for sign in (1, -1)]
    rows = [{(x,): Fraction(1), (): -end} for x, end in enumerate(ends)]
    problem = form({(x,): Fraction(1) for x in range(40)}, [(1, 9)] * 40, rows)
    products = [(1, ROW(x)) for x in range(40)]
    for bound in 79, 80:
        assert not refusal(problem, plain(products, bound=bound), bound=bound)
    assert "not shown" in refusal(problem, plain(products, bound=nextafter(80, inf)))
    assert "does not imply" in refusal(problem, plain(products, shrinks=[(0, 1, 2)]), cutoff=80)
    assert "without a sign" in refusal(problem, plain([*products, (-1, ROW(0))]))


def test_no_accepted_claim_loses_a_point():
    draw, grid, seen = random.Random(4), [Fraction(k, 2) for k in range(-8, 9)], Counter()
    codes = [ROW(0), CUTOFF, *(kind(x) for kind in (ABOVE, BELOW, U, GAP) for x in (0, 1))]

    def polynomial():
        monomials = (tuple(sorted(draw.choices([0, 1], k=draw.randint(0, 3)))) for _ in range(draw.randint(1, 3)))
        return {monomial: Fraction(draw.choice([-2, -1, 1, 3])) for monomial in monomials}

    for _ in range(2500):
        ends = [
            [end if draw.random() < 0.85 else None for end in sorted(draw.choices(range(-3, 4), k=2))] for _ in "xy"
        ]
        objective, row, integers = polynomial(), polynomial(), [0] * (draw.random() < 0.3)
        cutoff, with_objective, kind = draw.randint(-6, 6), draw.random() < 0.6, draw.choice(["bound", "shrink"])
        products = [(draw.choice([-1, 1, 1, 2]), *draw.choices(codes, k=draw.randint(1, 2)))] * draw.randint(0, 1)
        bound, (x, side, value) = draw.randint(-6, 6), (draw.randrange(2), draw.randrange(2), draw.choice(grid))
        claim = {"bound": bound} if kind == "bound" else {"shrinks": [(x, side, value)]}
        proof = plain(products, objective=with_objective, **claim)
        if refusal(form(objective, ends, [row], integers=integers), proof, cutoff=cutoff):
            continue
        axes = [[t for t in grid if (low is None or low <= t) and (high is None or t <= high)] for low, high in ends]
        for point in itertools.product([t for t in axes[0] if t.denominator == 1 or not integers], axes[1]):
            if kind == "bound" and with_objective:
                assert evaluate(row, point) < 0 or evaluate(objective, point) >= min(bound, cutoff)
            elif bound > 0 if kind == "bound" else point[x] > value if side else point[x] < value:
                assert evaluate(row, point) < 0 or evaluate(objective, point) > cutoff
            else:
                continue
            seen[kind, with_objective] += 1
    assert len(seen) == 4 and min(seen.values()) > 30, seen
