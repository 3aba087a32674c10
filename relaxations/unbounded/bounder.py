"""Adds proofs for boxes with infinite sides to a bounder that needs finite ones."""

import contextlib
import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from relaxations.bounder import Bounder, BoxBound, Request
from relaxations.program import Program
from relaxations.unbounded.ansatz import Aim, Depth
from relaxations.unbounded.convex import ConvexQuadratic, convex_quadratic
from relaxations.unbounded.echelon import TooCostlyError
from relaxations.unbounded.frame import Frame
from relaxations.unbounded.hints import point_of, violation_of
from relaxations.unbounded.prover import Attempt

FIRST_ALLOWANCE = 4000.0
SHARE = 0.15
"""The part of the other work on infinite boxes that each kind of attempt may spend on failures."""
BOX_WORK = 500.0

Kind = tuple[Aim, Depth | None]
"""No depth stands for the method made for convex quadratic objectives."""


class UnboundedBounder:
    """A box that gains a finite side is returned at once: its frame has changed, so the search should come again."""

    def __init__(self, program: Program, finite: Bounder) -> None:
        self._program, self._finite = program, finite
        self._earned = 0.0
        self._wasted: dict[tuple[Kind, bool], float] = defaultdict(float)

    def bound(self, request: Request) -> BoxBound:
        if not (np.isinf(request.lower).any() or np.isinf(request.upper).any()):
            return self._finite.bound(request)
        frame = Frame(self._program, request)
        result = BoxBound(-math.inf, request.lower.copy(), request.upper.copy(), hint=request.hint)
        kinds: list[Kind] = [(Aim.MINIMISE, None)] if self._convex else []
        kinds += [(Aim.ENCLOSE, depth) for depth in self._depths]
        for kind in kinds:
            if self._try(kind, frame, request, result) and _is_settled(request, result):
                return result

        result = _merged(self._finite.bound(request), result)
        self._earned += SHARE * (BOX_WORK + result.work)
        for depth in self._depths[-2:]:
            for aim in (Aim.MINIMISE, Aim.REFUTE):
                if result.bound < request.enough and self._try((aim, depth), frame, request, result):
                    break
        return result

    @cached_property
    def _convex(self) -> ConvexQuadratic | None:
        return convex_quadratic(self._program)

    @cached_property
    def _depths(self) -> list[Depth]:
        bodies = [self._program.objective, *(row.body for row in self._program.rows)]
        return list(Depth) if any(len(monomial) > 1 for body in bodies for monomial in body) else [Depth.LINEAR]

    def _try(self, kind: Kind, frame: Frame, request: Request, result: BoxBound) -> bool:
        """Whether the attempt was allowed, and proved something new."""
        account = kind, request.cutoff < math.inf
        if self._wasted[account] > FIRST_ALLOWANCE + self._earned or request.seconds_left() <= 0:
            return False
        (aim, depth), before = kind, result.bound
        attempt = Attempt(frame, aim, request.seconds_left)
        with contextlib.suppress(TooCostlyError, OverflowError, np.linalg.LinAlgError):
            if depth is not None:
                attempt.search(depth)
            elif self._convex and (guess := self._convex.guess(frame, request.seconds_left)):
                attempt.guess = guess
                attempt.settle(guess, request.enough)
        gained = False
        for conclusion in attempt.conclusions:
            if conclusion.bound > result.bound or conclusion.shrinks:
                gained = True
                result.bound = max(result.bound, conclusion.bound)
                for variable, side, value in conclusion.shrinks:
                    self._narrow(result, variable, side, value)
                if request.keep_proof:
                    result.identities.append(conclusion.identity())
        if aim is Aim.MINIMISE and attempt.guess and attempt.conclusions:
            if result.bound > before or result.point is None:
                result.point, result.violation = point_of(frame, attempt.guess), violation_of(frame, attempt.guess)
        result.work += attempt.work
        self._wasted[account] += 0 if gained else attempt.work
        return gained

    def _narrow(self, result: BoxBound, variable: int, side: int, value: float) -> None:
        if self._program.integer[variable]:
            value = math.floor(value) if side else math.ceil(value)
        if side:
            result.upper[variable] = min(result.upper[variable], value)
        else:
            result.lower[variable] = max(result.lower[variable], value)
        if result.lower[variable] > result.upper[variable]:
            result.bound = math.inf


def _is_settled(request: Request, result: BoxBound) -> bool:
    return (
        result.bound >= request.enough or (result.lower > request.lower).any() or (result.upper < request.upper).any()
    )


def _merged(main: BoxBound, other: BoxBound) -> BoxBound:
    """`other` has not shrunk the box."""
    if other.bound > main.bound:
        main.bound, main.point, main.violation = other.bound, other.point, other.violation
    main.identities += other.identities
    main.work += other.work
    return main
