"""Which programs the sparse LP should bound. Asking loads none of its code."""

from collections import defaultdict
from collections.abc import Sequence, Set

from relaxations.core import tuning
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import Monomial
from relaxations.core.program import Program
from relaxations.core.structure import has_moderate_data, has_squares_for_products


def is_large_enough(program: Program, has_convex_forms: bool) -> bool:
    """On a small program the dense kernels close more of the gap for what they cost."""
    if not any(program.integer):
        return program.size >= tuning.LP_MIN_CONTINUOUS
    return program.size >= (tuning.LP_MIN_CONVEX if has_convex_forms else tuning.LP_MIN_VARIABLES)


def suits(program: Program, binaries: Set[int], seconds_left: SecondsLeft) -> bool:
    if program.size <= tuning.DENSE_MAX_VARIABLES and _gains_by_sdp(program, binaries, seconds_left):
        return False
    return has_moderate_data(program, seconds_left)


def _gains_by_sdp(program: Program, binaries: Set[int], seconds_left: SecondsLeft) -> bool:
    """It has many products for its size, or is continuous with products whose squares are there too."""
    monomials = set(polled(program.monomials(), seconds_left))
    pairs = [m for m in monomials if len(m) == 2 and m[0] != m[1]]
    if not any(program.integer) and has_squares_for_products(monomials):
        return True
    if longer := sum(len(m) > 2 for m in monomials):
        return longer > tuning.LP_MAX_LONG_PRODUCTS * program.size
    if len(pairs) <= tuning.LP_MAX_PRODUCTS[len(program.rows) > 1] * program.size:
        return False
    is_sparse = len(pairs) <= tuning.LP_MAX_LATTICE_PRODUCTS[program.size >= tuning.LARGE_LATTICE] * program.size
    return not (is_sparse and set().union(*pairs) <= binaries and _has_short_cycles(pairs))


def _has_short_cycles(pairs: Sequence[Monomial]) -> bool:
    """Whether nine products in ten lie on a cycle of at most four. Odd cycles then bound nearly as well as the SDP."""
    near = defaultdict(set)
    for x, y in pairs:
        near[x].add(y)
        near[y].add(x)
    on_cycles = sum(any(z in near[y] or len(near[z] & near[y]) > 1 for z in near[x] - {y}) for x, y in pairs)
    return on_cycles >= 0.9 * len(pairs)
