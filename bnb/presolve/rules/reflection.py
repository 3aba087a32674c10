"""Keeps half of a box that is its own mirror image, as when all variables of a maximum cut may change sides at once."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import ROOT, Law, Propagation, Relate, Restate
from bnb.presolve.presolved import Presolved
from bnb.presolve.working import WorkingProblem
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.frame import Frame
from relaxations.core.polling import polled
from relaxations.core.polynomial import Polynomial, degree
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
    variable = _most_coupled(program.objective, frame)
    if _has_slope(program.objective, frame, variable) or not _is_own_image(program, frame, problem):
        return restated
    centre = (Fraction(frame.lower[variable]) + Fraction(frame.upper[variable])) / 2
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
    if not math.isfinite(high - low) or (problem.integer[variable] and (Fraction(low) + Fraction(high)) % 1):
        return False
    return all(end is None or nearest(end) == end for end in (problem.own_bound(variable, side) for side in (0, 1)))


@np.errstate(all="ignore")
def _most_coupled(objective: Polynomial, frame: Frame) -> int:
    products = {monomial: nearest(c) for monomial, c in objective.items() if len(monomial) == 2}
    pairs = np.array(list(products))
    sizes = np.abs(list(products.values())) * frame.radius[pairs].prod(axis=1)
    return int(np.bincount(pairs.ravel(), sizes.repeat(2)).argmax())


def _has_slope(objective: Polynomial, frame: Frame, variable: int) -> bool:
    """At the centre. It turns most problems down for the price of one variable's terms."""
    held = {monomial: c for monomial, c in objective.items() if variable in monomial}
    return bool(frame.shifted(held)[0].get((variable,)))


def _is_own_image(program: StandardForm, frame: Frame, problem: WorkingProblem) -> bool:
    """In the frame each body is even, or else is odd and equal to 0."""
    for row in polled([*program.rows, Row(program.objective, False)], problem.seconds_left):
        if degree(row.body) > 2:
            return False
        parities = {len(monomial) % 2 for monomial, c in frame.shifted(row.body)[0].items() if c}
        if 1 in parities and (0 in parities or not row.equality):
            return False
    return True
