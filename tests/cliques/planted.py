"""Small programs with a known feasible point, and the exact test of what a bounder says about them."""

import math
import random
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import Leaf, Multipliers
from bnb.checker import form
from relaxations.core.polynomial import combine, evaluate
from relaxations.core.program import Program, Row
from relaxations.core.rounding import round_down, round_up
from tests.checker.forms import failure


def planted(seed, sizes=(1,), ends=tuple(k / 10 for k in range(-30, 31))):
    """A program, its box and the point. A coefficient has one of the sizes, and a bound is one of the ends."""
    draw = random.Random(seed)
    size, degree = draw.randint(1, 4), draw.choice([2, 2, 3, 4])
    box = [sorted(draw.choices(ends, k=2)) for _ in range(size)]
    point = [Fraction(min(max(draw.choice([-1, 0, 0.3, 2]), low), high)) for low, high in box]

    def polynomial(degree, terms):
        monomials = (tuple(sorted(draw.choices(range(size), k=draw.randint(0, degree)))) for _ in range(terms))
        return {
            m: Fraction(draw.choice([-5, -1, 1, 2]), draw.choice([1, 3, 7])) * draw.choice(sizes) for m in monomials
        }

    rows = []
    for _ in range(draw.randint(0, 3)):
        body, equality = polynomial(draw.randint(1, degree), draw.randint(1, 4)), draw.random() < 0.4
        slack = 0 if equality else draw.randint(0, 1)
        rows += [Row(combine([(1, body), (slack - evaluate(body, point), {(): 1})]), equality)] * draw.randint(1, 2)
    if draw.random() < 0.4:  # A dependent variable.
        body = polynomial(2, 2) | {(0, size - 1): Fraction(1)}
        rows.append(Row(body | {(size,): Fraction(-1)}, True))
        point.append(evaluate(body, point))
        box.append([round_down(point[-1] - 1), round_up(point[-1] + 2)])
        size += 1
    objective = polynomial(degree, 5) | {(0, size - 1): Fraction(1)}
    return Program(objective, tuple(rows), (False,) * size), *np.array(box, float).T.copy(), point


def ring():
    """Three complex numbers of nearly unit length. Turning them all changes nothing."""
    objective, rows = {}, []
    for (a, c), real, imaginary in ((0, 2), 1, 3), ((2, 4), 2, -1), ((0, 4), 4, 5):
        objective |= {(a, c): real, (a + 1, c + 1): real, (a, c + 1): imaginary, (a + 1, c): -imaginary}
    for a in 0, 2, 4:
        for sign in Fraction(1), Fraction(-1):
            rows.append(Row({(a, a): sign, (a + 1, a + 1): sign, (): Fraction(1, 10) - sign}, False))
    program = Program({m: Fraction(c, 3) for m, c in objective.items()}, tuple(rows), (False,) * 6)
    return program, np.full(6, -1.5), np.full(6, 1.5), [Fraction(1), Fraction(0)] * 3


def assert_proved(program, request, result, point):
    """The point is within the cutoff, so it must be kept. And the checker must accept the identities."""
    assert result.bound <= evaluate(program.objective, point)
    assert all(low <= x <= high for low, x, high in zip(result.lower.tolist(), point, result.upper.tolist()))
    ends = ([Fraction(end) if math.isfinite(end) else None for end in side] for side in (request.lower, request.upper))
    rows = [form.Row(row.body, row.equality) for row in program.rows]
    problem = form.Form(program.objective, rows, program.integer, *ends, ())
    assert not failure(problem, [Multipliers(1, request.cutoff, result.identities), Leaf(1, result.bound)])
