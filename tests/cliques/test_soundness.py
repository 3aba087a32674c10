"""What the SDP on cliques gives the corrector, and what it makes of any dual, against exact rationals."""

import itertools
import math
import random
from fractions import Fraction
from functools import reduce
from operator import mul

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from relaxations.cliques.monomials import Monomials

from relaxations.cliques.facts import CUTOFF, ONE, Facts, row, sides
from relaxations.cliques.first_order import first_order
from relaxations.cliques.parts import Parts
from relaxations.cliques.polynomials import LARGEST, tabulated
from relaxations.cliques.relaxation import CliqueRelaxation
from relaxations.cliques.second_order import SecondOrder
from relaxations.cliques.structure import Structure
from relaxations.core.bounder import Request
from relaxations.core.identity import Factor
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import combine, evaluate, multiply
from relaxations.core.program import Program, Row
from relaxations.core.rounding import round_up
from relaxations.corrector.interface import Dual
from relaxations.corrector.safe_bound import SafeBound
from relaxations.solvers.interface import Goal
from relaxations.solvers.sparse import method
from tests.cliques.planted import assert_proved, planted, ring
from tests.programs import SIZE, coefficients, monomials, polynomials

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
moderate = st.floats(-LARGEST, LARGEST) | st.floats(-9, 9) | st.sampled_from([5e-324, -1e-170, 1e-110, 0.1])
factors = st.dictionaries(monomials, coefficients | moderate.map(Fraction), max_size=5)


def spelled(table, numbers):
    return [tuple(sorted(v for v in line if v >= 0)) for line in table.variables(numbers).tolist()]


def assert_within(polynomial, stored, values, radii):
    assert len(set(stored)) == len(stored) and {m for m, c in polynomial.items() if c} <= set(stored)
    for monomial, value, radius in zip(stored, values, radii):
        assert abs(polynomial.get(monomial, 0) - Fraction(value)) <= Fraction(radius)


def assert_enclosed(lines, exact):
    matrix, radii = lines.enclosure()
    for polynomial, at in zip(exact, itertools.starmap(slice, itertools.pairwise(matrix.indptr)), strict=True):
        assert_within(polynomial, spelled(lines.monomials, matrix.indices[at]), matrix.data[at], radii[at])


ALMOST_HALF_A_STEP = Fraction(1, 2**53) - Fraction(1, 2**80)


@seeded
@given(st.lists(factors, min_size=1, max_size=4), factors)
@example([{(0,): 1 + ALMOST_HALF_A_STEP}] * 4, {})
@example([{(): Fraction(c)} for c in (1e-170, 1e-170, LARGEST, LARGEST)], {})
@example([{(0,): Fraction(1, 3)}], {(0,): Fraction(-1 / 3)})
def test_an_enclosure_holds_the_exact_coefficients(multiplied, added):
    table = Monomials(SIZE)
    lines = reduce(mul, (tabulated(table, [factor]) for factor in multiplied)) + tabulated(table, [added])
    assert_enclosed(lines, [combine([(1, reduce(multiply, multiplied)), (1, added)])])


def test_an_enclosure_counts_each_rounding_of_a_long_sum():
    """Every term after the first is lost."""
    table, terms = Monomials(1), [{(0,): Fraction(1)}, *[{(0,): ALMOST_HALF_A_STEP}] * 14]
    lines = [tabulated(table, [term]) for term in terms]
    assert_enclosed(sum(lines[1:], lines[0]), [combine((1, term) for term in terms)])


@seeded
@given(polynomials, polynomials, st.lists(st.tuples(moderate, moderate), min_size=SIZE, max_size=SIZE), moderate)
def test_each_code_names_its_fact(objective, body, ends, cutoff):
    facts = Facts(Program(objective, (Row({}, True), Row(body, False)), (False,) * SIZE))
    exact = {ONE: {(): 1}, row(0): {}, row(1): body, CUTOFF: combine([(-1, objective), (Fraction(cutoff), {(): 1})])}
    for x, (low, high) in enumerate(map(sorted, ends)):
        exact |= zip(sides(x), [{(x,): 1, (): -Fraction(low)}, {(x,): -1, (): Fraction(high)}])
    box = Request(*np.sort(ends).T, cutoff, cutoff, unlimited)
    assert_enclosed(facts.on_box(np.array(list(exact)), box), exact.values())


@seeded
@given(
    st.lists(st.lists(st.integers(0, SIZE - 1), max_size=9), min_size=1, max_size=6),
    st.lists(st.tuples(*[moderate | st.floats(allow_nan=False)] * 2), min_size=SIZE, max_size=SIZE),
)
def test_a_range_holds_its_monomial(wanted, ends):
    table, (lower, upper), largest = Monomials(SIZE), np.sort(ends).T.copy(), np.finfo(float).max
    lower, upper = np.minimum(lower, largest), np.maximum(upper, -largest)
    tabulated(table, [dict.fromkeys(map(tuple, wanted), 1.0)])
    least, most = table.ranges(lower, upper).tolist()
    axes = [np.clip([low, 0, high], max(low, -largest), min(high, largest)) for low, high in zip(lower, upper)]
    for point in itertools.product(*({*map(Fraction, axis)} for axis in axes)):
        for number, monomial in enumerate(spelled(table, np.arange(table.count))):
            assert least[number] <= math.prod(point[x] for x in monomial) <= most[number]


def test_a_monomial_keeps_one_number_while_the_table_grows():
    draw, table, numbers = random.Random(1), Monomials(100_000), {}
    variables = [*range(8), *draw.sample(range(100_000), 200)]
    for _ in range(4):
        pairs = [[tuple(draw.choices(variables, k=draw.randint(0, 8))) for _ in "ab"] for _ in range(5000)]
        left, right = (tabulated(table, [{pair[k]: 1.0} for pair in pairs]) for k in (0, 1))
        found = (left * right).numbers
        assert spelled(table, found) == [tuple(sorted(a + b)) for a, b in pairs]
        numbers |= zip(spelled(table, found), found.tolist())
    assert table.count > 2**18
    assert tabulated(table, [dict.fromkeys(numbers, 1.0)]).numbers.tolist() == list(numbers.values())


def test_too_high_a_degree_is_refused():
    power = tabulated(Monomials(1), [{(0,) * 129: 1.0}])
    with pytest.raises(OverflowError):
        power * power


@pytest.mark.parametrize("seed", range(12))
def test_each_linear_row_encloses_the_product_that_its_identity_names(seed):
    program, lower, upper, _ = planted(seed)
    structure, facts = Structure(program, set(range(program.size)), unlimited), Facts(program)
    request = Request(lower, upper, math.inf, math.inf, unlimited)
    relaxation = CliqueRelaxation(facts, structure.dependents, first_order(structure), request)
    sdp, exact = relaxation.sdp, {ONE: {(): 1}} | {row(k): each.body for k, each in enumerate(program.rows)}
    for x, (low, high) in enumerate(zip(lower, upper)):
        exact |= zip(sides(x), [{(x,): 1, (): -Fraction(low)}, {(x,): -1, (): Fraction(high)}])
        exact[Factor.COORDINATE.code(x)] = {(x,): 1}
    names = spelled(facts.monomials, np.arange(len(sdp.cost)))
    assert_within(program.objective, names, sdp.cost, sdp.cost_radii)
    for weights, ends in zip(np.eye(sdp.linear_rows), itertools.pairwise(sdp.starts)):
        (codes,) = relaxation.identity(Dual(weights, 0 * sdp.blocks, np.zeros(0)), False, 0.0, []).products
        at, product = slice(*ends), reduce(multiply, map(exact.get, codes))
        assert_within(product, [names[column] for column in sdp.columns[at]], sdp.values[at], sdp.radii[at])


def spoiled(Y, draw):
    yield Y
    yield Y * draw.normal(1, 0.05, len(Y))
    yield np.where(draw.random(len(Y)) < 0.2, draw.choice([0, math.nan, math.inf, -1], len(Y)), Y)
    yield Y * draw.choice([1e-190, 1e190])


@np.errstate(all="ignore")
def test_whatever_the_dual_the_checker_finds_what_the_corrector_claims():
    draw, shrinks, twins = np.random.default_rng(0), 0, 0
    for program, lower, upper, point in [ring(), *map(planted, range(60))]:
        cutoff = round_up(evaluate(program.objective, point))
        structure = Structure(program, set(range(program.size)), unlimited)
        parts, second = first_order(structure), SecondOrder(structure)
        for variables in second.neighbourhoods()[:1]:
            parts |= second.parts(second.steps(variables)[-1])
        parts |= Parts(inequalities={(CUTOFF, ONE): None})
        twins += any(block.twin for block in parts.blocks)
        request = Request(lower, upper, cutoff, math.inf, unlimited, keep_proof=True)
        relaxation = CliqueRelaxation(Facts(program), structure.dependents, parts, request)
        for Y in spoiled(method.solve(relaxation.reduction.sdp, Goal(1e-4)).Y, draw):
            safe = SafeBound(request, np.zeros(program.size, bool))
            for with_objective in True, False:
                safe.apply(relaxation, relaxation.dual_of(Y, with_objective), with_objective)
            assert_proved(program, request, safe.result, point)
            shrinks += sum(len(identity.shrinks) for identity in safe.result.identities)
    assert shrinks > 15 and twins


def relaxed(lower, upper):
    program = Program({(0, 0): Fraction(1)}, (), (False,))
    request = Request(np.array([lower]), np.array([upper]), 1.0, 1.0, unlimited)
    return CliqueRelaxation(Facts(program), {}, first_order(Structure(program, {0}, unlimited)), request)


@seeded
@given(st.tuples(moderate, moderate).map(sorted), moderate)
@example([0.0, 1e30], 1e290)
@np.errstate(all="ignore")
def test_a_slope_along_u_is_never_too_steep(ends, slope):
    (found,) = relaxed(*ends).at_coordinates(np.array([0, slope, 0]))
    exact = Fraction(slope) * (Fraction(ends[1]) - Fraction(ends[0])) / 2
    assert min(exact, 0) <= float(found) <= max(exact, 0)
