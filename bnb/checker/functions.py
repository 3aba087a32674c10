"""Encloses the functions of a form, and their derivatives, with integers alone."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import islice

from . import series
from .intervals import Extended, Range, product, raised, times

Parameter = Fraction | int | None
PLAIN = ("exp", "log", "sin", "cos", "asin", "atan", "sinh", "cosh", "tanh", "erf")
WITH_PARAMETER = ("power", "base_exp", "base_log")
PRECISION = 64
"""Correct bits at a point. The solver leaves 2^-56 of room around each value that is not exact."""

_HUGE: Range = (1 << 1400, math.inf)
_LONGEST = 8192


def domain(kind: str) -> Range:
    """Its closure."""
    if kind in ("log", "base_log", "power", "root", "x_log_x"):
        return 0, math.inf
    return (-1, 1) if kind == "asin" else (-math.inf, math.inf)


def enclose(
    kind: str, parameter: Parameter, low: Extended, high: Extended, order: int = 0, precision: int = PRECISION
) -> list[Range] | None:
    """The ranges of f and its derivatives up to `order` (at most 3) on the part of [low, high] in its domain, if any.

    It takes reciprocal and root too, and x_log_x up to order 2. The only floats in the result are infinities.
    """
    p = Fraction(1, parameter) if kind == "root" and parameter else parameter or 0
    least, most = domain(kind)
    low, high = max(low, least), min(high, most)
    if low > high or (low == high == 0 and (kind in ("log", "base_log", "reciprocal") or p < 0)):
        return None
    if kind in ("sin", "cos"):
        waves = [_wave(low, high, k + (kind == "cos"), precision) for k in range(min(order, 1) + 1)]
        return [*waves, *((-b, -a) for a, b in waves)][: order + 1]
    if kind in ("power", "root"):
        ends = [_powers(end, Fraction(p), order, precision) for end in {low, high}]
        return [_hull(*values) for values in zip(*ends)]
    if kind == "x_log_x":  # It is convex, and least where its slope is 0.
        logs = [_at("log", 0, end, precision) for end in (low, high)]
        value = _hull(*(product(log, _exactly(x, x)) if x < math.inf else _HUGE for log, x in zip(logs, (low, high))))
        slope, inverse = _affine(1, _hull(*logs), 1), _inverse(_exactly(low, high)) if high else _HUGE
        value = (-_exp(-1, 1, precision)[1], value[1]) if slope[0] < 0 < slope[1] else value
        return [value, slope, inverse][: order + 1]
    if kind == "reciprocal":
        value = _inverse(_exactly(low, high))
    else:
        places = {max(low, -high, 0), max(-low, high)} if kind == "cosh" else {low, high}
        value = _hull(*(_at(kind, p, end, precision) for end in places))
    return [value, *islice(_derivatives(kind, p, (low, high), value, precision), order)]


def _derivatives(kind: str, p: Fraction | int, x: Range, value: Range, precision: int) -> Iterator[Range]:
    def of(other: str, argument: Range, parameter: Fraction | None = None) -> Range:
        return (enclose(other, parameter, *argument, 0, precision) or [_HUGE])[0]  # None only at a pole of asin'.

    x = _exactly(*x)
    if kind in ("exp", "sinh", "cosh"):
        slope = value if kind == "exp" else of("cosh" if kind == "sinh" else "sinh", x)
        yield from (slope, value, slope)
    elif kind == "base_exp":
        yield from (product(raised(_rate(p, precision), k), value) for k in (1, 2, 3))
    elif kind == "reciprocal":
        yield from (_affine(c, raised(value, k)) for k, c in ((2, -1), (3, 2), (4, -6)))
    elif kind in ("log", "base_log"):
        inverse = _inverse(x)
        for k, c in ((1, 1), (2, -1), (3, 2)):
            natural = _affine(c, raised(inverse, k))
            yield product(_inverse(_rate(p, precision)), natural) if p else natural
    elif kind == "asin":
        yield (slope := of("power", _affine(-1, raised(x, 2), 1), Fraction(-1, 2)))
        yield product(x, raised(slope, 3))
        yield product(_affine(2, raised(x, 2), 1), raised(slope, 5))
    elif kind == "atan":
        yield (slope := _inverse(_affine(1, raised(x, 2), 1)))
        yield product(_affine(-2, x), raised(slope, 2))
        yield product(_affine(-8, slope, 6), raised(slope, 2))
    elif kind == "tanh":
        yield (slope := raised(_inverse(of("cosh", x)), 2))
        yield product(_affine(-2, value), slope)
        yield product(_affine(-6, slope, 4), slope)
    else:
        yield (slope := product(_refined(series.erf_slope, precision), of("exp", _affine(-1, raised(x, 2)))))
        yield product(_affine(-2, x), slope)
        yield product(_affine(4, raised(x, 2), -2), slope)


def _rate(base: Fraction | int, precision: int) -> Range:
    return _at("log", 0, base, precision)


def _exactly(low: Extended, high: Extended) -> Range:
    return low if low == -math.inf else Fraction(low), high if high == math.inf else Fraction(high)


def _hull(first: Range, second: Range | None = None) -> Range:
    return first if second is None else (min(first[0], second[0]), max(first[1], second[1]))


def _affine(slope: Fraction | int, x: Range, offset: int = 0) -> Range:
    a, b = (
        x if slope == 1 else (-x[1], -x[0]) if slope == -1 else (times(slope, x[slope < 0]), times(slope, x[slope > 0]))
    )
    return (a + offset, b + offset) if offset else (a, b)


def _inverse(x: Range) -> Range:
    if x[0] < 0 < x[1]:
        return -math.inf, math.inf
    a, b = (0 if type(end) is float else 1 / Fraction(end) if end else None for end in x)
    return -math.inf if b is None else b, math.inf if a is None else a


def _wave(low: Extended, high: Extended, quarters: int, precision: int) -> Range:
    """sin(x + quarters * pi/2): its values at the ends, and at each peak that may lie between them."""
    if low == -math.inf or high == math.inf:
        return -1, 1
    ratios = [end.as_integer_ratio() for end in ([low] if low == high else [low, high])]
    ends = [_refined(series.sine, precision, n, d, quarters) if n else ((0, 1, 0)[quarters],) * 2 for n, d in ratios]
    bits = precision + max(abs(n) // d for n, d in ratios).bit_length() + 3
    (least, most), places = _hull(*ends), [(n << bits) // d for n, d in ratios]
    dips, rises = series.peaks(places[0], places[-1], quarters, bits) if low != high else (False, False)
    return -1 if dips else max(least, -1), 1 if rises else min(most, 1)


def _powers(x: Extended, p: Fraction, order: int, precision: int) -> list[Range]:
    """x^p and its derivatives at a point, or their limits."""
    values, factor = [], Fraction(1)
    for k in range(order + 1):
        if x in (0, math.inf):
            value = (0, 0) if (x == 0) == (p > k) else _HUGE
        else:
            value = _affine(1 / Fraction(x), value) if k else _power(*x.as_integer_ratio(), p, precision)
        factor *= p - k + 1 if k else 1
        values.append(_affine(factor, value) if k else value)
    return values


@lru_cache(maxsize=4096)
def _at(kind: str, base: Fraction | int, x: Extended, precision: int) -> Range:
    """At a point of the domain's closure. Infinity is 1/0, and gives the limit."""
    n, d = (1 if x > 0 else -1, 0) if type(x) is float and math.isinf(x) else x.as_integer_ratio()
    if kind == "exp":
        return _exp(n, d, precision)
    if kind == "base_exp":
        return _power(*base.as_integer_ratio(), Fraction(n, d), precision) if d else _exp(n if base > 1 else -n, 0, 0)
    if kind == "log" and n and d:
        return (0, 0) if n == d else _refined(series.log, precision, n, d)
    if kind == "log":
        return _affine(1 if n else -1, _HUGE)
    if kind == "base_log":
        low, high = product(_at("log", 0, x, precision), _inverse(_rate(base, precision)))
        whole = math.floor(high) if n and d else math.inf
        is_exact = low <= whole < math.inf and _exact_power(*base.as_integer_ratio(), Fraction(whole)) == x
        return (whole, whole) if is_exact else (low, high)
    if n <= 0:
        return _affine(-1, _at(kind, 0, -x, precision)) if n else (1, 1) if kind == "cosh" else (0, 0)
    if kind in ("asin", "atan", "erf"):
        low, high = _refined(getattr(series, kind), precision, n, d)
        return low, min(high, 1) if kind == "erf" else high
    # Each of these rises with e = exp(x) >= 1. Near 0 they lose as many bits as x has leading zeros.
    low, high = _exp(n, d, precision + 2 + max(0, d.bit_length() - n.bit_length()))
    top = _hyperbolic(kind, Fraction(high)) if high != math.inf else 1 if kind == "tanh" else math.inf
    return _hyperbolic(kind, Fraction(low if low > 1 else 1)), top


def _hyperbolic(kind: str, e: Fraction) -> Fraction:
    n, d = e.as_integer_ratio()
    return Fraction(n * n + d * d if kind == "cosh" else n * n - d * d, n * n + d * d if kind == "tanh" else 2 * n * d)


def _exact_power(n: int, d: int, p: Fraction) -> Fraction | None:
    """(n/d)^p, if it is rational and not very long."""
    length, k = max(n, d).bit_length(), p.denominator
    if n == d or not p:
        return Fraction(1)
    if k > length or abs(p.numerator) * length > _LONGEST * k or (bottom := series.root(d, k)) ** k != d:
        return None
    return Fraction(top, bottom) ** p.numerator if (top := series.root(n, k)) ** k == n else None


@lru_cache(maxsize=1024)
def _power(n: int, d: int, p: Fraction, precision: int) -> Range:
    if (value := _exact_power(n, d, p)) is not None:
        return value, value
    bits = precision + 56 + (abs(p.numerator) // p.denominator).bit_length()
    # The exponent errs by far less than a unit of `_exp`. An odd one is never taken for an exact 0.
    return _exp(series.log(n, d, bits) * p.numerator // p.denominator | 1, 1 << bits, precision)


def _exp(n: int, d: int, precision: int) -> Range:
    if abs(n) > 1000 * d:
        return _HUGE if n > 0 else (0, Fraction(1, 1 << 1400))
    bits = precision + 24
    value, twos = series.exp(n, d, bits)
    return _around(value, series.error(bits), bits - twos) if n else (1, 1)


@lru_cache(maxsize=4096)
def _refined(function: Callable[..., int], precision: int, *arguments: int) -> Range:
    """Of a value that is not 0. A small one needs more bits."""
    bits = precision + 24
    while abs(value := function(*arguments, bits)) >> precision < series.error(bits) and bits < _LONGEST:
        bits *= 2
    return _around(value, series.error(bits), bits)


def _around(value: int, error: int, bits: int) -> Range:
    if bits <= 0:
        return value - error << -bits, value + error << -bits
    return Fraction(value - error, 1 << bits), Fraction(value + error, 1 << bits)
