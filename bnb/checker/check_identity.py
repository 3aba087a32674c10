"""Checks what a multiplier identity claims about a box. Its residual is negated, so that it is bounded from above."""

import math
from collections import ChainMap
from contextlib import suppress
from fractions import Fraction
from itertools import product

from .box import Box
from .budget import require
from .frame import Frame, placement
from .intervals import Ceiling, Extended, scaled, supremum, times, total
from .polynomial import Poly, term_bytes
from .reader import Identity


def check_identity(frame: Frame, identity: Identity, result: Box) -> None:
    """Applies the identity's bound and shrinks to `result`, a copy of the frame's box."""
    frame = Frame(frame.box, frame.cutoff, True) if identity.plain else frame
    if rows := frame.rescaled_rows(identity):
        with suppress(ValueError):  # Positive multiples of rows prove as much as rows do, unless a tie must be exact.
            return _check(frame, identity, frame.negated_residual(identity, ChainMap(rows, frame)), result)
    return _check(frame, identity, frame.negated_residual(identity, frame), result)


def _check(frame: Frame, identity: Identity, residual: Poly, result: Box) -> None:
    ceiling, bound = _ceiling(frame, residual), identity.bound
    implied = ceiling.top() <= scaled(-bound, residual.denominator)
    require(implied, f"the residual is not shown to be at least {bound!r}")
    if identity.with_objective or bound > 0:
        result.raise_bound(bound if identity.with_objective else math.inf)
    # At a point that must be kept, the terms sum to this level or more.
    level = scaled(-frame.cutoff, residual.denominator) if identity.with_objective else 0
    for (variable, side), value in identity.shrinks:
        frame.budget.spend(30, residual.bits, 500)
        if slices := frame.box.slices(variable, side, value):
            u, u_squared = (variable,), (variable, variable)
            slope: Extended = residual.terms.get(u, 0)
            lines, square = [(ceiling.top([u]), slope)], residual.terms.get(u_squared, 0)
            if square < 0 and not frame.is_scaled(variable) and math.isfinite(value):
                at = Fraction(value)  # The concave term may give way to its tangent there. Either line can be better.
                lines.insert(0, (total([ceiling.top([u, u_squared]), -square * at**2]), slope + 2 * square * at))
            # A line is below the level on a slice if it is so at the ends.
            for (rest, slope), (far, near, is_open) in product(lines, slices):
                first, last = (total([rest, times(slope, _to_u(frame, variable, x))]) for x in (far, near))
                if first < level and (last <= level if is_open else last < level):
                    break
            else:
                raise ValueError(f"the residual does not imply variable {variable} {'><'[side]}= {value!r}")
            result.narrow(variable, side, value)


def _ceiling(frame: Frame, residual: Poly) -> Ceiling:
    terms, degree = residual.terms, residual.degree
    frame.budget.spend(60 + len(terms), residual.bits, 0, 2 * degree)
    # On [-1, 1]^n a monomial reaches 1, and also -1 unless it is a square.
    tops: dict = {m: c if c > 0 or not m else 0 if m[::2] == m[1::2] else -c for m, c in terms.items()}
    box, variables = frame.box, set().union(*terms)
    if unbounded := {x for x in variables if not frame.is_scaled(x)}:
        ranges = {x: (scaled(box.lower[x]), scaled(box.upper[x])) if x in unbounded else (-1, 1) for x in variables}
        ends = (end for variable in unbounded for end in ranges[variable] if type(end) is not float)
        bits = degree * max((math.prod(end.as_integer_ratio()).bit_length() for end in ends), default=0)
        monomials = [m for m in terms if not unbounded.isdisjoint(m)]
        frame.budget.spend(10 * len(monomials), residual.bits + bits, bits, 8 * degree)
        frame.budget.fit(len(monomials) * term_bytes(residual.bits + 2 * bits, 0))
        tops |= {m: supremum(terms[m], m, ranges) for m in monomials}
    return Ceiling(tops)


def _to_u(frame: Frame, variable: int, x: float) -> Extended:
    """If the radius is 0, every u stands for x, so any one will do."""
    if math.isinf(x):
        return x
    (centre, radius, unit), (top, bottom) = placement(frame.box, frame.plain, variable), x.as_integer_ratio()
    numerator, denominator = (top * unit - centre * bottom, radius * bottom) if radius else (0, 1)
    return Fraction(numerator, denominator) if numerator % denominator else numerator // denominator
