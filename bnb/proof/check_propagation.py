"""Checks the conclusions that a propagation step draws from one row at a time."""

import math
from collections.abc import Iterable, Sequence

from bnb.proof.box import Box
from bnb.proof.intervals import Extended, IntegerPolynomial, common_unit, scaled, term_top, times
from bnb.proof.reader import require
from relaxations.program import Program

OBJECTIVE_ROW = WHOLE_BOX = -1


class _Ceiling:
    """The term-wise supremum of sign * row + constant, times a positive scale, on a box given in multiples of 1/unit.

    It is kept term by term, so that a question about one variable costs only the terms that hold it.
    """

    def __init__(self, row: IntegerPolynomial, sign: int, constant: float, trail: "_Trail") -> None:
        self.row, self.sign = row, sign
        self.lower, self.upper, self.unit = trail.lower, trail.upper, trail.unit
        self.finite = int(scaled(constant, row.denominator * self.unit**row.degree)) if constant else 0
        self.infinite = 0
        self.tops: list[Extended] = [0] * len(row.terms)
        self.refresh(range(len(row.terms)))

    def refresh(self, places: Iterable[int]) -> None:
        for place in places:
            coefficient, powers, missing = self.row.terms[place]
            top = term_top(self.sign * coefficient, powers, self.lower, self.upper)
            if missing:
                top = times(top, self.unit**missing)
            old, self.tops[place] = self.tops[place], top
            if isinstance(old, int):
                self.finite -= old
            else:
                self.infinite -= 1
            if isinstance(top, int):
                self.finite += top
            else:
                self.infinite += 1

    def value(self) -> Extended:
        return math.inf if self.infinite else self.finite

    def on(self, variable: int, a: Extended, b: Extended) -> Extended:
        """The supremum with one variable between a and b; its limit if both are the same infinity."""
        kept = self.lower[variable], self.upper[variable]
        self.lower[variable], self.upper[variable] = (a, b) if a < b else (b, a)
        finite, infinite, vanishes = self.finite, self.infinite, False
        for place in self.row.terms_with[variable]:
            coefficient, powers, missing = self.row.terms[place]
            old, top = self.tops[place], term_top(self.sign * coefficient, powers, self.lower, self.upper)
            if isinstance(old, int):
                finite -= old
            else:
                infinite -= 1
            if isinstance(top, int):
                finite += top * self.unit**missing
            elif top > 0:
                infinite += 1
            else:
                vanishes = True
        self.lower[variable], self.upper[variable] = kept
        return math.inf if infinite else -math.inf if vanishes else finite

    def is_negative_on(self, variable: int, far: Extended, near: Extended, open_at_near: bool) -> bool:
        top = self.on(variable, far, near)
        if top != 0 or not open_at_near:
            return top < 0
        # To reach 0 every term must be at its top. Away from the ends and from 0, a term is at its top only if it does
        # not change with the variable there, and then the sum would be 0 at the far end too.
        pins = (far, 0) if far < 0 < near or near < 0 < far else (far,)
        return all(self.on(variable, pin, pin) < 0 for pin in pins)


class _Trail:
    """A box as the lines of one step shrink it, with the ceilings of the row used last."""

    def __init__(self, box: Box, numbers: Sequence[float]) -> None:
        self.box = box
        self.unit = common_unit([*box.lower, *box.upper, *numbers])
        self.lower = [scaled(value, self.unit) for value in box.lower]
        self.upper = [scaled(value, self.unit) for value in box.upper]
        self._row: IntegerPolynomial | None = None
        self._ceilings: dict[int, _Ceiling] = {}

    def ceiling(self, row: IntegerPolynomial, sign: int, constant: float) -> _Ceiling:
        if row is not self._row:
            self._row, self._ceilings = row, {}
        if sign not in self._ceilings:
            self._ceilings[sign] = _Ceiling(row, sign, constant, self)
        return self._ceilings[sign]

    def justifies(self, ceiling: _Ceiling, variable: int, side: int, value: float) -> bool:
        return any(
            ceiling.is_negative_on(variable, scaled(far, self.unit), scaled(near, self.unit), is_open)
            for far, near, is_open in self.box.slices(variable, side, value)
        )

    def narrow(self, variable: int, side: int, value: float) -> None:
        self.box.narrow(variable, side, value)
        self.lower[variable] = scaled(self.box.lower[variable], self.unit)
        self.upper[variable] = scaled(self.box.upper[variable], self.unit)
        for ceiling in self._ceilings.values():
            ceiling.refresh(ceiling.row.terms_with[variable])


def check_propagation(
    program: Program,
    rows: Sequence[IntegerPolynomial],
    box: Box,
    cutoff: float,
    lines: Sequence[tuple[int, ...]],
    values: Sequence[float],
) -> None:
    """Applies the lines (row, variable, side) to the box. `rows` ends with the objective."""
    trail = _Trail(box, [cutoff, *values])
    for number, ((index, variable, side), value) in enumerate(zip(lines, values), 1):
        if box.empty:
            return
        require(OBJECTIVE_ROW <= index < len(program.rows), "no such row")
        row, constant = rows[index], 0.0
        if index != OBJECTIVE_ROW:
            signs: tuple[int, ...] = (1, -1) if program.rows[index].equality else (1,)
        else:
            signs, constant = (-1,) if cutoff < math.inf else (), cutoff
        if (index, variable, side) == (OBJECTIVE_ROW, WHOLE_BOX, 1):
            if value > -math.inf and (value == math.inf or _Ceiling(row, -1, value, trail).value() > 0):
                raise ValueError(f"line {number}: the objective is not shown to be at least {value!r}")
            box.bound = max(box.bound, value)
        elif (variable, side) == (WHOLE_BOX, 0):
            if not any(trail.ceiling(row, sign, constant).value() < 0 for sign in signs):
                raise ValueError(f"line {number}: {_name(index)} is not shown to fail on the whole box")
            box.bound = math.inf
        elif box.cuts(variable, side, value):
            if not any(trail.justifies(trail.ceiling(row, sign, constant), variable, side, value) for sign in signs):
                claim = f"variable {variable} {'<=' if side else '>='} {value!r}"
                raise ValueError(f"line {number}: {_name(index)} does not imply {claim}")
            trail.narrow(variable, side, value)


def _name(index: int) -> str:
    return "the cutoff" if index == OBJECTIVE_ROW else f"row {index}"
