"""From exact rationals to doubles, in a chosen direction. Standard library only."""

import math
import sys
from fractions import Fraction


def round_down(value: Fraction | int) -> float:
    """The largest double that is at most `value`; -inf if there is none."""
    numerator, denominator = value.as_integer_ratio()
    try:
        nearest = numerator / denominator
    except OverflowError:
        return sys.float_info.max if numerator > 0 else -math.inf
    top, bottom = nearest.as_integer_ratio()
    return nearest if top * denominator <= numerator * bottom else math.nextafter(nearest, -math.inf)


def round_up(value: Fraction | int) -> float:
    """The smallest double that is at least `value`; inf if there is none."""
    return 0.0 - round_down(-value)
