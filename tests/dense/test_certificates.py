"""Whole searches with the dense bounder: the answer is the exact optimum's enclosure, and the checker accepts it."""

import itertools
import random
from fractions import Fraction

import pytest

from bnb.certificate.checking import check_certificate
from bnb.model.exact import Constraint, Model, Variable
from bnb.search import processor
from bnb.search.run import solve_model
from bnb.settings import Settings
from bnb.support.status import Status
from relaxations.core import tuning
from relaxations.core.polynomial import combine, multiply
from relaxations.core.program import Program, Row
from relaxations.corrector import fast
from relaxations.dense import relaxation
from relaxations.dense.bounder import DenseBounder
from tests.dense.problems import concave_program, convex_program, feasible_values, integer_program


@pytest.fixture
def certify(monkeypatch, tmp_path):
    monkeypatch.setattr(processor, "bounder_for", lambda program, *_: DenseBounder(program, fast.correct))

    def run(program, lower, upper):
        variables = zip(map(Fraction, lower), map(Fraction, upper), program.integer)
        model = Model(
            tuple(Variable(f"x{i}", *variable) for i, variable in enumerate(variables)),
            program.objective,
            tuple(
                Constraint(f"c{i}", row.body, Fraction(0), Fraction(0) if row.equality else None)
                for i, row in enumerate(program.rows)
            ),
        )
        result = solve_model(model, Settings(certificate=tmp_path / "proof", node_limit=500))
        check_certificate(model, tmp_path / "proof")
        return result

    return run


@pytest.mark.parametrize("seed", range(12))
def test_integer_programs(certify, seed):
    problem = integer_program(seed, 7)
    result = certify(*problem)
    assert result.status is Status.OPTIMAL
    assert result.lower <= min(feasible_values(*problem).values()) <= result.upper


@pytest.mark.parametrize("seed", range(3))
def test_continuous_programs(certify, seed):
    problem = concave_program(seed, 8), [-0.3] * 8, [1.1] * 8
    result = certify(*problem)
    assert result.status is Status.OPTIMAL
    assert result.lower <= min(feasible_values(*problem).values()) <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_convex_integer_programs(certify, seed):
    problem = convex_program(seed, 5, integer=True), [-2] * 5, [2] * 5
    result = certify(*problem)
    assert result.status is Status.OPTIMAL
    assert result.lower <= min(feasible_values(*problem).values()) <= result.upper


@pytest.mark.parametrize("seed", range(4))
def test_cliques_of_binaries_general_integers_and_continuous_variables(certify, seed, monkeypatch):
    """Near the sum of all products of signed coordinates and 1, which triangles bound badly. One variable is fixed."""
    rng, sizes, products = random.Random(seed), set(), relaxation.clique_products
    monkeypatch.setattr(tuning, "DENSE_TRIANGLES_SETTLED", 9)
    monkeypatch.setattr(
        relaxation, "clique_products", lambda *pair: sizes.update((pair[0] >= 0).sum(axis=1)) or products(*pair)
    )
    lower, upper = [0, 3, -1, 0, 2, 0.5, -1, 0, 0], [1, 4, 1, 2, 2, 0.75, 2, 1, 1]
    terms = [{(): Fraction(1)}]
    for x, (low, high) in enumerate(zip(map(Fraction, lower), map(Fraction, upper))):
        scale = rng.choice([-1, 1]) / (high - low or Fraction(1))
        terms.append(combine([(scale, {(x,): Fraction(2), (): -low - high})]))
    objective = combine((rng.randint(8, 12), multiply(a, b)) for a, b in itertools.combinations(terms, 2))
    problem = Program(objective, (), (True,) * 4 + (False,) * 3 + (True,) * 2), lower, upper
    result = certify(*problem)
    assert result.status is Status.OPTIMAL and sizes & {5, 7}
    assert result.lower <= min(feasible_values(*problem).values()) <= result.upper


def test_a_convex_program_needs_no_search(certify):
    result = certify(convex_program(0, 20), [0] * 20, [1] * 20)
    assert result.status is Status.OPTIMAL
    assert result.nodes <= 2


def test_an_empty_box(certify):
    """The plane misses the ball, which no single row shows."""
    plane = Row({(): Fraction(-7)} | {(i,): Fraction(1) for i in range(6)}, True)
    ball = Row({(): Fraction(6)} | {(i, i): Fraction(-1) for i in range(6)}, False)
    program = Program(concave_program(0, 6).objective, (plane, ball), (False,) * 6)
    assert certify(program, [-2] * 6, [2] * 6).status is Status.INFEASIBLE
