import itertools
import math
import random
from fractions import Fraction
from functools import reduce
from math import inf, nan, nextafter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bnb.certificate.steps import Leaf, Multipliers, Split
from bnb.checker.replay import CertificateRejected
from bnb.model.exact import Constraint, Model, Variable
from bnb.model.problem import Problem
from relaxations.core.polynomial import combine, evaluate, multiply
from relaxations.core.rounding import round_down
from tests.checker.building import ABOVE, BELOW, CUTOFF, GAP, ROW, U, accepts, check, identity, propagation
from tests.checker.forms import failure, form


def holds(model, *identities, cutoff=inf, bound=-inf):
    return accepts(model, Multipliers(1, cutoff, identities), bound=bound)


def test_only_an_equality_takes_a_negative_or_signless_multiplier():
    for relation, allowed in ("==", True), (">=", False):
        model = Problem("-x", [f"x {relation} 1"], bounds={"x": (0, 2)})
        assert holds(model, identity([(-1, ROW(0))], bound=-1), bound=-1) == allowed
        assert holds(model, identity([(1, ROW(0), U(0))])) == allowed
        assert not holds(model, identity([(-1, ABOVE(0))]))
        assert not holds(model, identity([(-1,)]))
        assert not holds(model, identity([(1, U(0))]))


def test_a_positive_bound_without_the_objective_empties_the_box():
    apart, touching = (Problem("x", ["x + y >= 1", f"x + y <= {top}"]) for top in (0.5, 1))
    products = [(1, ROW(0)), (1, ROW(1))]
    assert holds(apart, identity(products, bound=0.5, objective=False), bound=inf)
    assert not holds(apart, identity(products, bound=0.75, objective=False))
    assert holds(touching, identity(products, bound=0, objective=False))
    assert not holds(touching, identity(products, bound=0, objective=False), bound=0)


def test_a_free_variable_needs_its_terms_to_cancel_exactly():
    model = Problem("x", ["3*x >= 1"])
    assert holds(model, identity([(Fraction(1, 3), ROW(0))], bound=0.33), bound=0.33)
    assert not holds(model, identity([(1 / 3, ROW(0))], bound=-1e300))
    assert holds(Problem("x^2 - 2*x"), identity(blocks=[([[], [U(0)]], [[1, -1]])], bound=-1))
    assert holds(Problem("x^2*y^4 + 1"), identity(bound=1))
    assert not holds(Problem("x^2*y^3 + 1"), identity(bound=-1e300))


def test_a_half_bounded_variable_keeps_its_own_coordinates():
    model = Problem("x^2 + x", bounds={"x": (2, None)})
    assert holds(model, identity(bound=6))
    assert holds(model, identity([(1, ABOVE(0), ABOVE(0)), (5, ABOVE(0))], bound=6))
    assert not holds(model, identity(bound=nextafter(6, 7)))
    assert not holds(model, identity([(1, BELOW(0))]))


def test_the_gap_factor_is_for_bounded_integers():
    proof = identity([(1, GAP(0))], bound=2)
    assert holds(Problem("x^2 + 3*x + 4", bounds={"x": (-4, 1)}, integers=["x"]), proof, bound=2)
    assert not holds(Problem("x^2 + 3*x + 4", bounds={"x": (-4, 1)}), proof)
    assert not holds(Problem("x^2 - x + 2", integers=["x"]), proof)


@pytest.mark.parametrize("x", [(None, None), (0, None), (-8, 8)])
def test_a_shrink_follows_from_the_linear_term(x):
    model = Problem("x + y^2", bounds={"x": x, "y": (-1, 1)})
    assert holds(model, identity(shrinks=[(0, 1, 3)]), cutoff=3)
    assert holds(model, identity([(1, CUTOFF)], shrinks=[(0, 1, 3)], objective=False), cutoff=3)
    assert not holds(model, identity(shrinks=[(0, 1, nextafter(3, 0))]), cutoff=3)
    assert not holds(model, identity(shrinks=[(0, 0, 3)]), cutoff=3)
    assert not holds(model, identity(shrinks=[(1, 1, 0.5)]), cutoff=3)
    assert not holds(model, identity(shrinks=[(0, 1, 3)]))
    assert not holds(model, identity([(1, CUTOFF)], objective=False))


def test_a_shrink_must_keep_points_that_meet_the_cutoff():
    for x in (1, 2), (1, 1):
        model = Problem("x", bounds={"x": x})
        assert holds(model, identity(shrinks=[(0, 1, 0.5)]), cutoff=0.75, bound=inf)
        assert not holds(model, identity(shrinks=[(0, 1, 0.5)]), cutoff=1)
    assert not holds(Problem("x + y"), identity(shrinks=[(0, 1, 3)]), cutoff=3)
    assert not holds(Problem("y^2", ["x <= 9"]), identity(shrinks=[(0, 1, 3)]), cutoff=0)


def test_an_integer_shrink_is_rounded():
    model = Problem("-x", bounds={"x": (0, 9)}, integers=["x"])
    assert holds(model, identity(shrinks=[(0, 0, 3)]), cutoff=-2.5)
    assert not holds(model, identity(shrinks=[(0, 0, 3)]), cutoff=-2)


def test_shrinks_take_effect_after_the_last_identity():
    model = Problem("x", ["x >= 1"], bounds={"x": (0, 4)})
    shrink = identity([(1, ROW(0))], shrinks=[(0, 0, 1)], objective=False)
    assert not holds(model, shrink, identity(bound=1))
    assert accepts(model, Multipliers(1, inf, [shrink]), propagation((-1, -1, 1, 1)), bound=1)


def test_children_inherit_a_bound():
    steps = [Multipliers(1, inf, [identity(bound=1), identity(bound=0)]), Split(1, 0, 2.0), Leaf(2, 1), Leaf(3, 1)]
    assert check(Problem("x", bounds={"x": (1, 4)}), steps, "stalled", 1).lower == 1


def test_degree_200_is_within_the_limits():
    model = Problem(" + ".join(f"{math.comb(200, k)}*x^{k}" for k in range(1, 201)), bounds={"x": (0.1, 0.1001)})
    assert holds(model, identity([(1e-3, CUTOFF, ABOVE(0))], [([[], [U(0)] * 100], [[1, 1]])], bound=1e8), cutoff=2e8)


WIDE = Problem("x0", [" + ".join(f"x{i}" for i in range(60)) + " >= 1"], bounds={f"x{i}": (0, 1) for i in range(60)})


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (identity([(1, ROW(1))]), "no such row"),
        (identity([(1, ROW(-1))]), "no such row"),
        (identity([(1, ABOVE(60))]), "no such factor"),
        (identity([(1, ABOVE(-1))]), "no such factor"),
        (identity([(1, 7)]), "no such factor"),
        (identity([(1, 16)]), "no such factor"),
        (identity([(nan, ROW(0))]), "NaN"),
        (identity([(inf, ROW(0))]), "infinite"),
        (identity(bound=inf), "at least inf"),
        (identity(blocks=[([[ROW(0)]], [[1]])]), "non-coordinate"),
        (identity(blocks=[([[U(0)]], [[1, 1]])]), "too many or too few"),
        (identity(shrinks=[(60, 0, 1)]), "no such variable"),
        (identity([(1, *[ROW(0)] * 30)]), "--effort"),
        (identity([(1, *[ABOVE(0)] * 600)]), "too large"),
        (identity(blocks=[([[U(0)]] * 2000, [[1] * 2000])]), "--effort"),
        (identity([(Fraction(1, 3**50000), ROW(0))]), "too large"),
        (identity([(Fraction(1, 2**20000 + k), ROW(0)) for k in range(20)]), "--effort"),
    ],
)
def test_a_malformed_or_absurd_identity_is_refused(wrong, message):
    with pytest.raises(CertificateRejected, match=f"box 1, identity 1: .*{message}"):
        check(WIDE, [Multipliers(1, inf, [wrong]), Leaf(1, -inf)], effort=0.02)


doubles = st.floats(-8, 8)
monomials = st.lists(st.integers(0, 2), max_size=3).map(lambda variables: tuple(sorted(variables)))
polynomials = st.dictionaries(monomials, st.fractions(-5, 5, max_denominator=30).filter(bool), max_size=4)
codes = st.sampled_from([ROW(0), CUTOFF, *(kind(i) for kind in (ABOVE, BELOW) for i in range(3))])
blocks = st.lists(monomials, min_size=1, max_size=3).flatmap(
    lambda basis: st.tuples(st.just(basis), st.lists(st.tuples(*[doubles] * len(basis)), max_size=3))
)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.tuples(*[st.tuples(doubles, doubles).map(sorted)] * 3),
    polynomials,
    polynomials,
    doubles,
    st.lists(
        st.tuples(st.floats(0, 4) | st.fractions(0, 4, max_denominator=9), st.lists(codes, max_size=3)), max_size=4
    ),
    st.lists(blocks, max_size=2),
)
def test_the_bound_accepted_is_that_of_plain_rational_arithmetic(box, objective, row, cutoff, products, squares):
    one = {(): Fraction(1)}
    box = [tuple(map(Fraction, ends)) for ends in box]
    x = [{(): (low + high) / 2, (i,): (high - low) / 2} for i, (low, high) in enumerate(box)]

    def shifted(polynomial):
        return combine((c, reduce(multiply, [x[i] for i in monomial], one)) for monomial, c in polynomial.items())

    factors = {ROW(0): shifted(row), CUTOFF: combine([(Fraction(cutoff), one), (-1, shifted(objective))])}
    factors |= {kind(i): {(): 1, (i,): sign} for kind, sign in [(ABOVE, 1), (BELOW, -1)] for i in range(3)}
    parts = [(-Fraction(weight), reduce(multiply, map(factors.get, codes), one)) for weight, codes in products]
    for basis, vectors in squares:
        roots = [combine((Fraction(c), {m: 1}) for c, m in zip(vector, basis)) for vector in vectors]
        parts += [(-1, multiply(root, root)) for root in roots]
    residual = combine([(1, shifted(objective)), *parts])
    least = residual.pop((), 0)
    least += sum(min(c, 0) if all(m.count(i) % 2 == 0 for i in m) else -abs(c) for m, c in residual.items())

    model = Model(tuple(Variable("x", *ends) for ends in box), objective, (Constraint("row", row, Fraction(0)),))
    products = [(weight, *codes) for weight, codes in products]
    squares = [([list(map(U, m)) for m in basis], vectors) for basis, vectors in squares]
    best = round_down(least)
    assert holds(model, identity(products, squares, best), cutoff=cutoff, bound=best)
    assert not holds(model, identity(products, squares, math.nextafter(best, inf)), cutoff=cutoff)


@pytest.mark.parametrize("signs", [(1,), (-1,), (1, -1)])
@pytest.mark.parametrize("rank", [1, 3, 4, 7])
def test_a_gram_matrix_of_the_largest_entries_is_exact(signs, rank):
    """The variables are free, so any wrong entry would leave a term without a bound."""
    vector = [2**40 - 1, *(sign * (2**40 - 1) for sign in signs)]
    terms = multiply(*[{(): vector[0]} | {(k,): c for k, c in enumerate(vector[1:])}] * 2)
    model = Model((Variable("x", None, None),) * len(signs), combine([(Fraction(rank), terms)]), ())
    block = [[], *([U(k)] for k in range(len(signs)))], [vector] * rank
    assert holds(model, identity(blocks=[block], bound=0), bound=0)
    assert not holds(model, identity(blocks=[block], bound=5e-324))


def test_rows_with_unlike_denominators_cost_little_and_still_tie():
    """The rows are x >= 1/d, and x >= 1 - 1/d for the next variable. So the sum of the variables is at least 150."""
    ends = [end for k in range(150) for end in (Fraction(1, 10**18 + k), 1 - Fraction(1, 10**18 + k))]
    rows = [{(x,): Fraction(1), (): -end} for x, end in enumerate(ends)]
    problem = form({(x,): Fraction(1) for x in range(300)}, [(0, 1)] * 300, rows)

    def refusal(bound, effort=1.0):
        proof = identity([(1, ROW(x)) for x in range(300)], bound=bound)
        return failure(problem, [Multipliers(1, inf, [proof]), Leaf(1, bound)], effort=effort)

    assert not refusal(150) and "not shown" in refusal(nextafter(150, inf))
    assert not refusal(nextafter(150, 0), 0.015) and "--effort" in refusal(150, 0.015)


def test_coordinates_have_a_sign_only_in_pairs():
    model = Problem("x*y^2 - y^2", bounds={"x": (1, None)})
    assert holds(model, identity([(1, U(1), ABOVE(0), U(1))], bound=0), bound=0)
    assert not holds(model, identity([(-1, U(1), U(1))]))
    assert not holds(model, identity([(1, U(0), U(1))]))
    assert not holds(model, identity([(1, U(1), U(1), U(1))]))
    assert not holds(model, identity([(1, U(0), U(0), U(0), U(1))]))


def test_a_square_term_bounds_an_unbounded_variable():
    model = Problem("x^2 - 2*x + y^2")
    assert holds(model, identity(shrinks=[(0, 0, -1), (0, 1, 3)]), cutoff=3)
    for wrong in (0, 0, nextafter(-1, 0)), (0, 1, nextafter(3, 0)), (0, 1, -1), (0, 0, 3), (0, 1, -inf), (1, 1, 1.9):
        assert not holds(model, identity(shrinks=[wrong]), cutoff=3)
    assert not holds(Problem("x - x^2"), identity(shrinks=[(0, 1, 0)]), cutoff=0)
    beyond_two = Problem("x^2", bounds={"x": (2, None)})
    assert holds(beyond_two, identity(shrinks=[(0, 1, 3)]), cutoff=9)
    assert not holds(beyond_two, identity(shrinks=[(0, 1, nextafter(3, 0))]), cutoff=9)


def test_squares_take_only_a_multiplier_that_has_a_sign():
    model = Problem("x*y^2 - 2*x*y + x + z^2", ["x >= 0"])
    squares = [([[], [U(1)]], [[1, -1]]), ([[U(2)]], [[1]])]
    assert holds(model, identity(blocks=squares, multipliers=[[ROW(0)], []], bound=0), bound=0)
    assert not holds(model, identity(blocks=squares, multipliers=[[], [ROW(0)]], bound=0))
    assert holds(model, identity(blocks=squares, multipliers=[[U(0), U(0)], []]))
    for signed in [U(0)], [ROW(0), U(0)], [U(0), U(1)]:
        with pytest.raises(CertificateRejected, match="without a sign"):
            check(model, [Multipliers(1, inf, [identity(blocks=squares, multipliers=[signed, []])]), Leaf(1, -inf)])


def test_each_shrink_of_an_identity_sees_the_whole_frame():
    bounded = Problem("x + y", bounds={"x": (0, 4), "y": (0, 4)})
    assert holds(bounded, identity(shrinks=[(0, 1, 3), (1, 1, 3)]), cutoff=3)
    assert not holds(bounded, identity(shrinks=[(0, 1, 3), (1, 1, 2)]), cutoff=3)
    beyond_two = Problem("x^2 + y", bounds={"x": (2, None), "y": (0, None)})
    assert holds(beyond_two, identity(shrinks=[(0, 1, 3), (1, 1, 5)]), cutoff=9)
    assert not holds(beyond_two, identity(shrinks=[(0, 1, 3), (1, 1, nextafter(5, 0))]), cutoff=9)


def test_an_absurd_power_of_an_unbounded_variable_is_refused():
    model = Problem("x", ["x^1000 >= 0"], bounds={"x": (5e-324, None)})
    with pytest.raises(CertificateRejected, match="--effort"):
        check(model, [Multipliers(1, inf, [identity([(1, *[ROW(0)] * 100)])]), Leaf(1, -inf)], effort=0.02)


def test_no_accepted_shrink_loses_a_point_within_the_cutoff():
    rng, grid, cuts = random.Random(2), [Fraction(k, 2) for k in range(-6, 7)], 0
    for _ in range(1000):
        ends = [(rng.choice([None, -2, -1, 0]), rng.choice([None, 0, 1, 2])) for _ in "xy"]
        integer = rng.random() < 0.3
        variables = [Variable("v", *(e if e is None else Fraction(e) for e in pair), integer) for pair in ends]
        monomials = [tuple(sorted(rng.choices([0, 1], k=rng.randint(1, 3)))) for _ in range(rng.randint(1, 3))]
        objective = {monomial: Fraction(rng.choice([-1, 1, 2])) for monomial in monomials}
        cutoff = rng.randint(-2, 2)
        shrinks = [(rng.randrange(2), rng.randrange(2), rng.choice(grid)) for _ in range(rng.randint(1, 2))]
        if not holds(Model(tuple(variables), objective, ()), identity(shrinks=shrinks), cutoff=cutoff):
            continue
        axes = [[t for t in grid if (low is None or low <= t) and (high is None or t <= high)] for low, high in ends]
        for x in itertools.product(*axes):
            removed = any(x[at] > value if side else x[at] < value for at, side, value in shrinks)
            if removed and not (integer and any(t.denominator > 1 for t in x)):
                cuts += 1
                assert evaluate(objective, x) > cutoff, (variables, objective, cutoff, shrinks)
    assert cuts > 1000


def test_a_term_of_the_highest_degree_that_a_model_may_have_is_within_the_limits():
    assert holds(Problem("x^1000 - x", bounds={"x": (0.5, 1)}), identity(bound=-3), bound=-3)
