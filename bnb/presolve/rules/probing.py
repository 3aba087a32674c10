"""Propagates each value of a binary variable. One may be impossible, both may imply a bound, or a big M may shrink."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.cases import Case, Line, binaries, least_value, prove_by_cases
from bnb.presolve.rules.coefficients import tighten
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.polling import check_time
from relaxations.core.polynomial import combine, degree, derivative, substitute, variables_of
from relaxations.core.program import Program
from relaxations.propagation.layout import contractor_for


class _Outcome(NamedTuple):
    box: Floats
    trail: Floats
    empty: bool


def probe(problem: WorkingProblem) -> bool:
    candidates = sorted(binaries(problem), key=lambda z: -len(problem.rows_with[z]))
    if len(candidates) < tuning.PRESOLVE_MIN_BINARIES:
        return False
    propagate(problem)
    prober, before = _Prober(problem), len(problem.steps)
    for z in candidates:
        check_time(problem.seconds_left)
        if not problem.empty and prober.work < tuning.PROBING_WORK and problem.width(z):
            prober.probe(z)
    return len(problem.steps) > before


def shave(problem: WorkingProblem) -> bool:
    """Cuts off the end values of general integers that propagation refutes. That often leaves them binary."""
    integers = (z for z in range(problem.size) if problem.integer[z] and z not in problem.eliminated)
    candidates = [z for z in integers if 1 < problem.width(z) <= tuning.SHAVING_WIDTH]
    candidates = [z for z in candidates if abs(problem.lower[z]) < 1e15]  # Beyond, doubles have no halves.
    if len(candidates) < tuning.PRESOLVE_MIN_BINARIES:
        return False
    prober, before = _Prober(problem), len(problem.steps)
    for z in candidates:
        check_time(problem.seconds_left)
        for side in (0, 1):
            while prober.work < tuning.PROBING_WORK and problem.width(z) > 1 and prober.shaves(z, side):
                pass
    return len(problem.steps) > before


class _Prober:
    """It propagates the rows as they were at the start. The checker keeps those that have been forgotten since."""

    def __init__(self, problem: WorkingProblem) -> None:
        self._problem = problem
        self._linear = {number for number, row in problem.rows.items() if degree(row.body) == 1}
        # Linear rows go first, so that they are the reason for a bound wherever they can be.
        self._numbers = sorted(problem.rows, key=lambda number: number not in self._linear)
        self._rows = tuple(problem.rows[number] for number in self._numbers)
        program = Program({}, self._rows, tuple(problem.integer), functions=tuple(problem.functions))
        self._contractor = contractor_for(program, problem.seconds_left)
        self._terms = sum(len(row.body) for row in self._rows)
        self._box = np.array([problem.lower, problem.upper])
        self.work = 0

    def probe(self, z: int) -> None:
        outcomes = [self._outcome(z, value) for value in (0, 1)]
        if any(outcome.empty for outcome in outcomes):
            for side in (side for side in (0, 1) if outcomes[side].empty):
                self._narrow(z, outcomes, z, side, 1.0 - side)
            return
        off, on = outcomes[0].box, outcomes[1].box
        hull = np.array([np.minimum(off[0], on[0]), np.maximum(off[1], on[1])])
        with np.errstate(invalid="ignore"):
            least = np.minimum(tuning.PROBING_LEAST_GAIN * (self._box[1] - self._box[0]), 1 + np.abs(hull))
            gains = np.argwhere(np.abs(hull - self._box) > least).tolist()
        for side, variable in gains:
            if variable not in self._problem.eliminated:  # Its function still bounds it, but no row may hold it again.
                self._narrow(z, outcomes, variable, side, float(hull[side, variable]))
        self._free_rows(z, outcomes)
        self._tighten_rows(z, outcomes)

    def shaves(self, z: int, side: int) -> bool:
        end, sign = float(self._box[side, z]), 1 - 2 * side
        outcome = self._outcome(z, end)
        if outcome.empty:
            cases = [Case(self._lines(outcome, [])), Case()][::sign]
            number = prove_by_cases(self._problem, z, {(z,): Fraction(sign)}, sign * end + 1, cases, end + sign / 2)
            self._problem.narrow(number, z, side, end + sign)
            self._box[side, z] = end + sign
        return outcome.empty

    def _outcome(self, z: int, value: float) -> _Outcome:
        box = self._box.copy()
        box[:, z] = value
        empty = self._contractor.contract(box[0], box[1], math.inf, 0.0) == math.inf
        trail = self._contractor.trail()
        self.work += self._terms + 20 * len(trail)
        return _Outcome(box, trail, empty)

    def _narrow(self, z: int, outcomes: list[_Outcome], variable: int, side: int, value: float) -> None:
        problem, sign = self._problem, 1 - 2 * side
        if not problem.empty:
            cases = [Case(self._lines(outcome, [variable])) for outcome in outcomes]
            number = prove_by_cases(problem, z, {(variable,): Fraction(sign)}, sign * value, cases)
            problem.narrow(number, variable, side, value)
            self._box[side, variable] = value

    def _free_rows(self, z: int, outcomes: list[_Outcome]) -> None:
        """A row that one value of z switches off may hold for that value even as the other value leaves it.

        Then z leaves its products: `x^2 <= t * z` becomes `x^2 <= t` where x <= z and t >= 0.
        """
        problem = self._problem
        for number in sorted(problem.rows_with[z] - {OBJECTIVE_ROW}):
            if problem.empty or problem.terms_left <= 0 or self.work >= tuning.PROBING_WORK:
                break
            row = problem.rows[number]
            if row.equality or len(row.body) > tuning.PROBING_MAX_TERMS:
                continue
            if not any(slope := derivative(row.body, z)) or z in variables_of(slope):
                continue
            self.work += 200 * len(row.body)
            for off, outcome in enumerate(outcomes):
                bodies = [substitute(row.body, {z: combine([(value, {(): ONE})])}) for value in (1 - off, off)]
                leasts = [least_value(body, *outcome.box) for body in bodies]
                if any(least is None or least < 0 for least in leasts):
                    continue
                lines = self._lines(outcome, variables_of(row.body))
                # The old row can go only if it follows from rows that stay.
                if all(line[0] in self._linear for line in lines):
                    cases = [Case(lines), Case(row=number, slope=combine([(-1, slope)]))]
                    prove_by_cases(problem, z, bodies[0], 0.0, cases[::-1] if off else cases)
                    problem.forget(number)
                    break

    def _tighten_rows(self, z: int, outcomes: list[_Outcome]) -> None:
        problem = self._problem
        for number in sorted(problem.rows_with[z] - {OBJECTIVE_ROW}):
            row = problem.rows[number]
            if not (row.equality or problem.empty) and (z,) in row.body and len(row.body) <= tuning.PROBING_MAX_TERMS:
                outcome = outcomes[row.body[z,] > 0]
                others = list(variables_of(row.body) - {z})
                if problem.terms_left > 0 and (outcome.box[:, others] != self._box[:, others]).any():
                    self.work += 200 * len(row.body)
                    tighten(problem, number, z, outcome.box[0], outcome.box[1], self._lines(outcome, others))

    def _lines(self, outcome: _Outcome, variables: Iterable[int]) -> list[Line]:
        """Those of the trail on which the bounds of these variables rest, or its contradiction."""
        needed, lines = set(variables), list[Line]()
        for row, variable, side, value in outcome.trail[::-1].tolist():
            if variable in needed or (outcome.empty and not lines):
                if row >= 0:
                    needed |= variables_of(self._rows[int(row)].body)
                else:
                    function = self._problem.functions[-2 - int(row)]
                    needed |= {function.value, function.argument}
                lines.append((self._numbers[int(row)] if row >= 0 else row, variable, side, value))
        self.work += 5 * len(outcome.trail) + 100 * len(lines)
        return lines[::-1]
