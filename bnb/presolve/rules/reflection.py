"""Keeps half of a box that is its own mirror image, as when all variables of a maximum cut may change sides at once."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import ROOT, Law, Propagation, Relate, Restate
from bnb.presolve.presolved import Presolved
from bnb.presolve.working import WorkingProblem
from relaxations.core import tuning
from relaxations.core.frame import Frame
from relaxations.core.polling import polled
from relaxations.core.polynomial import Polynomial, degree, whole_terms
from relaxations.core.program import Row
from relaxations.core.rounding import nearest, round_down


def halved_by_reflection(problem: WorkingProblem, restated: Presolved) -> Presolved:
    """It comes last, when the checker's box holds the program and nothing else.

    A relaxation cannot tell a point from its image, so its first moments say nothing until one of the two is gone.
    """
    program = restated.program
    if problem.empty or program.size < tuning.REFLECTION_MIN_VARIABLES or degree(program.objective) != 2:
        return restated
    if program.functions or not all(_has_mirrored_range(problem, variable) for variable in restated.numbers):
        return restated
    frame = Frame(*map(np.array, program.root_box()))
    sums = (Fraction(low) + Fraction(high) for low, high in zip(frame.lower, frame.upper))
    doubled_centre = [int(total) if total.denominator == 1 else total for total in sums]
    bodies = polled([*program.rows, Row(program.objective, False)], problem.seconds_left)
    if not all(_is_own_image(row, doubled_centre) for row in bodies):
        return restated
    variable = _most_coupled(program.objective, frame)
    centre = Fraction(doubled_centre[variable], 2)
    bound, rows = round_down(math.ceil(centre) if program.integer[variable] else centre), len(program.rows)
    problem.steps += [
        Relate(ROOT, Law.REFLECTION, variable),
        Propagation(ROOT, math.inf, np.array([[rows, variable, 0, bound]], float)),
        Restate(ROOT, range(program.size), range(rows)),
    ]
    lower = (*program.lower[:variable], Fraction(bound), *program.lower[variable + 1 :])
    return replace(restated, program=replace(program, lower=lower))


def _has_mirrored_range(problem: WorkingProblem, variable: int) -> bool:
    low, high = problem.lower[variable], problem.upper[variable]
    if not math.isfinite(high - low) or (problem.integer[variable] and (low % 1 or high % 1)):
        return False
    return all(end is None or nearest(end) == end for end in (problem.own_bound(variable, side) for side in (0, 1)))


@np.errstate(all="ignore")
def _most_coupled(objective: Polynomial, frame: Frame) -> int:
    products = {monomial: nearest(c) for monomial, c in objective.items() if len(monomial) == 2}
    pairs = np.array(list(products))
    sizes = np.abs(list(products.values())) * frame.radius[pairs].prod(axis=1)
    return int(np.bincount(pairs.ravel(), sizes.repeat(2)).argmax())


def _is_own_image(row: Row, doubled_centre: Sequence[int | Fraction]) -> bool:
    """Around the centre its body is even, or else is odd and equal to 0."""
    if degree(row.body) > 2:
        return False
    if row.equality and degree(row.body) == 1:
        return not sum(c * (doubled_centre[m[0]] if m else 2) for m, c in row.body.items())
    slopes: dict[int, int | Fraction] = defaultdict(int)
    for monomial, c in whole_terms(row.body)[0].items():
        if len(monomial) == 1:
            slopes[monomial[0]] += 2 * c
        elif monomial:
            for x, y in monomial, monomial[::-1]:
                slopes[x] += c * doubled_centre[y]
    return not any(slopes.values())
