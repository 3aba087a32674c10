"""What the terms of a program say about its variables."""

from collections.abc import Collection, Iterable, Set

from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import Monomial
from relaxations.core.program import Program

_MAX_BITS = 100


def nonlinear_variables(program: Program, seconds_left: SecondsLeft) -> set[int]:
    in_products = {v for monomial in polled(program.monomials(), seconds_left) if len(monomial) > 1 for v in monomial}
    return in_products | program.function_variables


def idle_values(program: Program) -> list[int]:
    """Values of functions that nothing uses. Such a function only states a domain, so its value needs no bounds."""
    values = {function.value for function in program.functions} - {f.argument for f in program.functions}
    return sorted(values.difference(*program.monomials()) if values else ())


def concave_and_free(program: Program, seconds_left: SecondsLeft) -> set[int]:
    """Variables in no row or function, along which the objective is concave: some minimiser has them at a bound."""
    in_rows = (monomial for row in program.rows for monomial in row.body)
    excluded = {variable for monomial in polled(in_rows, seconds_left) for variable in monomial}
    excluded |= program.function_variables
    for monomial, coefficient in polled(program.objective.items(), seconds_left):
        for variable in monomial:
            if monomial.count(variable) > 1 and (len(monomial) > 2 or coefficient > 0):
                excluded.add(variable)
    return set(range(program.size)) - excluded


def has_moderate_data(program: Program, seconds_left: SecondsLeft) -> bool:
    """The corrector takes each entry to be right to a few roundings, which fails if one underflows."""
    bodies = [program.objective, *(row.body for row in program.rows)]
    numbers = polled((c for body in bodies for c in body.values()), seconds_left)
    return all(abs(c.numerator.bit_length() - c.denominator.bit_length()) < _MAX_BITS for c in numbers)


def has_squares_for_products(monomials: Set[Monomial]) -> bool:
    """Whether most products of two variables come with the squares of both."""
    pairs = [m for m in monomials if len(m) == 2 and m[0] != m[1]]
    return 2 * sum({(x, x), (y, y)} <= monomials for x, y in pairs) > len(pairs)


def components(groups: Iterable[Collection[int]]) -> list[list[int]]:
    """The groups' variables, sorted into the sets that overlapping groups join."""
    component: dict[int, set[int]] = {}
    for group in filter(None, groups):
        parts = [component.setdefault(variable, {variable}) for variable in group]
        largest = max(parts, key=len)
        for part in parts:
            if part is not largest and component[next(iter(part))] is part:
                largest |= part
                component.update(dict.fromkeys(part, largest))
    return sorted(sorted(part) for part in {id(part): part for part in component.values()}.values())
