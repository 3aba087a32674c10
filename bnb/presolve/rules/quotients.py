"""Divides p by q in `p * (1/q)`; or gives it a variable t with `t * q == p`, which is one product in place of two."""

import contextlib
import math
from fractions import Fraction
from itertools import combinations_with_replacement

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.presolved import Recovery
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.rules.redundant import rough_range
from bnb.presolve.working import ONE, Part, WorkingProblem
from relaxations.core import tuning
from relaxations.core.budget import TooCostlyError
from relaxations.core.echelon import Echelon
from relaxations.core.identity import Factor
from relaxations.core.polynomial import Polynomial, combine, degree, divide, multiply, variables_of, whole_terms


def cancel_divisors(problem: WorkingProblem) -> dict[int, int]:
    """Returns the form's number for each row that has been spelled anew."""
    reciprocals, respelled = _reciprocals(problem), dict[int, int]()
    untouched = {reciprocal.row for reciprocal in reciprocals} | {reciprocal.sum_row for reciprocal in reciprocals}
    for reciprocal in reversed(reciprocals):
        if problem.terms_left <= 0 or problem.seconds_left() <= 0:
            break
        places = sorted(problem.rows_with[reciprocal.variable] - untouched)
        cancels = False
        for number in places:
            if parts := reciprocal.cancelling(problem.body(number)):
                cancels, new = True, problem.subtract(number, parts)
                if number != OBJECTIVE_ROW and respelled.get(number, number) < len(problem.form.rows):
                    respelled[new] = respelled.pop(number, number)
        if cancels:
            reciprocal.retire_if_needless()
    return respelled


def name_quotients(problem: WorkingProblem) -> bool:
    reciprocals = _reciprocals(problem)
    untouched = {reciprocal.row for reciprocal in reciprocals}
    changed = [r for r in reciprocals if problem.terms_left > 0 and problem.seconds_left() > 0 and r.name(untouched)]
    if changed:
        propagate(problem)  # While the rows t == p * (1/q) can still bound each t.
    for number in (number for reciprocal in changed for _, number in reciprocal.named.values()):
        problem.forget(number)
    for reciprocal in reversed(changed):
        reciprocal.retire_if_needless()
    return bool(changed)


def _reciprocals(problem: WorkingProblem) -> list["_Reciprocal"]:
    form = problem.form
    variables = [v for v, (kind, *_) in enumerate(form.definitions, form.first_defined) if kind == "reciprocal"]
    gone = problem.in_functions | problem.eliminated
    return [_Reciprocal(problem, v) for v in variables if problem.coordinate(v).number not in gone]


class _Reciprocal:
    """r, with the row r * q == 1. Where q is a multiple of a defined sum, `sum_row` spells it out."""

    def __init__(self, problem: WorkingProblem, original: int) -> None:
        form = problem.form
        self._problem, self.variable = problem, problem.coordinate(original).number
        self.row = form.rows_of_definitions[original - form.first_defined][0]
        self._divisor = self._cofactor(problem.body(self.row), 1)
        operand = form.definitions[original - form.first_defined][1]
        self._operand, at = problem.coordinate(operand).number, operand - form.first_defined
        is_sum = at >= 0 and form.definitions[at][0] == "polynomial"
        self.sum_row = form.rows_of_definitions[at][0] if is_sum else None
        self.named: dict[object, tuple[int, int]] = {}
        """For each dividend, its t and the row that defines it."""
        self._tops: list[Polynomial] = []
        """The dividends that have no factor in common with q."""

    def cancelling(self, body: Polynomial) -> list[Part]:
        """If p = d * q + c, then p * r - (d + c * r) is d * (r * q - 1). Higher powers of r come down one by one."""
        value, r = self._spelled_out(), self.variable
        quotient: Polynomial = {}
        total: Polynomial = {}
        for power in range(max([monomial.count(r) for monomial in body if r in monomial]), 0, -1):
            top = combine([(1, self._cofactor(body, power)), (1, quotient)])
            quotient, remainder = divide(top, value, tuning.DIVISION_MAX_STEPS)
            quotient = {} if any(remainder) else quotient
            total |= multiply(quotient, {(r,) * (power - 1): ONE})
        return self._times_unity(total) if total else []

    def name(self, untouched: set[int]) -> bool:
        """Leaves the rows in `untouched` alone, and adds its own definitions to them."""
        problem = self._problem
        for number in sorted(problem.rows_with[self.variable] - untouched):
            if any(top := self._cofactor(problem.body(number), 1)):
                problem.subtract(number, self._naming(top))
        untouched.update(number for _, number in self.named.values())
        return bool(self.named)

    def retire_if_needless(self) -> None:
        problem, r = self._problem, self.variable
        if problem.rows_with[r] == {self.row} and self._is_needless():
            problem.forget(self.row)
            problem.retire([Recovery(r, {(): ONE}, self._divisor)])

    def _is_needless(self) -> bool:
        problem = self._problem
        if not all(map(self._may_vanish, [self._divisor, *self._tops])):
            return True
        # Where the pole has cancelled, points beside it are as good, unless something pins the divisor there.
        variables = variables_of(self._spelled_out())
        rows = {n for v in variables for n in problem.rows_with[v] if n in problem.rows and problem.rows[n].equality}
        quotients = {t for t, _ in self.named.values()}
        pinning = [n for n in rows - {self.row, self.sum_row} if quotients.isdisjoint(variables_of(problem.body(n)))]
        return not self._tops and not pinning and not any(problem.integer[v] for v in variables)

    def _may_vanish(self, polynomial: Polynomial) -> bool:
        low, high = rough_range(self._problem, polynomial)
        return not (low > 0 or high < 0)

    def _naming(self, top: Polynomial) -> list[Part]:
        problem, scale = self._problem, max(top.values(), key=abs)
        top = combine([(1 / scale, top)])
        key = frozenset(top.items())
        if key not in self.named:
            self.named[key] = _, number = problem.define(multiply(top, {(self.variable,): ONE}))
            # If p / q = a / b, then b * (t - p * r) + a * (r * q - 1) = t * b - a.
            has_pole = self._may_vanish(self._divisor) and self._may_vanish(top)
            if has_pole and (reduced := _in_lower_terms(top, self._spelled_out())):
                problem.derive_row([(Factor.ROW.code(number), reduced[1]), *self._times_unity(reduced[0])])
            else:
                problem.derive_row([(Factor.ROW.code(number), self._divisor), (Factor.ROW.code(self.row), top)])
                self._tops.append(top)
        return [(Factor.ROW.code(self.named[key][1]), {(): -scale})]

    def _cofactor(self, body: Polynomial, power: int) -> Polynomial:
        r = self.variable
        return {tuple(v for v in m if v != r): c for m, c in body.items() if m.count(r) == power}

    def _spelled_out(self) -> Polynomial:
        if self.sum_row is None or self.sum_row not in self._problem.rows:
            return self._divisor
        return combine([(self._divisor[self._operand,], self._problem.solved(self._operand, self.sum_row))])

    def _times_unity(self, multiplier: Polynomial) -> list[Part]:
        """Parts whose sum is multiplier * (r * q - 1), with q spelled out."""
        parts = [(Factor.ROW.code(self.row), multiplier)]
        if self.sum_row is not None and self.sum_row in self._problem.rows:
            ratio = self._divisor[self._operand,] / self._problem.body(self.sum_row)[self._operand,]
            parts.append((Factor.ROW.code(self.sum_row), multiply(multiplier, {(self.variable,): -ratio})))
        return parts


def _in_lower_terms(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial] | None:
    """The a and b of least degree with top * b == bottom * a, if that is below their own."""
    variables = sorted(variables_of(top) | variables_of(bottom))
    highest = max(degree(top), degree(bottom))
    if math.comb(len(variables) + highest - 1, len(variables)) > tuning.COMMON_FACTOR_MAX_MONOMIALS:
        return None
    wholes = whole_terms(bottom), whole_terms(top)
    unknowns = [
        (side, monomial)
        for side, own in enumerate((top, bottom))
        for length in range(degree(own))
        for monomial in combinations_with_replacement(variables, length)
    ]
    echelon = Echelon(tuning.COMMON_FACTOR_WORK, lambda _: True)
    with contextlib.suppress(TooCostlyError):
        for number, (side, monomial) in enumerate(unknowns):
            if weights := echelon.add((multiply(wholes[side][0], {monomial: 1}), {number: 1}), max):
                pair: tuple[Polynomial, Polynomial] = {}, {}
                for at, weight in weights.items():
                    pair[unknowns[at][0]][unknowns[at][1]] = Fraction(weight * wholes[unknowns[at][0]][1])
                unit = 1 / max(pair[1].values(), key=abs)
                return combine([(-unit, pair[0])]), combine([(unit, pair[1])])
    return None
