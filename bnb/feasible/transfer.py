"""Carries a witness of the centred program over to the standard form, where it is checked again."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from bnb.checker.witness import Point, Ray, Witness
from bnb.feasible.timely import verify_in_time
from bnb.presolve.presolved import Centred
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.polling import SecondsLeft
from relaxations.core.polynomial import combine, substitute

POLE_STEP = Fraction(1, 10**30)


def transferred(
    form: StandardForm, centred: Centred, witness: Witness, upper: float, seconds_left: SecondsLeft
) -> tuple[Witness, Fraction | None] | None:
    """A witness of the form and the value that it proves, which should be about `upper`. None if it does not hold."""
    proofs = []
    for expand in (False, True):
        moved = _moved(form, centred, witness, expand)
        try:
            value = verify_in_time(form, moved, seconds_left)
        except ValueError:
            if seconds_left() <= 0:
                break
            continue
        if value is None or value <= upper or isinstance(witness, Point):
            return moved, value
        proofs.append((moved, value))
    return min(proofs, key=lambda proof: proof[1], default=None)


def beside_pole(
    form: StandardForm, centred: Centred, witness: Witness, middle: Sequence[float], seconds_left: SecondsLeft
) -> tuple[Witness, Fraction] | None:
    """A point of the form next to one where a cancelled divisor is 0. It tries the way to `middle` first."""
    if isinstance(witness, Ray):
        return None
    coordinates = centred.coordinates[: form.first_defined]
    point = witness.values[: len(coordinates)]
    loose = [at for at in range(len(point)) if not form.integer[at]]
    ways = [{at: Fraction(middle[at]) - point[at] for at in loose}]
    ways += [{at: Fraction(sign) for at in some} for some in [loose, *([at] for at in loose)] for sign in (1, -1)]
    for way in ways[: tuning.POLE_MAX_WAYS]:
        values = (c.centre + c.scale * (point[at] + POLE_STEP * way.get(at, 0)) for at, c in enumerate(coordinates))
        moved = Point(tuple(values))
        with contextlib.suppress(ValueError):
            if (value := verify_in_time(form, moved, seconds_left)) is not None:
                return moved, value
        if seconds_left() <= 0:
            break
    return None


def _moved(form: StandardForm, centred: Centred, witness: Witness, expand: bool) -> Witness:
    """Variables only move and stretch, and rows only grow by a positive factor, so Krawczyk's inverse stays."""

    def spread(numbers: tuple[Fraction, ...], shifted: bool) -> tuple[Fraction | None, ...]:
        entries: list[Fraction | None] = [None] * form.size
        for (original, _, centre, scale), number in zip(centred.coordinates, numbers):
            entries[original] = scale * number + centre * shifted
        return tuple(entries)

    if isinstance(witness, Ray):
        directions = tuple(spread(direction, shifted=False) for direction in witness.directions)
        start = _moved(form, centred, witness.start, expand)
        assert not isinstance(start, Ray)
        return Ray(start, directions)
    if isinstance(witness, Point):
        return Point(spread(witness.values, shifted=True))
    rows, factors = centred.rows, centred.factors
    in_form = {
        at: combine([(1 / scale, {(original,): Fraction(1), (): -centre})])
        for at, (original, _, centre, scale) in enumerate(centred.coordinates if witness.multiples else ())
    }
    return replace(
        witness,
        values=spread(witness.values, shifted=True),
        radii=spread(witness.radii, shifted=False),
        equations=tuple(rows[row] for row in witness.equations),
        multiples=tuple(
            (rows[row], rows[by], combine([(factors[by], substitute(p, in_form))])) for row, by, p in witness.multiples
        ),
        expand=expand,
    )
