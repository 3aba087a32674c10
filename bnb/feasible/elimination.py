"""Exact linear algebra on polynomials: solving what is linear, and writing one row through others."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from relaxations.polynomial import Monomial, Polynomial, combine, variables_of

MAX_BITS = 1500
MAX_MULTIPLES = 200
Spend = Callable[[float], bool]


class TooCostlyError(Exception):
    """The numbers grew too long, or the work allowed is used up."""


def restrict(polynomial: Polynomial, fixed: dict[int, Fraction]) -> Polynomial:
    """The polynomial in the variables that are not fixed."""
    sums: dict[Monomial, tuple[int, int]] = {}
    for monomial, coefficient in polynomial.items():
        top, bottom = coefficient.as_integer_ratio()
        rest: Monomial = ()
        for variable in monomial:
            if variable in fixed:
                numerator, denominator = fixed[variable].as_integer_ratio()
                top, bottom = top * numerator, bottom * denominator
            else:
                rest += (variable,)
        if top:
            if rest in sums:
                other_top, other_bottom = sums[rest]
                if other_bottom == bottom:
                    top += other_top
                else:
                    top, bottom = top * other_bottom + other_top * bottom, bottom * other_bottom
                    if bottom.bit_length() > MAX_BITS:
                        top, bottom = Fraction(top, bottom).as_integer_ratio()
            sums[rest] = top, bottom
    return {monomial: Fraction(top, bottom) for monomial, (top, bottom) in sums.items() if top}


class Echelon:
    """Sparse Gaussian elimination, with monomials as columns. Keys that start with a negative number are labels:
    they never become pivots, and so record which combination a line is."""

    def __init__(self, spend: Spend, allowance: float) -> None:
        self.lines: dict[Monomial, Polynomial] = {}
        self.spend, self.allowance = spend, allowance

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        result, work = dict(polynomial), 5 + 0.05 * len(self.lines)
        for pivot, line in self.lines.items():
            if pivot in result:
                factor = result.pop(pivot)
                if factor.denominator.bit_length() + factor.numerator.bit_length() > 2 * MAX_BITS:
                    raise TooCostlyError
                work += len(line) * (5 + factor.denominator.bit_length() / 50)
                for monomial, coefficient in line.items():
                    value = result.pop(monomial, 0) + factor * coefficient
                    if value:
                        result[monomial] = value
        self.allowance -= work
        if self.allowance < 0 or not self.spend(work):
            raise TooCostlyError
        return result

    def add(self, polynomial: Polynomial) -> None:
        """Stores the equation `polynomial = 0` as `pivot = line`, unless it follows from or contradicts the others."""
        line = self.reduce(polynomial)
        self.spend(10 + 3 * len(line))
        pivot = max(filter(_is_monomial, line), key=lambda m: (len(m), m), default=None)
        if pivot is not None:
            lead = -line.pop(pivot)
            self.lines[pivot] = {monomial: coefficient / lead for monomial, coefficient in line.items()}


def solve_linear(equations: Iterable[Polynomial], spend: Spend, allowance: float) -> dict[int, Fraction]:
    """The variables that the linear equations among these determine."""
    echelon = Echelon(spend, allowance)
    for equation in sorted((e for e in equations if e and max(map(len, e)) == 1), key=len):
        echelon.add(equation)
    solved = Echelon(spend, allowance)
    for pivot, line in reversed(echelon.lines.items()):
        solved.lines[pivot] = solved.reduce(line)
    return {pivot[0]: line.get((), Fraction(0)) for pivot, line in solved.lines.items() if line.keys() <= {()}}


def find_multiples(
    targets: dict[int, Polynomial], equations: dict[int, Polynomial], x: list[float], spend: Spend, allowance: float
) -> tuple[tuple[int, int, Polynomial], ...] | None:
    """For each target, a sum of multiples of it and the equations that is constant, its own factor positive at `x`.

    Numbers are tried as multipliers first, then ever more monomials, as in a Macaulay matrix.
    """
    echelon, found = Echelon(spend, allowance), []
    wanted: set[Monomial] = set()
    used: set[tuple[int, Monomial]] = set()
    products: list[tuple[int, Monomial]] = [(row, ()) for row in sorted(equations, key=lambda r: len(equations[r]))]
    for level in range(5):
        for row, factor in products:
            line = _labelled(row, equations[row], factor)
            echelon.add(line)
            if level > 0:
                wanted.update(line)
        used.update(products)
        for row, target in list(targets.items()):
            variables = sorted(variables_of(target).union(*filter(_is_monomial, wanted))) if level > 1 else []
            factors = [(), *((v,) for v in variables), *(m for m in target if len(m) == 2 and level > 1)]
            if multipliers := _constant_sum(echelon, row, target, factors, x, wanted):
                found += [(row, row, multipliers.pop(row)), *((row, other, m) for other, m in multipliers.items())]
                del targets[row]
        if not targets:
            return tuple(found)
        wanted = set(filter(_is_monomial, wanted))
        if not spend(0.3 * len(wanted) * sum(map(len, equations.values()))):
            return None
        products = sorted(_multiples(equations, wanted, with_constants=level > 0) - used)
        if len(products) > MAX_MULTIPLES:
            return None
    return None


def _is_monomial(key: Monomial) -> bool:
    """Neither the constant nor a label."""
    return bool(key) and key[0] >= 0


def _labelled(row: int, body: Polynomial, factor: Monomial) -> Polynomial:
    return {tuple(sorted(monomial + factor)): c for monomial, c in body.items()} | {(-1 - row, *factor): Fraction(1)}


def _constant_sum(
    echelon: Echelon, row: int, target: Polynomial, factors: list[Monomial], x: list[float], wanted: set[Monomial]
) -> dict[int, Polynomial] | None:
    """Multipliers by row, if the target times some combination of the factors reduces to a constant.

    Adds to `wanted` the monomials that are in the way.
    """
    own = Echelon(echelon.spend, echelon.allowance)
    for factor in factors:
        remainder = own.reduce(echelon.reduce(_labelled(row, target, factor)))
        if any(map(_is_monomial, remainder)):
            wanted.update(remainder)
            own.add(remainder)
            continue
        multipliers: dict[int, Polynomial] = {}
        for label, coefficient in remainder.items():
            if label:
                multipliers.setdefault(-1 - label[0], {})[label[1:]] = coefficient
        terms = [float(c) * math.prod(x[v] for v in monomial) for monomial, c in multipliers[row].items()]
        if abs(sum(terms)) > 1e-8 * sum(map(abs, terms)):
            return multipliers if sum(terms) > 0 else {r: combine([(-1, m)]) for r, m in multipliers.items()}
    return None


def _multiples(
    equations: dict[int, Polynomial], wanted: set[Monomial], with_constants: bool
) -> set[tuple[int, Monomial]]:
    """The products of an equation and a monomial that have one of the wanted monomials."""
    found = set()
    for monomial in wanted:
        variables = set(monomial)
        for row, equation in equations.items():
            for divisor in equation:
                if (divisor or with_constants) and variables.issuperset(divisor):
                    quotient = list(monomial)
                    for variable in divisor:
                        if variable in quotient:
                            quotient.remove(variable)
                    if len(quotient) == len(monomial) - len(divisor) <= 3:
                        found.add((row, tuple(quotient)))
    return found
