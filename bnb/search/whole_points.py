"""Decides in exact arithmetic what doubles cannot, once the integer variables of a row are all fixed."""

import math
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import OBJECTIVE_ROW, WHOLE_BOX
from bnb.search.boxes import Box
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import Polynomial, variables_of, whole_terms
from relaxations.core.rounding import round_down


class WholePoints:
    """It watches the rows, and the objective, that hold only integers and whose values lie closer than rounding."""

    def __init__(self, program: StandardForm, seconds_left: SecondsLeft) -> None:
        self._program = program
        bodies = [(OBJECTIVE_ROW, program.objective), *enumerate(row.body for row in program.rows)]
        reach = [max(1.0, -low, high) for low, high in zip(*program.root_box())]
        self._watched = [
            (number, body, np.array(sorted(variables_of(body)), np.intp))
            for number, body in polled(bodies if any(program.integer) else [], seconds_left)
            if all(program.integer[variable] for monomial in body for variable in monomial) and _is_fine(body, reach)
        ]

    def decide(self, box: Box) -> Floats | None:
        """Raises the box's bound if it can, and then returns the line of a propagation step that says why."""
        best = None
        for number, body, variables in self._watched:
            if (box.lower[variables] == box.upper[variables]).all():
                value = sum((c * math.prod(Fraction(box.lower[v]) for v in m) for m, c in body.items()), Fraction(0))
                if number == OBJECTIVE_ROW:
                    if (bound := round_down(value)) > box.bound:
                        box.bound, best = bound, np.array([[number, WHOLE_BOX, 1, bound]], float)
                elif value < 0 or (value and self._program.rows[number].equality):
                    box.bound = math.inf
                    return np.array([[number, WHOLE_BOX, 0, 0]], float)
        return best


def _is_fine(body: Polynomial, reach: list[float]) -> bool:
    """Whether its terms can be huge beside the step between its values."""
    return any(
        abs(steps) > tuning.WHOLE_POINT_STEPS / math.prod(map(reach.__getitem__, monomial))
        for monomial, steps in whole_terms(body)[0].items()
    )
