"""Functions of a rational n/d in fixed point: a result stands for itself over 2^bits. Errors are in those units."""

import math
from functools import lru_cache
from itertools import accumulate, count, takewhile


def error(bits: int) -> int:
    """Bounds the error of every function here, for `bits` from 24 to 2^20."""
    return 16 * bits


@lru_cache(maxsize=16)
def _factorials(bits: int) -> list[int]:
    """The inverses of those below 2^bits. For |x| <= 1, the rest of exp's series is below 2."""
    return [*takewhile(bool, accumulate(count(1), int.__floordiv__, initial=1 << bits))]


def _horner(coefficients: list[int], x: int, bits: int) -> int:
    """For |x| <= 1. Each of fewer than `bits` coefficients adds at most 2 to the error."""
    total = 0
    for c in reversed(coefficients):
        total = (total * x >> bits) + c
    return total


def _arc(n: int, d: int, sign: int, bits: int) -> int:
    """atan (sign -1) or atanh (sign 1), for |n/d| <= 1/2. At most bits/2 terms err by at most 3 each."""
    total, odd, power = 0, 1, (abs(n) << bits) // d
    square = power * power >> bits
    while power:
        total += sign * (power // odd) if odd & 2 else power // odd
        power, odd = power * square >> bits, odd + 2
    return total if n > 0 else -total


@lru_cache(maxsize=256)
def pi(bits: int) -> int:
    """Within 2, by Machin's formula."""
    return 16 * _arc(1, 5, -1, bits + 32) - 4 * _arc(1, 239, -1, bits + 32) >> 32


@lru_cache(maxsize=256)
def _log2(bits: int) -> int:
    """Within 2."""
    return 2 * _arc(1, 3, 1, bits + 32) >> 32


def exp(n: int, d: int, bits: int) -> tuple[int, int]:
    """exp(n/d) / 2^k, and k, for |n/d| <= 1000."""
    k, rest = divmod((n << bits + 32) // d, _log2(bits + 32))
    return _horner(_factorials(bits), rest >> 32, bits), k


def log(n: int, d: int, bits: int) -> int:
    """A power of 2 brings n/d between 1/3 and 4/3."""
    k = (3 * n).bit_length() - d.bit_length() - 1
    n, d = (n, d << k) if k > 0 else (n << -k, d)
    return 2 * _arc(n - d, n + d, 1, bits) + (k * _log2(bits + 64) >> 64)


@lru_cache(maxsize=256)
def _sines(n: int, d: int, bits: int) -> tuple[int, ...]:
    """sin(n/d + k * pi/2) for k from 0 to 3. The extra bits of pi make up for the multiple of it that is taken away."""
    extra = (abs(n) // d).bit_length() + 2 | 31
    quarter = pi(bits + extra - 1)
    k, rest = divmod((n << bits + extra) // d + quarter // 2, quarter)
    x = rest - quarter // 2 >> extra
    sin = _horner(_factorials(bits)[1::2], -x * x >> bits, bits) * x >> bits
    cos = math.isqrt((1 << 2 * bits) - sin * sin)  # It is the greater of the two, so it magnifies no error.
    return (2 * (sin, cos, -sin, -cos))[k & 3 :][:4]


def sine(n: int, d: int, quarters: int, bits: int) -> int:
    return _sines(n, d, bits)[quarters]


def peaks(a: int, b: int, quarters: int, bits: int) -> tuple[bool, bool]:
    """Whether sin(x + quarters * pi/2) may be -1, and 1, for x from a - 1 to b + 1."""
    quarter, slack = pi(bits - 1), 2 * (max(-a, b) >> bits) + 4  # It covers the error of a multiple of the quarter.
    first, last = quarters - (slack - a) // quarter, quarters + (b + slack) // quarter
    return first + (3 - first) % 4 <= last, first + (1 - first) % 4 <= last


def atan(n: int, d: int, bits: int) -> int:
    """For n, d >= 0."""
    if 2 * n <= d:
        return _arc(n, d, -1, bits)
    return pi(bits - 2) + _arc(n - d, n + d, -1, bits) if n <= 2 * d else pi(bits - 1) - _arc(d, n, -1, bits)


def asin(n: int, d: int, bits: int) -> int:
    """For n/d in [0, 1]. The root moves a point on a circle of radius d * 2^bits by less than 1."""
    return atan(n << bits, math.isqrt(d * d - n * n << 2 * bits), bits)


def erf_slope(bits: int) -> int:
    """2 / sqrt(pi), within 3."""
    return (2 << 2 * bits) // math.isqrt(pi(2 * bits))


def erf(n: int, d: int, bits: int) -> int:
    """For x = n/d >= 0. The series alternates, and ends within 5 * bits terms. Each errs by at most exp(x^2) + 1."""
    if n * n >= bits * d * d:  # 1 - erf(x) < exp(-x^2).
        return 1 << bits
    extra = 2 * (n * n // (d * d)) + 4
    total, term, k = 0, (n << bits + extra) // d, 0
    while term:
        total += -(term // (2 * k + 1)) if k & 1 else term // (2 * k + 1)
        k += 1
        term = term * n * n // (d * d * k)
    return total * erf_slope(bits) >> bits + extra


def root(n: int, k: int) -> int:
    """The k-th root of a whole number, rounded down. Newton's method from above never passes it."""
    half = n.bit_length() // (2 * k)
    guess = n if k == 1 else root(n >> k * half, k) + 1 << half if half else 4
    while guess**k > n:
        guess = ((k - 1) * guess + n // guess ** (k - 1)) // k
    return guess
