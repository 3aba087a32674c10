"""From written and Python numbers to exact rationals."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from bnb.model.limits import MAX_COEFFICIENT_BITS, MAX_DEGREE, MAX_LITERAL_DIGITS, MAX_LITERAL_EXPONENT
from bnb.model.source import UnplacedError, plain, quote

Extended = Fraction | float
"""An exact number. The only floats are the two infinities."""

UNSIGNED_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
INFINITY_WORDS = frozenset({"inf", "infinity", "\u221e"})
INFINITY_CAUSE = "infinity can only be a bound, or a whole side of a constraint"
NAN_CAUSE = "NaN is not a number that a problem can hold"

_LONGEST_EXACT_ROOT = 1024
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?(?:[eEdD]([+-]?[0-9]+))?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]*,[0-9]")


@lru_cache(maxsize=4096)
def parse_extended(text: str) -> Extended:
    """A signed decimal literal, or a word for infinity."""
    match = _DECIMAL.fullmatch(text)
    if match is None:
        return _parse_word(text)
    sign, whole, fraction, exponent = match.groups("")
    if len(whole) + len(fraction) > MAX_LITERAL_DIGITS:
        raise UnplacedError(f"the number {quote(text)} has more digits than the limit of {MAX_LITERAL_DIGITS:,}")
    if len(exponent) > 20 or abs(int(exponent or 0)) > MAX_LITERAL_EXPONENT:
        raise UnplacedError(f"the exponent of {quote(text)} is beyond the limit of {MAX_LITERAL_EXPONENT:,}")
    digits, shift = int(sign + whole + fraction), int(exponent or 0) - len(fraction)
    return Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)


def is_decimal(text: str) -> bool:
    return _DECIMAL.fullmatch(text) is not None


def _parse_word(text: str) -> float:
    word = (text[1:] if text.startswith(("+", "-")) else text).lower()
    if word in INFINITY_WORDS:
        return -math.inf if text.startswith("-") else math.inf
    if word == "nan":
        raise UnplacedError(NAN_CAUSE)
    if _DECIMAL_COMMA.match(text):
        raise UnplacedError(comma_cause(text))
    raise UnplacedError(f"expected a number, found {quote(text)}")


def comma_cause(text: str) -> str:
    return f"{quote(text)} has a decimal comma or a thousands separator; write numbers like 1234.5"


def finite(value: Extended) -> Fraction:
    if isinstance(value, float):
        raise UnplacedError(INFINITY_CAUSE)
    return value


def parse_finite(text: str) -> Fraction:
    return finite(parse_extended(text))


def from_python(value: object) -> Extended:
    """A float means the shortest decimal that prints it, in its own precision. A string is a decimal or a ratio."""
    if isinstance(value, float):
        return parse_extended(float.__repr__(value))
    if type(value) is Fraction and type(value.numerator) is type(value.denominator) is int:
        return checked_size(value)
    if isinstance(value, numbers.Rational):
        return checked_size(Fraction(int(value.numerator), int(value.denominator)))
    if isinstance(value, numbers.Real | Decimal):
        return parse_extended(str(value))
    if isinstance(value, str):
        top, slash, bottom = plain(value).partition("/")
        if not slash:
            return parse_extended(top.strip())
        if not parse_finite(bottom.strip()):
            raise UnplacedError("division by zero")
        return parse_finite(top.strip()) / parse_finite(bottom.strip())
    raise UnplacedError(f"expected a real number, found a value of type {type(value).__name__}")


def bits(value: Fraction) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def check_bits(count: int) -> None:
    if count > MAX_COEFFICIENT_BITS:
        raise UnplacedError(f"an exact coefficient would be longer than the limit of {MAX_COEFFICIENT_BITS:,} bits")


def checked_size(value: Fraction) -> Fraction:
    check_bits(bits(value))
    return value


def prime_factors(number: int) -> list[int]:
    """In ascending order: the roots that an exponent with this denominator takes."""
    factors = []
    for prime in range(2, MAX_DEGREE + 1):
        while number % prime == 0:
            factors.append(prime)
            number //= prime
        if number == 1:
            return factors
    raise UnplacedError(f"this exponent needs a root whose degree is above the limit of {MAX_DEGREE:,}")


def exact_root(value: Fraction, index: int) -> Fraction | None:
    """Of a value that is at least 0. None if the root is irrational, or the value very long."""
    if bits(value) > _LONGEST_EXACT_ROOT:
        return None
    guess = Fraction(_whole_root(value.numerator, index), _whole_root(value.denominator, index))
    return guess if guess**index == value else None


def _whole_root(number: int, index: int) -> int:
    """The floor of the root, by Newton's method from above."""
    guess = 1 << -(-number.bit_length() // index)
    while guess**index > number:
        guess = ((index - 1) * guess + number // guess ** (index - 1)) // index
    return guess
