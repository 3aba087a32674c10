"""Products of rows and bounds: each is what its reason says on every box, and no feasible point violates it."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from bnb.certificate.steps import Leaf, Multipliers
from relaxations.core import tuning
from relaxations.core.bounder import Request
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import evaluate
from relaxations.core.program import Program, Row
from relaxations.linear.bounder import LinearBounder
from relaxations.linear.lifting import Lifting
from relaxations.linear.reasons import polynomial_of
from relaxations.linear.row_products import RowProducts
from relaxations.linear.table import MEMBER, RowTable
from relaxations.solvers.highs import WarmLp
from tests.checker.forms import failure, form
from tests.linear.problems import certified, integer_problem, random_polynomial


def separated(seed):
    draw, size = random.Random(seed), 4
    objective = {m: c for m, c in random_polynomial(draw, size, 8, 2).items() if c}
    rows = [{(v,): Fraction(draw.choice((-2, -1, 1, 3))) for v in draw.sample(range(size), 3)} for _ in range(3)]
    rows = [Row(body | {(): Fraction(k)} if k else body, k == 0) for k, body in enumerate(rows)]
    program = Program(objective, tuple(rows), (False,) * size)
    lifting = Lifting(program, np.full(size, -2.0), np.full(size, 2.0), unlimited)
    table = RowTable(WarmLp(np.ones(len(lifting.monomials))))
    family = RowProducts(lifting, table, unlimited)
    family.separate(np.array([1, *[0] * size, *(draw.uniform(-40, 40) for _ in lifting.needs)]))
    return lifting, table, family


def bodies(lifting, table):
    for row in range(len(table)):
        entries, body = slice(*table.starts[row : row + 2]), {}
        for column, value in zip(table.columns[entries], table.values[entries]):
            body[lifting.monomials[column]] = body.get(lifting.monomials[column], 0) + Fraction(value)
        yield int(table.labels[MEMBER, row]), {m: c for m, c in body.items() if c}


@pytest.mark.parametrize("seed", range(10))
def test_on_each_box_every_row_is_its_reason_and_holds_at_the_feasible_points(seed):
    (lifting, table, family), draw = separated(seed), random.Random(seed)
    assert len(table)
    for visit in range(4):
        ends = [(draw.randint(-3, 0), draw.randint(0, 3)) for _ in range(4)]
        if visit == 2:
            table.keep(np.arange(len(table)) % 2 == 0)
        family.move_to(*np.array(ends, float).T.copy())
        points = list(product(*(range(low, high + 1) for low, high in ends)))
        for row in lifting.program.rows:
            points = [x for x in points if (value := evaluate(row.body, x)) == 0 or (value > 0 and not row.equality)]
        for member, body in bodies(lifting, table):
            assert body == polynomial_of(table.reasons[0](member, 0.0), lifting.program, math.inf)
            assert min(evaluate(body, x) for x in points) >= 0


def test_a_row_is_switched_off_while_a_bound_that_it_needs_is_infinite():
    _, table, family = separated(0)
    written = table.values.copy()
    family.move_to(np.full(4, -math.inf), np.full(4, math.inf))
    assert written.any() and not table.values.any()
    family.move_to(np.full(4, -2.0), np.full(4, 2.0))
    assert (table.values == written).all()


def test_the_checker_accepts_the_bound_of_a_product_and_nothing_better():
    """With a + b + c <= 1, x * (a + b) is at most x. McCormick's rows alone allow twice that."""
    one, box = Fraction(1), [(0, 1)] * 4
    objective, row = {(0,): one, (0, 1): -one, (0, 2): -one}, {(): one, (1,): -one, (2,): -one, (3,): -one}
    bounder = LinearBounder(Program(objective, (Row(row, False),), (False,) * 4), (), None)
    result = bounder.bound(Request(np.zeros(4), np.ones(4), math.inf, -1e-9, unlimited, keep_proof=True))
    assert -1e-9 < result.bound <= 0

    def refusal(identity):
        steps = [Multipliers(1, math.inf, [identity]), Leaf(1, identity.bound)]
        return failure(form(objective, box, [row]), steps, identity.bound)

    proof = result.identities[-1]
    assert not refusal(proof)
    assert "not shown" in refusal(replace(proof, bound=0.001))
    assert "negative multiplier" in refusal(replace(proof, weights=[-weight for weight in proof.weights]))


@pytest.mark.parametrize("least_gain", [0, 2], ids=["kept", "withdrawn"])
def test_solves_with_products_get_the_optimum_that_enumeration_finds(least_gain, tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "ROW_PRODUCT_SHARE", tuning.Share(10, opening=1e9))
    monkeypatch.setattr(tuning, "ROW_PRODUCT_GAIN", least_gain)
    monkeypatch.setattr(tuning, "CUT_MAX_VARIABLES", 0)
    added = 0
    for seed in range(100, 112):
        problem, optimum = integer_problem(seed, 2)
        result, _ = certified(problem, tmp_path, statistics=True)
        assert result.status in ("optimal", "infeasible") and result.lower <= optimum <= result.upper
        added += sum(entry.gain for entry in result.statistics if entry.name == "products of rows")
    assert added
