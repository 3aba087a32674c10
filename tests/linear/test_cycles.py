"""Odd-cycle inequalities: each holds at every corner, is what its reason says, and is found when it is violated."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnb
from bnb.certificate.steps import Leaf, Multipliers
from relaxations.core import tuning
from relaxations.core.bounder import Request
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import evaluate
from relaxations.core.program import Program
from relaxations.linear import choice
from relaxations.linear.bounder import LinearBounder
from relaxations.linear.cycles import OddCycles
from relaxations.linear.lifting import Lifting
from relaxations.linear.odd_cycles import CycleFinder
from relaxations.linear.reasons import polynomial_of
from relaxations.linear.table import RowTable
from relaxations.solvers.highs import WarmLp
from tests.checker.forms import failure, form
from tests.linear.problems import certified


def separated(size, edges, point):
    """The table of the rows found, and their lifting. The point has 1, the variables, and then the edges' products."""
    program = Program(dict.fromkeys(edges, Fraction(1)), (), (True,) * size)
    lifting = Lifting(program, np.zeros(size), np.ones(size), unlimited)
    table = RowTable(WarmLp(np.ones(len(point))))
    OddCycles(lifting, table, unlimited).separate(np.array(point, float))
    return table, lifting


def ring(size):
    return [tuple(sorted((k, (k + 1) % size))) for k in range(size)]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(3, 7), st.randoms(use_true_random=True))
def test_every_row_is_violated_holds_at_all_corners_and_is_its_reason(size, draw):
    edges = sorted({*ring(size), *draw.sample(list(combinations(range(size), 2)), size - 1)})
    point = [1, *(draw.choice([0.5, 0.5, draw.random()]) for _ in range(size))]
    point += [draw.choice([0, 0.5, draw.random()]) for _ in edges]
    table, lifting = separated(size, edges, point)
    for row in range(len(table)):
        entries = slice(*table.starts[row : row + 2])
        columns, values = table.columns[entries], table.values[entries]
        body = {lifting.monomials[column]: Fraction(value) for column, value in zip(columns, values)}
        assert min(evaluate(body, corner) for corner in product((0, 1), repeat=size)) == 0
        assert body == polynomial_of(table.reasons[0](row, 0.0), lifting.program, math.inf)
        assert values @ np.array(point)[columns] < 0


@pytest.mark.parametrize("size", range(3, 12))
def test_a_ring_whose_neighbours_all_differ_is_cut_off_only_if_it_is_odd(size):
    table, _ = separated(size, ring(size), [1] + [0.5] * size + [0] * size)
    assert len(table) == size % 2


@pytest.mark.parametrize("seed", range(5))
def test_a_search_owes_nothing_to_the_one_before_it(seed):
    draw = random.Random(seed)
    ends = np.array(draw.sample(list(combinations(range(9), 2)), 24), np.int32)
    used, found = CycleFinder(9, ends), []
    for _ in range(40):
        differs = np.array([draw.choice([0, 1, 1, draw.random(), math.nan]) for _ in ends], float)
        search = draw.randrange(9), differs, 0.02, draw.choice([0.3, 0.98])
        found.append(used.through(*search))
        assert found[-1] == CycleFinder(9, ends).through(*search)
    assert any(found)


def cut_of(edges, weights):
    """Minus the weight of the cut."""
    objective = {edge: Fraction(2 * weight) for edge, weight in zip(edges, weights)}
    for edge, weight in zip(edges, weights):
        objective |= {(v,): objective.get((v,), Fraction(0)) - weight for v in edge}
    return objective


@pytest.mark.parametrize("fixed", [{}, {0: 0}, {2: 1}, {1: 1, 5: 0}])
def test_the_checker_accepts_the_bound_of_a_ring_and_nothing_better(fixed):
    objective, box = cut_of(ring(7), [1] * 7), [(fixed.get(v, 0), fixed.get(v, 1)) for v in range(7)]
    bounder = LinearBounder(Program(objective, (), (True,) * 7), (), None)
    bounder.bound(Request(np.zeros(7), np.ones(7), math.inf, math.inf, unlimited))
    result = bounder.bound(Request(*np.array(box, float).T.copy(), math.inf, math.inf, unlimited, keep_proof=True))
    assert -6 - 1e-9 < result.bound <= -6

    def refusal(identity):
        steps = [Multipliers(1, math.inf, [identity]), Leaf(1, identity.bound)]
        return failure(form(objective, box, integers=range(7)), steps, identity.bound)

    proof = result.identities[-1]
    assert not refusal(proof)
    assert "not shown" in refusal(replace(proof, bound=-5.999))
    assert "negative multiplier" in refusal(replace(proof, weights=[-weight for weight in proof.weights]))


@pytest.mark.parametrize("seed", range(6))
def test_a_sparse_cut_gets_the_optimum_that_enumeration_finds(seed, tmp_path):
    draw, size = random.Random(seed), 11
    edges = draw.sample(list(combinations(range(size), 2)), 26)
    weights = [draw.randint(-2, 9) for _ in edges]
    corners = np.array(list(product((0, 1), repeat=size)))
    optimum = max((corners[:, [i for i, _ in edges]] != corners[:, [j for _, j in edges]]) @ weights)
    x = bnb.variables("x", size, lower=0, upper=1, integer=True)
    problem = bnb.Problem(sum(w * (2 * x[i] * x[j] - x[i] - x[j]) for (i, j), w in zip(edges, weights)))
    result, _ = certified(problem, tmp_path, statistics=True)
    assert result.status == "optimal" and result.lower <= -int(optimum) <= result.upper
    assert {entry.name: entry.gain for entry in result.statistics}["odd cycles"] > 0


def test_a_lattice_goes_to_the_lp_and_a_random_graph_as_sparse_does_not(monkeypatch):
    monkeypatch.setattr(tuning, "DENSE_MAX_VARIABLES", 500)
    torus = [tuple(sorted((v, w))) for v in range(100) for w in ((v + 10) % 100, v - v % 10 + (v + 1) % 10)]
    scattered = random.Random(0).sample(list(combinations(range(100), 2)), 200)
    programs = (Program(cut_of(edges, [1] * 200), (), (True,) * 100) for edges in (torus, scattered))
    assert [choice.suits(program, set(range(100)), unlimited) for program in programs] == [True, False]
