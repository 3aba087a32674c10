"""Checks what a multiplier identity claims about a box."""

import math
from fractions import Fraction

from bnb.proof.box import Box
from bnb.proof.frame import Frame
from bnb.proof.intervals import term_top
from bnb.proof.reader import RawIdentity


def check_identity(frame: Frame, identity: RawIdentity, result: Box) -> None:
    """Applies the identity's bound and shrinks to `result`, a copy of the frame's box."""
    residual, denominator = frame.residual(identity)
    least, bottomless = _least_value(frame, residual)
    bound = identity.bound
    if bound > -math.inf and (bottomless or bound == math.inf or _surplus(least, denominator, bound)[0] < 0):
        raise ValueError(f"the residual is not shown to be at least {bound!r}")
    if identity.with_objective:
        result.bound = max(result.bound, bound)
    elif bound > 0:
        result.bound = math.inf
    threshold = frame.cutoff if identity.with_objective else 0.0
    for variable, side, value in identity.shrinks:
        if not frame.box.cuts(variable, side, value):
            continue
        u = frame.algebra.primes[variable]
        justified = threshold < math.inf and bottomless <= {u}
        if justified:
            slope, others = _line_below(frame, residual, least, variable, value)
            slack, scale = _surplus(others, denominator, threshold)
            justified = _is_positive_beyond(frame, slack, slope * scale, variable, side, value)
        if not justified:
            raise ValueError(f"the residual does not imply variable {variable} {'<=' if side else '>='} {value!r}")
        result.narrow(variable, side, value)


def _line_below(
    frame: Frame, residual: dict[int, int], least: Fraction | int, variable: int, value: float
) -> tuple[Fraction | int, Fraction | int]:
    """(a, m) with residual >= m + a * u. An unbounded variable's convex square term adds its tangent at `value`."""
    u = frame.algebra.primes[variable]
    slope, square = residual.get(u, 0), residual.get(u * u, 0)
    others = least - _least_value(frame, {u: slope})[0]
    if square <= 0 or variable not in frame.unbounded or math.isinf(value):
        return slope, others
    at = Fraction(value)
    return slope + 2 * square * at, others - _least_value(frame, {u * u: square})[0] - square * at * at


def _surplus(numerator: Fraction | int, denominator: int, value: float) -> tuple[Fraction | int, int]:
    """scale * (numerator - value * denominator), and that positive scale."""
    top, scale = value.as_integer_ratio()
    return numerator * scale - top * denominator, scale


def _least_value(frame: Frame, terms: dict[int, int]) -> tuple[Fraction | int, set[int]]:
    """The sum of the terms' least values on the frame, but for the monomials that have none, which are returned."""
    least: Fraction | int = 0
    bottomless = set()
    for monomial, coefficient in terms.items():
        if frame.unbounded and coefficient and monomial > 1:
            powers = _factorise(frame, monomial)
            if not frame.unbounded.isdisjoint(powers):
                degree = sum(powers.values())
                frame.spend(len(powers), 2100 * degree, frame.unit.bit_length() * degree)
                top = term_top(-coefficient, tuple(powers.items()), frame.lower, frame.upper)
                if isinstance(top, int):
                    least -= Fraction(top, frame.unit**degree) if top else 0
                else:
                    bottomless.add(monomial)
                continue
        if coefficient < 0 or monomial == 1:
            least += coefficient
        elif math.isqrt(monomial) ** 2 != monomial:  # Only a square code has all its exponents even.
            least -= coefficient
    return least, bottomless


def _factorise(frame: Frame, monomial: int) -> dict[int, int]:
    powers: dict[int, int] = {}
    primes, variable = frame.algebra.primes, 0
    while monomial > 1:
        variable = frame.algebra.variable_of.get(monomial, variable)
        while monomial % primes[variable]:
            variable += 1
        powers[variable] = powers.get(variable, 0) + 1
        monomial //= primes[variable]
    return powers


def _is_positive_beyond(
    frame: Frame, slack: Fraction | int, slope: Fraction | int, variable: int, side: int, value: float
) -> bool:
    """Whether slack + slope * u > 0 on all that the shrink removes. Being linear, it is least at an end."""
    centre, radius = frame.centre[variable], frame.radius[variable]

    def excess(x: float) -> Fraction | int:
        """Has the sign of slack + slope * u at x, or in the limit."""
        if not radius:
            return min(slack - slope, slack + slope)
        if math.isinf(x):
            return (slope if x > 0 else -slope) or slack
        top, bottom = x.as_integer_ratio()
        return slack * radius * bottom + slope * (top * frame.unit - centre * bottom)

    return any(
        excess(far) > 0 and (excess(near) >= 0 if is_open else excess(near) > 0)
        for far, near, is_open in frame.box.slices(variable, side, value)
    )
