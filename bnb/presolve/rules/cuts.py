"""Cuts from integrality. Each is a lemma with one split, on a defined integer variable."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from bnb.certificate.steps import ROOT, Conclude, Define, Leaf, Lemma, Multipliers, Restate, Split, Step
from bnb.presolve.working import LEMMA
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.polling import SecondsLeft
from relaxations.core.polynomial import Polynomial, combine
from relaxations.core.statistics import Call, Kind

if TYPE_CHECKING:
    from relaxations.linear.cuts.splits import Cut


def integer_cuts(program: StandardForm, seconds_left: SecondsLeft) -> tuple[tuple[Polynomial, ...], list[Step]]:
    """The bodies, and the steps after which they follow the program's rows."""
    if not any(program.integer) or program.size > tuning.CUT_MAX_VARIABLES:
        return (), []
    if len({monomial for monomial in program.monomials() if len(monomial) > 1}) > tuning.CUT_MAX_PRODUCTS:
        return (), []
    from relaxations.linear.cuts.rounds import root_cuts

    lower, upper = (np.array(corner, float) for corner in program.root_box())
    with Call(Kind.PRESOLVER, "cuts") as call:
        cuts, kept = root_cuts(program, lower, upper, seconds_left)
        call.gain = len(kept)
    steps, count = [step for cut in cuts for step in _lemma(cut, program.size)], len(program.rows)
    if len(kept) < len(cuts):
        steps.append(Restate(ROOT, range(program.size), [*range(count), *(count + number for number in kept)]))
    return tuple(combine([(1, cuts[k].body), (-1, {(): Fraction(cuts[k].bound)})]) for k in kept), steps


def _lemma(cut: "Cut", size: int) -> Iterator[Step]:
    yield from (Lemma(ROOT, LEMMA, cut.body, math.inf), Define(LEMMA, cut.split), Split(LEMMA, size, cut.at))
    for box, identity in enumerate(cut.sides, 2 * LEMMA):
        yield from (Multipliers(box, math.inf, [identity]), Leaf(box, cut.bound))
    yield Conclude(LEMMA, cut.bound)
