"""Every row of the relaxation is the product that its identity names, to within its radii."""

import itertools
import math
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relaxations.core.identity import CLIQUE, KINDS, Factor
from relaxations.core.packing import pack
from relaxations.core.polynomial import combine, multiply
from relaxations.core.program import Program, Row
from relaxations.corrector.interface import Dual
from relaxations.dense import triangles
from relaxations.dense.layout import MatrixFrame
from relaxations.dense.quadratics import Quadratics
from relaxations.dense.relaxation import DenseRelaxation, QuadraticProgram
from tests.dense.problems import padded, polynomial

ONE = {(): Fraction(1)}


def in_frame(body, lower, upper):
    x = [
        combine([((Fraction(high) + Fraction(low)) / 2, ONE), ((Fraction(high) - Fraction(low)) / 2, {(i,): 1})])
        for i, (low, high) in enumerate(zip(lower, upper))
    ]
    factors = {monomial: [ONE, ONE, *(x[i] for i in monomial)][-2:] for monomial in body}
    return combine((c, multiply(*factors[monomial])) for monomial, c in body.items())


def assert_encloses(frame, columns, values, radii, exact):
    names = [(), *((int(i),) for i in frame.variables)]
    monomials = [names[j] + names[i] for i in range(frame.order) for j in range(i + 1)]
    held = {monomials[column]: (value, radius) for column, value, radius in zip(columns, values, radii)}
    assert list(columns) == sorted(set(columns))
    for monomial in held.keys() | exact.keys():
        value, radius = held.get(monomial, (0.0, 0.0))
        assert abs(Fraction(value) - exact.get(monomial, 0)) <= radius


ends = st.one_of(st.floats(-10, 10), st.floats(-1e60, 1e60), st.floats(-1e-200, 1e-200), st.sampled_from([-1.0, 1.0]))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.tuples(ends, ends).map(sorted), min_size=1, max_size=4), st.integers(0, 999), st.integers(-400, 100))
def test_framing_encloses_the_exact_coefficients(box, seed, exponent):
    lower, upper = np.array(box).T
    body = combine([(Fraction(10) ** exponent, polynomial(random.Random(seed), len(box)))])
    frame = MatrixFrame(lower, upper)
    rows = Quadratics([body]).in_frame(frame)
    assert_encloses(frame, rows.columns, rows.values, rows.radii, in_frame(body, lower, upper))


def factor(code, program, lower, upper):
    index, kind = divmod(code, KINDS)
    if kind == Factor.ROW:
        return in_frame(program.rows[index].body, lower, upper)
    if kind == Factor.INTEGER_GAP:
        k = math.floor((lower[index] + upper[index]) / 2)
        return in_frame({(index, index): 1, (index,): -2 * k - 1, (): k * (k + 1)}, lower, upper)
    one, u = {Factor.ONE: (1, 0), Factor.ABOVE_LOWER: (1, 1), Factor.BELOW_UPPER: (1, -1), Factor.COORDINATE: (0, 1)}[
        kind
    ]
    return combine([(one, ONE), (u, {(index,): 1})])


def clique(factors):
    terms = [combine([(1, each), (-1, ONE)]) for each in factors] + [ONE] * (len(factors) % 2 == 0)
    return combine([(len(factors) // 2, ONE), *((1, multiply(a, b)) for a, b in itertools.combinations(terms, 2))])


@pytest.mark.parametrize("seed", range(3))
def test_each_row_is_its_product_of_factors(seed):
    rng = random.Random(seed)
    rows = tuple(Row(polynomial(rng, 6, degree), equality) for degree in (2, 1) for equality in (False, True))
    program = Program(polynomial(rng, 6), rows, (True, False, True, True, False, False))
    lower, upper = np.array([-3, 0.1, 0, -5, 0.7, -0.3]), np.array([1, 0.1, 1, -2, 1.9, 0.4])
    relaxation = DenseRelaxation(QuadraticProgram(program), MatrixFrame(lower, upper))
    x = np.random.default_rng(seed).uniform(-3, 3, relaxation.frame.width)
    relaxation.renew_cuts(x, np.zeros(relaxation.sdp.rows))
    pentagons = [[0, 2, 5, 6, 11], [1, 3, 4, 8, 10], [2, 5, 7, 8, 10]]
    relaxation.use_cuts(relaxation.cuts._replace(cliques=padded(pentagons)))
    sdp = relaxation.sdp
    assert all(map(len, relaxation.cuts))
    for row, weights in enumerate(np.eye(sdp.linear_rows)):
        identity = relaxation.identity(Dual(weights, np.zeros(1, np.int32), np.zeros(0)), True, 0.0)
        parts = []
        for weight, codes in zip(identity.weights, identity.products.tolist()):
            factors = [factor(code, program, lower, upper) for code in codes if code not in (0, CLIQUE)]
            parts.append((Fraction(weight), clique(factors) if codes[0] == CLIQUE else reduce(multiply, factors)))
            signless = any(k % KINDS == Factor.ROW and rows[k // KINDS].equality for k in codes)
            assert signless == (row < sdp.equalities)
            assert signless or all(k % KINDS != Factor.COORDINATE for k in codes)
        at = slice(sdp.starts[row], sdp.starts[row + 1])
        assert_encloses(relaxation.frame, sdp.columns[at], sdp.values[at], sdp.radii[at], combine(parts))


def slacks(keys, x):
    columns, values = triangles.entries(keys)
    return (values * x[columns]).reshape(-1, 4).sum(axis=1)


def all_triangles(order):
    signed = itertools.product(itertools.combinations(range(order), 3), itertools.product((0, 1), repeat=3))
    indices, negated = map(np.array, zip(*signed))
    return np.unique(triangles.keys_of(indices, negated))


def test_triangles_hold_at_every_corner_and_are_tight():
    keys = all_triangles(5)
    assert len(keys) == 4 * math.comb(5, 3)
    assert (triangles.keys_of(*triangles.corners(keys)) == keys).all()
    corners = [np.array([1.0, *u]) for u in itertools.product((-1, 1), repeat=4)]
    assert (np.min([slacks(keys, pack(np.outer(u, u))) for u in corners], axis=0) == 0).all()


def test_separation_finds_the_worst_triangle_that_is_not_known():
    x, keys = np.random.default_rng(0).uniform(-1, 1, 36), all_triangles(8)
    x[0] = 1
    worst = keys[np.argsort(slacks(keys, x))]
    found, violations = triangles.most_violated(x, 8, np.sort(worst[:3]), 0.1)
    assert violations == pytest.approx(-slacks(found, x))
    assert found[violations.argmax()] == worst[3]
    assert violations.min() > 0.1
