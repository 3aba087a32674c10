"""Checks the conclusions that a propagation step draws from one row at a time."""

import math
from collections.abc import Iterable

from bnb.proof.box import Box
from bnb.proof.intervals import Ceiling, exact
from bnb.proof.reader import require
from relaxations.polynomial import combine
from relaxations.program import Program

OBJECTIVE_ROW = WHOLE_BOX = -1


def check_propagation(
    program: Program, box: Box, cutoff: float, lines: Iterable[tuple[tuple[int, ...], float]]
) -> None:
    """Applies the lines ((row, variable, side), value) to the box."""
    last_row = None
    for number, ((row, variable, side), value) in enumerate(lines, 1):
        if box.empty:
            return
        require(OBJECTIVE_ROW <= row < len(program.rows), "no such row")
        if row != last_row:
            ceilings, last_row = _ceilings(program, row, box), row
        # No point that must be kept has a polynomial of the ceilings below this level.
        level, name = (exact(-cutoff), "the cutoff") if row == OBJECTIVE_ROW else (0, f"row {row}")
        if (row, variable, side) == (OBJECTIVE_ROW, WHOLE_BOX, 1):
            require(ceilings[0].top() <= -value, f"line {number}: the objective is not shown to be at least {value!r}")
            box.bound = max(box.bound, value)
        elif (variable, side) == (WHOLE_BOX, 0):
            require(any(c.top() < level for c in ceilings), f"line {number}: {name} is not shown to fail on the box")
            box.bound = math.inf
        elif slices := box.slices(variable, side, value):
            implied = any(ceiling.stays_below(level, variable, slices) for ceiling in ceilings)
            require(implied, f"line {number}: {name} does not imply variable {variable} {'><'[side]}= {value!r}")
            box.narrow(variable, side, value)
            for ceiling in ceilings:
                ceiling.move(variable, *box.range(variable))


def _ceilings(program: Program, row: int, box: Box) -> list[Ceiling]:
    if row == OBJECTIVE_ROW:
        return [Ceiling(combine([(-1, program.objective)]), box.range)]
    signs = (1, -1) if program.rows[row].equality else (1,)
    return [Ceiling(combine([(sign, program.rows[row].body)]), box.range) for sign in signs]
