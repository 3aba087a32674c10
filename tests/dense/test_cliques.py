"""Pentagonal and heptagonal inequalities: they hold, they are found, and they close what triangles leave open."""

import itertools
import math
import random

import numpy as np
import pytest

from relaxations.core import tuning
from relaxations.core.packing import pack
from relaxations.corrector import fast
from relaxations.dense import cliques
from relaxations.dense.bounder import DenseBounder
from relaxations.dense.hint import resume
from relaxations.dense.layout import MatrixFrame
from relaxations.dense.relaxation import DenseRelaxation, QuadraticProgram
from tests.dense.problems import cut_program, feasible_values, padded, request


def slacks(members, moments):
    lengths, columns, values = cliques.entries(members)
    return np.bincount(np.repeat(np.arange(len(members)), lengths), values * pack(moments)[columns], len(members))


def least_slacks(members, order):
    corners = (np.array([1.0, *u]) for u in itertools.product((-1, 1), repeat=order - 1))
    return np.min([slacks(members, np.outer(u, u)) for u in corners], axis=0)


@pytest.mark.parametrize("order", [5, 7, 9])
def test_what_is_found_is_violated_and_new_and_holds_at_every_corner(order):
    rng = np.random.default_rng(order)
    vectors = rng.normal(size=(order, 4))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    signs = rng.choice([-1, 1], order)
    moments = 0.3 * vectors @ vectors.T + 0.7 * np.outer(signs, signs) * (1.3 * np.eye(order) - 0.3)
    seeds = padded([[2 * i + (signs[i] < 0) for i in triple] for triple in itertools.combinations(range(order), 3)])
    first, _ = cliques.violated(moments, seeds, padded([]), 200, 0.01, 0)
    more, _ = cliques.violated(moments, first, first, 200, 0.01, 1)
    found, violations = cliques.violated(moments, np.concatenate([seeds, first]), padded([]), 400, 0.01, 2)
    assert set((found >= 0).sum(axis=1)) == ({5} if order == 5 else {5, 7})
    assert violations == pytest.approx(-slacks(found, moments), abs=0.005)
    assert (least_slacks(found, order) == 0).all()
    canonical = [tuple(row[row >= 0] ^ row[0] & 1) for row in np.concatenate([first, more])]
    assert len(set(canonical)) == len(canonical)


@pytest.mark.parametrize("size", [5, 7])
def test_cliques_prove_the_maximum_cut_of_a_complete_graph(size, monkeypatch):
    """With triangles alone the bound is size^2 / 4. One heavy triangle is tight, to start the search."""
    weights = dict.fromkeys(itertools.combinations(range(size), 2), 10) | {(0, 1): 14, (0, 2): 14, (1, 2): 14}
    program, box = cut_program(weights), ([0] * size, [1] * size)
    optimum = float(min(feasible_values(program, *box).values()))
    assert optimum - 0.1 <= DenseBounder(program, fast.correct).bound(request(*box, optimum - 0.1)).bound <= optimum
    monkeypatch.setattr(tuning, "DENSE_CLIQUE_TRIES", 0)
    assert DenseBounder(program, fast.correct).bound(request(*box, optimum - 0.1)).bound < optimum - 0.5


@pytest.mark.parametrize("seed", range(4))
def test_cliques_handed_to_a_child_hold_there(seed):
    rng, size = random.Random(seed), 11
    program = cut_program({pair: rng.randint(8, 12) for pair in itertools.combinations(range(size), 2)})
    lower, upper = np.zeros(size), np.ones(size)
    hint = DenseBounder(program, fast.correct).bound(request(lower, upper)).hint
    for variable in rng.sample(range(size), 2):
        lower[variable] = upper[variable] = rng.randint(0, 1)
    relaxation = DenseRelaxation(QuadraticProgram(program), MatrixFrame(lower, upper))
    assert len(resume(relaxation, hint).Y) == relaxation.sdp.rows
    assert len(relaxation.cuts.cliques)
    assert (least_slacks(relaxation.cuts.cliques, size - 1) == 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_corner_below_the_cutoff_is_handed_back(seed):
    rng, box = random.Random(seed), ([0] * 10, [1] * 10)
    program = cut_program({pair: rng.randint(-9, 9) for pair in itertools.combinations(range(10), 2)})
    values = feasible_values(program, *box)
    result = DenseBounder(program, fast.correct).bound(request(*box, math.inf, margin=0.9))
    assert min(values.values()) - 1 < result.bound <= values[tuple(result.point)] == min(values.values())
