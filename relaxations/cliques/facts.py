"""The polynomials that are not negative on a box: 1, the rows, and the distances to the bounds and the cutoff."""

import numpy as np

from relaxations.cliques.monomials import Monomials
from relaxations.cliques.polynomials import Polynomials, joined, tabulated
from relaxations.core.arrays import Indices
from relaxations.core.bounder import Request
from relaxations.core.identity import KINDS, Factor
from relaxations.core.program import Program

ONE, CUTOFF = Factor.ONE.code(), Factor.CUTOFF.code()


class Facts:
    """A fact goes by its factor code."""

    def __init__(self, program: Program) -> None:
        self.monomials, self._rows, self._size = Monomials(program.size), len(program.rows), program.size
        self.objective = tabulated(self.monomials, [program.objective])
        self._fixed = tabulated(self.monomials, [{(): 1.0}, *(row.body for row in program.rows)])

    def on_box(self, codes: Indices, box: Request) -> Polynomials:
        lower, upper = box.lower, box.upper
        variables = np.tile(np.arange(1, self._size + 1, dtype=np.int32), 2)
        numbers = np.column_stack([np.zeros_like(variables), variables]).ravel()
        values = np.column_stack([np.append(-lower, upper), np.repeat([1.0, -1.0], self._size)]).ravel()
        distances = Polynomials(self.monomials, np.arange(0, len(numbers) + 1, 2), numbers, values)
        firsts = np.zeros(KINDS, np.int64)
        firsts[Factor.ROW], firsts[Factor.ABOVE_LOWER] = 1, 1 + self._rows
        firsts[Factor.BELOW_UPPER] = 1 + self._rows + self._size
        firsts[Factor.CUTOFF] = 1 + self._rows + 2 * self._size
        goal = self.objective
        room = (
            np.array([0, len(goal.numbers) + 1]),
            np.append(goal.numbers, np.int32(0)),
            np.append(-goal.values, box.cutoff),
        )
        return joined(self._fixed, distances, Polynomials(self.monomials, *room))[
            firsts[codes % KINDS] + codes // KINDS
        ]

    def rows(self, numbers: Indices) -> Polynomials:
        return self._fixed[1 + numbers]


def row(number: int) -> int:
    return KINDS * number + 1


def sides(variable: int) -> tuple[int, int]:
    return KINDS * variable + 3, KINDS * variable + 4
