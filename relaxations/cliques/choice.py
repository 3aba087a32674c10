"""Which programs the SDP on cliques should bound. Asking loads none of its code."""

from relaxations.core import tuning
from relaxations.core.chordal import minimum_degree_order
from relaxations.core.polling import SecondsLeft, polled, unlimited
from relaxations.core.polynomial import Monomial
from relaxations.core.program import Program
from relaxations.core.structure import has_moderate_data, has_squares_for_products


def leads(program: Program, seconds_left: SecondsLeft) -> bool:
    """Whether it is the first choice: squares are where the SDP beats the LP."""
    return (
        program.size >= tuning.CLIQUES_MIN_VARIABLES
        and has_squares_for_products(set(polled(program.monomials(), seconds_left)))
        and suits(program, seconds_left)
    )


def suits(program: Program, seconds_left: SecondsLeft = unlimited) -> bool:
    """Whether the program is continuous and polynomial, with small cliques."""
    if program.functions or any(program.integer):
        return False
    products: set[Monomial] = {m for m in polled(program.monomials(), seconds_left) if len(m) > 1}
    if not products or max(map(len, products)) > tuning.CLIQUES_MAX_DEGREE:
        return False
    for _, near in minimum_degree_order(set().union(*products), products):
        if len(near) >= tuning.MAX_CLIQUE or seconds_left() <= 0:
            return False
    return has_moderate_data(program, seconds_left)
