"""A box in, a safe bound out: what the search asks of a relaxation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from relaxations.core.arrays import Floats
from relaxations.core.identity import Identity


@dataclass(slots=True)
class Request:
    """A box to bound. Its arrays are not changed."""

    lower: Floats
    upper: Floats
    cutoff: float
    """Points with a larger objective may be discarded; inf when there is no incumbent."""
    target: float
    """A bound at or above this closes the box."""
    seconds_left: Callable[[], float]
    hint: object = None
    """What the parent's `BoxBound` handed down, or None. It only saves time, and may be dropped at any moment."""
    keep_proof: bool = False
    known: float = -math.inf
    """A bound that the box has already; it shows whether an attempt was worth its cost."""
    margin: float = 0.0
    """About how far the target would lie below a better point. It tells a relaxation that finds one when to stop."""


@dataclass(slots=True)
class BoxBound:
    """Every feasible point of the box with objective <= cutoff lies in [lower, upper] and has objective >= bound."""

    bound: float
    """inf if there is no such point."""
    lower: Floats
    upper: Floats
    point: Floats | None = None
    """The relaxation's guess at a minimiser."""
    violation: Floats | None = None
    """For each variable, how much of the relaxation's error a split would remove."""
    identities: list[Identity] = field(default_factory=list)
    """If the proof was asked for: identities in the frame of the requested box that prove the bound and the new box."""
    hint: object = None
    work: float = 0.0
    """A deterministic estimate of the effort, in microseconds of a typical core."""
    split: tuple[int, float] | None = None
    """A variable and a place inside its new range, if the relaxation knows best where to split. Such a relaxation is
    warm, and gains if a child comes next."""
    again: bool = False
    """The relaxation has grown stronger, so the box should come back whole. That happens only finitely often."""


class Bounder(Protocol):
    def bound(self, request: Request) -> BoxBound:
        """May raise OutOfTimeError while it is still setting up."""
