"""Proves a row for each value of a binary variable in turn. In the certificate that is a lemma with one split."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnb.certificate.steps import OBJECTIVE_ROW, WHOLE_BOX, Derive, Leaf, Manner, Propagation, Split, Step
from bnb.presolve.working import LEMMA, ONE, Part, WorkingProblem
from relaxations.core.identity import Factor
from relaxations.core.polynomial import Polynomial, powers

Line = Sequence[float]
"""Of a propagation step."""


class Case(NamedTuple):
    """After these lines, intervals bound the lemma's body, less the row if there is one; or the box is empty."""

    lines: Sequence[Line] = ()
    row: int | None = None
    slope: Polynomial | None = None
    """This multiple of the split variable's distance from its one value is taken away too."""


def prove_by_cases(
    problem: WorkingProblem, integer: int, body: Polynomial, bound: float, cases: Sequence[Case], at: float = 0.5
) -> int:
    """Adds the row `body - bound >= 0`, from the cases below `at` and above it."""
    steps: list[Step] = [Split(LEMMA, integer, at)]
    for box, (lines, row, slope) in enumerate(cases, 2 * LEMMA):
        parts: list[Part] = [] if row is None else [(Factor.ROW.code(row), {(): ONE})]
        if slope:
            ends: list[Part] = [(kind.code(integer), {(): ONE}) for kind in (Factor.ABOVE_LOWER, Factor.BELOW_UPPER)]
            steps.append(Derive(box, Manner.TIGHT, ends))
            parts.append((Factor.ROW.code(problem.next_row), slope))
        if parts:
            steps.append(Derive(box, Manner.OBJECTIVE, parts))
        trail = np.array([*lines, (OBJECTIVE_ROW, WHOLE_BOX, 1, bound)], float)
        steps += [Propagation(box, math.inf, trail), Leaf(box, bound)]
    return problem.conclude(body, steps, bound)


def binaries(problem: WorkingProblem) -> list[int]:
    ranges = enumerate(zip(problem.integer, problem.lower, problem.upper))
    return [v for v, kind in ranges if kind == (True, 0, 1) and v not in problem.eliminated]


def least_value(body: Polynomial, lower: Sequence[float], upper: Sequence[float]) -> Fraction | None:
    """The exact sum of the terms' infima, as the checker finds it. None if it needs a bound that is infinite."""
    total = Fraction(0)
    for monomial, coefficient in body.items():
        if any(lower[variable] == 0 == upper[variable] for variable in monomial):
            continue
        values = [coefficient]
        for variable, exponent in powers(monomial):
            low, high = lower[variable], upper[variable]
            ends = [low if coefficient > 0 else high] if len(monomial) == 1 else [low, high, min(max(0, low), high)]
            if any(map(math.isinf, ends)):
                return None
            values = [value * Fraction(end) ** exponent for value in {min(values), max(values)} for end in ends]
        total += min(values)
    return total
