"""Joins a point of each independent part into one of the whole form, where it is checked again."""

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from bnb.checker.witness import Box, Point, Ray, Vector, Witness
from bnb.feasible.finder import Incumbent, incumbent_of
from bnb.feasible.timely import verify_in_time
from bnb.presolve.rules.parts import Part, constant_beside
from bnb.standard.form import StandardForm
from relaxations.core.polling import unlimited
from relaxations.core.rounding import nearest, round_up


def joined(form: StandardForm, parts: Sequence[Part], incumbents: Sequence[Incumbent]) -> Incumbent | None:
    """None if the checker does not accept the joined witness."""
    witnesses = [incumbent.witness for incumbent in incumbents if incumbent.witness]
    if len(witnesses) < len(parts):  # An unsafe run.
        upper = nearest(constant_beside(form, parts)) + sum(incumbent.upper for incumbent in incumbents)
        return Incumbent(upper, joined_point(form, parts, [incumbent.x for incumbent in incumbents]), None)
    starts = [witness.start if isinstance(witness, Ray) else witness for witness in witnesses]
    start, found = _joined_start(form, parts, starts), []
    # A box is enclosed in one manner throughout, so where the parts differ each manner is tried.
    for expand in sorted({own.expand for own in starts if isinstance(own, Box)}) or [False]:
        start = replace(start, expand=expand) if isinstance(start, Box) else start
        witness = _with_ray(start, parts, witnesses)
        with contextlib.suppress(ValueError):
            value = verify_in_time(form, witness, unlimited)  # Even late, or the parts' points would be lost.
            found.append(incumbent_of(form, -math.inf if value is None else round_up(value), witness))
    return min(found, key=lambda incumbent: incumbent.upper, default=None)


def joined_point(form: StandardForm, parts: Sequence[Part], points: Sequence[Sequence[float]]) -> tuple[float, ...]:
    return _spread([0.0] * form.first_defined, parts, points)


def _spread(entries: list[Any], parts: Iterable[Part], vectors: Iterable[Sequence[Any]]) -> Vector:
    for part, vector in zip(parts, vectors):
        for variable, entry in zip(part.variables, vector):
            entries[variable] = entry
    return tuple(entries)


def _zeros(like: Vector) -> list[Fraction | None]:
    return [None if entry is None else Fraction(0) for entry in like]


def _joined_start(form: StandardForm, parts: Sequence[Part], starts: Sequence[Point | Box]) -> Point | Box:
    """No equation holds variables of two parts, so Krawczyk's inverse is the parts' own, block by block."""
    values = _spread([None] * form.size, parts, (start.values for start in starts))
    boxes = [(part, start) for part, start in zip(parts, starts) if isinstance(start, Box)]
    if not boxes:
        return Point(values)
    equations: list[int] = []
    lines, multiples = {}, []
    for part, box in boxes:
        free = (variable for variable, radius in zip(part.variables, box.radii) if radius)
        for variable, line in zip(free, box.inverse):
            lines[variable] = tuple((len(equations) + position, weight) for position, weight in line)
        equations += [part.rows[row] for row in box.equations]
        for row, by, multiplier in box.multiples:
            terms = {tuple(part.variables[v] for v in monomial): c for monomial, c in multiplier.items()}
            multiples.append((part.rows[row], part.rows[by], terms))
    radii = _spread(_zeros(values), (part for part, _ in boxes), (box.radii for _, box in boxes))
    return Box(values, radii, tuple(equations), tuple(lines[variable] for variable in sorted(lines)), tuple(multiples))


def _with_ray(start: Point | Box, parts: Sequence[Part], witnesses: Sequence[Witness]) -> Witness:
    """The first part that has a ray moves along it, and the others stand still."""
    for part, witness in zip(parts, witnesses):
        if isinstance(witness, Ray):
            return Ray(start, tuple(_spread(_zeros(start.values), [part], [way]) for way in witness.directions))
    return start
