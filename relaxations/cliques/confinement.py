"""Draws in all loose bounds at once, from one dual that limits a weighted sum of their variables' squares.

A residual costs its size times the bounds, so a bound far from the solution would spoil a tight relaxation.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from relaxations.cliques.relaxation import CliqueRelaxation
from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.identity import Shrink, objective_bound
from relaxations.core.rounding import round_up
from relaxations.corrector import fast
from relaxations.corrector.interface import Dual
from relaxations.corrector.safe_bound import SafeBound


def loose_variables(lower: Floats, upper: Floats, sizes: Floats) -> Ints:
    reach = np.maximum(-lower, upper)
    return np.flatnonzero((reach > tuning.LOOSE_BOUND * (1 + np.abs(sizes))) & (reach < math.inf)).astype(np.int32)


def confine(safe: SafeBound, relaxation: CliqueRelaxation, dual: Dual, variables: Ints, squares: Ints) -> None:
    """`squares` has the column of each variable's square. Any dual will do."""
    correction = fast.correct(relaxation.sdp, dual, False)
    least, slopes, floors = correction.bound, correction.slopes[squares], relaxation.sdp.lower[squares]
    shrinks = list(_shrinks(safe, least, variables, slopes, floors)) if -math.inf < least <= 0 else []
    safe.record(objective_bound(least, False), shrinks, lambda: relaxation.identity(dual, False, least, shrinks))


def _shrinks(safe: SafeBound, least: float, variables: Ints, slopes: Floats, floors: Floats) -> Iterator[Shrink]:
    """Every point that must be kept has least + slope * (x^2 - floor) <= 0."""
    for variable, slope, floor in zip(variables.tolist(), slopes.tolist(), floors.tolist()):
        if slope > 0:
            most = round_up(Fraction(floor) - Fraction(least) / Fraction(slope))
            reach = math.nextafter(math.sqrt(max(most, 1e-100)), math.inf)  # The root is rounded to nearest.
            if reach < 0.5 * safe.result.upper[variable]:
                yield variable, 1, reach
            if -reach > 0.5 * safe.result.lower[variable]:
                yield variable, 0, -reach
