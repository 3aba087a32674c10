"""Exact linear algebra on polynomials: solving what is linear, and writing one row through others."""

from collections.abc import Callable, Iterable
from fractions import Fraction

from relaxations.polynomial import Monomial, Polynomial

MAX_BITS = 1500
MAX_MULTIPLES = 400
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
        self._spend, self._allowance = spend, allowance

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        result, work = dict(polynomial), 5 + 0.05 * len(self.lines)
        for pivot, line in self.lines.items():
            if pivot in result:
                factor = result.pop(pivot)
                if factor.denominator.bit_length() + factor.numerator.bit_length() > 2 * MAX_BITS:
                    raise TooCostlyError
                work += len(line) * (3 + factor.denominator.bit_length() / 50)
                for monomial, coefficient in line.items():
                    value = result.pop(monomial, 0) + factor * coefficient
                    if value:
                        result[monomial] = value
        self._allowance -= work
        if self._allowance < 0 or not self._spend(work):
            raise TooCostlyError
        return result

    def add(self, polynomial: Polynomial) -> None:
        """Stores the equation `polynomial = 0` as `pivot = line`, unless it follows from or contradicts the others."""
        line = self.reduce(polynomial)
        pivot = max((m for m in line if m and m[0] >= 0), key=lambda m: (len(m), m), default=None)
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


def find_reductions(
    targets: dict[int, Polynomial], equations: dict[int, Polynomial], spend: Spend, allowance: float
) -> tuple[tuple[int, int, Polynomial], ...] | None:
    """Multipliers that reduce each target to a constant: numbers if they suffice, else polynomials of low degree."""
    echelon = Echelon(spend, allowance)
    reductions: dict[tuple[int, int], Polynomial] = {}
    wanted = {monomial for target in targets.values() for monomial in target}
    used: set[tuple[int, Monomial]] = set()
    multiples: list[tuple[int, Monomial]] = [(row, ()) for row in sorted(equations, key=lambda r: len(equations[r]))]
    for level in range(5):
        for row, factor in multiples:
            product = {tuple(sorted(monomial + factor)): c for monomial, c in equations[row].items()}
            echelon.add(product | {(-1 - row, *factor): Fraction(-1)})
            if level > 1:
                wanted.update(product)
        used.update(multiples)
        left = {}
        for target, polynomial in targets.items():
            remainder = echelon.reduce(polynomial)
            if any(monomial and monomial[0] >= 0 for monomial in remainder):
                left[target] = polynomial
                wanted.update(monomial for monomial in remainder if monomial and monomial[0] >= 0)
                continue
            for label, coefficient in remainder.items():
                if label:
                    reductions.setdefault((target, -1 - label[0]), {})[label[1:]] = coefficient
        targets = left
        if not targets:
            return tuple((target, row, multiplier) for (target, row), multiplier in reductions.items())
        if not spend(len(wanted) * sum(map(len, equations.values())) * 0.1):
            return None
        multiples = sorted(_multiples(equations, wanted, with_constants=level > 0) - used)
        if len(multiples) > MAX_MULTIPLES:
            return None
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
