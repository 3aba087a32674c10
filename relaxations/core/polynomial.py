"""Sparse polynomials with exact rational coefficients."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeVar

Monomial = tuple[int, ...]
"""Variable numbers in ascending order, repeated for powers: x0^2 * x3 is (0, 0, 3), and 1 is ()."""

Polynomial = dict[Monomial, Fraction]
"""Holds no zero coefficient, and is not changed once built."""

Terms = dict[Monomial, int]
"""The same with whole coefficients, which multiply much faster than fractions."""

Number = TypeVar("Number", int, Fraction)


def combine(parts: Iterable[tuple[Fraction | int, Polynomial]]) -> Polynomial:
    """The sum of weight * polynomial over the parts."""
    total: Polynomial = {}
    for weight, polynomial in parts:
        for monomial, coefficient in polynomial.items():
            term = coefficient if weight == 1 else -coefficient if weight == -1 else weight * coefficient
            total[monomial] = total[monomial] + term if monomial in total else term
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def multiply(left: dict[Monomial, Number], right: dict[Monomial, Number]) -> dict[Monomial, Number]:
    """For `Polynomial`s and for `Terms`."""
    total: dict[Monomial, Number] = {}
    for first, a in left.items():
        for second, b in right.items():
            monomial = tuple(sorted(first + second))
            total[monomial] = total[monomial] + a * b if monomial in total else a * b
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def weighted_sum(parts: Iterable[tuple[Fraction, Terms]]) -> tuple[Terms, int]:
    """The numerators of the sum, and their denominator."""
    ratios = [(*weight.as_integer_ratio(), terms) for weight, terms in parts if weight]
    denominator = math.lcm(*{bottom for _, bottom, _ in ratios})
    total: Terms = {}
    for top, bottom, terms in ratios:
        factor = top * (denominator // bottom)
        for monomial, value in terms.items():
            total[monomial] = total.get(monomial, 0) + factor * value
    return {monomial: value for monomial, value in total.items() if value}, denominator


def without(monomial: Monomial, variable: int) -> Monomial:
    """With one factor fewer."""
    at = monomial.index(variable)
    return monomial[:at] + monomial[at + 1 :]


def whole_terms(polynomial: Polynomial) -> tuple[Terms, int]:
    """The numerators over one denominator, and that denominator."""
    denominator = math.lcm(*{coefficient.denominator for coefficient in polynomial.values()})
    return {m: c.numerator * (denominator // c.denominator) for m, c in polynomial.items()}, denominator


def substitute(polynomial: Polynomial, values: Mapping[int, Polynomial]) -> Polynomial:
    """Puts each value in the place of its variable, all at once."""
    products: dict[Monomial, tuple[Terms, int]] = {(): ({(): 1}, 1)}

    def product(variables: Monomial) -> tuple[Terms, int]:
        known = next((k for k in range(len(variables), 0, -1) if variables[:k] in products), 0)
        terms, denominator = products[variables[:known]]
        for k in range(known, len(variables)):
            factor, below = products.get(variables[k : k + 1]) or whole_terms(values[variables[k]])
            terms, denominator = products[variables[: k + 1]] = multiply(terms, factor), denominator * below
        return terms, denominator

    untouched, parts = {}, []
    for monomial, coefficient in polynomial.items():
        if replaced := tuple([variable for variable in monomial if variable in values]):
            terms, denominator = product(replaced)
            rest = tuple([variable for variable in monomial if variable not in values])
            parts.append((coefficient / denominator, multiply(terms, {rest: 1}) if rest else terms))
        else:
            untouched[monomial] = coefficient
    total, denominator = weighted_sum(parts)
    return combine([(1, untouched), (1, {m: Fraction(value, denominator) for m, value in total.items()})])


def divide(top: Polynomial, bottom: Polynomial, most_steps: int) -> tuple[Polynomial, Polynomial]:
    """A quotient and a remainder. It stops at the first leading term that the divisor's does not divide."""

    def order(monomial: Monomial) -> tuple[int, Monomial]:
        return len(monomial), monomial[::-1]

    quotient: Polynomial = {}
    leading = max(bottom, key=order, default=())
    while top and bottom and len(quotient) < most_steps:
        first = max(top, key=order)
        if not Counter(leading) <= Counter(first):
            break
        monomial = tuple((Counter(first) - Counter(leading)).elements())
        quotient[monomial] = top[first] / bottom[leading]
        top = combine([(1, top), (-1, multiply(bottom, {monomial: quotient[monomial]}))])
    return quotient, top


def derivative(polynomial: Polynomial, variable: int) -> Polynomial:
    result: Polynomial = {}
    for monomial, coefficient in polynomial.items():
        if variable in monomial:
            at = monomial.index(variable)
            result[monomial[:at] + monomial[at + 1 :]] = coefficient * monomial.count(variable)
    return result


def evaluate(polynomial: Polynomial, point: Sequence[Fraction]) -> Fraction:
    total = Fraction(0)
    for monomial, term in polynomial.items():
        for variable in monomial:
            term *= point[variable]
        total += term
    return total


def powers(monomial: Monomial) -> list[tuple[int, int]]:
    """(variable, exponent) for each variable in it."""
    return [(variable, monomial.count(variable)) for variable in dict.fromkeys(monomial)]


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def variables_of(polynomial: Polynomial) -> set[int]:
    return {variable for monomial in polynomial for variable in monomial}
