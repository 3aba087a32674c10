"""Small seeded quadratic programs, and their exact optima."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np

from relaxations.core.bounder import Request
from relaxations.core.polynomial import combine, evaluate, multiply
from relaxations.core.program import Program, Row
from relaxations.dense import cliques


def polynomial(rng, size, degree=2):
    """Its coefficients are tenths, which doubles do not hold."""
    monomials = [m for d in range(degree + 1) for m in itertools.combinations_with_replacement(range(size), d)]
    return {monomial: Fraction(c, 10) for monomial in monomials if (c := rng.randint(-50, 50))}


def through(body, point, slack=0):
    """The body, shifted to equal `slack` at the point."""
    return combine([(1, body), (slack - evaluate(body, point), {(): Fraction(1)})])


def integer_program(seed, size=6):
    """A feasible program with every kind of row, and its box."""
    rng = random.Random(seed)
    lower = [rng.randint(-2, 1) for _ in range(size)]
    upper = [low + rng.choice([0, 1, 1, 1, 2, 3]) for low in lower]
    point = [rng.randint(low, high) for low, high in zip(lower, upper)]
    rows = [
        Row(through(polynomial(rng, size, degree), point, 0 if equality else 3), equality)
        for degree, equality, chance in [(1, False, 0.6), (1, True, 0.3), (2, False, 0.6), (2, True, 0.1)]
        if rng.random() < chance
    ]
    return Program(polynomial(rng, size), tuple(rows), (True,) * size), lower, upper


def concave_program(seed, size):
    """A continuous program without rows whose minimum over any box is at a corner."""
    objective = polynomial(random.Random(seed), size)
    objective = {m: -abs(c) if len(m) == 2 and m[0] == m[1] else c for m, c in objective.items()}
    return Program(objective, (), (False,) * size)


def convex_program(seed, size, integer=False):
    """A sum of squares, under a linear equality and a linear inequality that (1, 0, ..., 0) meets."""
    rng, point = random.Random(seed), [1] + [0] * (size - 1)
    roots = [polynomial(rng, size, 1) for _ in range(size - 1)]
    total = {(): Fraction(-1)} | {(i,): Fraction(1) for i in range(size)}
    rows = Row(through(polynomial(rng, size, 1), point, 1), False), Row(total, True)
    return Program(combine((1, multiply(root, root)) for root in roots), rows, (integer,) * size)


def feasible_values(program, lower, upper):
    """The objective at every feasible point whose coordinates are whole, or for continuous variables at a bound."""
    sides = [
        range(int(low), int(high) + 1) if integer else {Fraction(low), Fraction(high)}
        for low, high, integer in zip(lower, upper, program.integer)
    ]
    return {
        point: evaluate(program.objective, point)
        for point in itertools.product(*sides)
        if all(evaluate(r.body, point) == 0 if r.equality else evaluate(r.body, point) >= 0 for r in program.rows)
    }


def cut_program(weights):
    """Minus the weight of a cut, for weights by pairs of nodes."""
    size = 1 + max(map(max, weights))
    objective = combine(
        (w, {(i,): Fraction(-1), (j,): Fraction(-1), (i, j): Fraction(2)}) for (i, j), w in weights.items()
    )
    return Program(objective, (), (True,) * size)


def padded(members):
    return np.array([[*row, *[-1] * (cliques.WIDTH - len(row))] for row in members], np.int32).reshape(
        -1, cliques.WIDTH
    )


def request(lower, upper, cutoff=math.inf, target=None, seconds_left=lambda: math.inf, **options):
    box = np.array(lower, float), np.array(upper, float)
    return Request(*box, cutoff, cutoff if target is None else target, seconds_left, **options)
