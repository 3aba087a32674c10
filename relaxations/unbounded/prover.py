"""One attempt on one box: guess, move to the face, repair, conclude."""

import contextlib
import math

import numpy as np

from relaxations.unbounded.ansatz import Aim, Ansatz, Depth, ansatz_for, pruned
from relaxations.unbounded.conclusion import Conclusion, conclude
from relaxations.unbounded.convex import ConvexQuadratic, ellipsoid_guess
from relaxations.unbounded.faces import on_face
from relaxations.unbounded.frame import Frame, TooCostlyError
from relaxations.unbounded.guess import Guess, guess_for
from relaxations.unbounded.repair import Repair
from relaxations.unbounded.scaling import balanced_bits

ROUNDS = 4
MARGIN = 0.5
_DEAD_ENDS = (TooCostlyError, OverflowError, np.linalg.LinAlgError)


class Attempt:
    def __init__(self, frame: Frame, aim: Aim) -> None:
        self._frame, self._aim = frame, aim
        self.conclusions: list[Conclusion] = []
        self.guess: Guess | None = None
        """The first one, which is that of the whole relaxation."""
        self._work, self._frame_work = 60.0 + 5 * len(frame.program.rows), frame.work

    @property
    def work(self) -> float:
        return self._work + self._frame.work - self._frame_work

    def search(self, depth: Depth) -> None:
        with contextlib.suppress(*_DEAD_ENDS):
            self._search(depth)
            if self._aim is Aim.ENCLOSE and depth is Depth.SQUARES and self.guess and not self.conclusions:
                self._search_rescaled(depth)

    def use_convexity(self, objective: ConvexQuadratic, enough: float) -> None:
        with contextlib.suppress(*_DEAD_ENDS):
            self._work += 2000 + (self._frame.program.size + len(self._frame.program.rows)) ** 3 / 500
            self.guess = objective.guess(self._frame)
            if self.guess:
                self._settle(self.guess, enough)

    def use_ellipsoids(self, ellipsoids: list[tuple[int, int]]) -> None:
        frame = self._frame
        with contextlib.suppress(*_DEAD_ENDS):
            for code, sign in ellipsoids:
                if frame.open_part(frame.product((code,)).terms) and self._settle(ellipsoid_guess(frame, code, sign)):
                    return

    def _search_rescaled(self, depth: Depth) -> None:
        frame, before = self._frame, self._frame.bits
        if (bits := balanced_bits(frame)) != before:
            frame.bits = bits
            self._search(depth)
            frame.bits = bits if self.conclusions else before

    def _search(self, depth: Depth) -> None:
        """Where the multipliers lie on the boundary of their cone, each round solves again on a smaller face."""
        frame, aim = self._frame, self._aim
        ansatz = ansatz_for(frame, aim, depth)
        for _ in range(ROUNDS):
            if ansatz is None or not self._has_hope(ansatz):
                return
            self._work += 200 + 30 * _dimension(ansatz)
            guess = guess_for(frame, ansatz, aim)
            if guess is None:
                return
            self._work += guess.work
            self.guess = self.guess or guess
            face = on_face(frame, guess)
            smaller = _ansatz_of(face)
            if not self._has_hope(smaller) or self._settle(face) or _dimension(smaller) == _dimension(ansatz):
                return
            if guess is self.guess and self._settle(guess):
                return
            ansatz = pruned(frame, smaller, frame.objective.terms if aim is Aim.MINIMISE else {})

    def _settle(self, guess: Guess, enough: float = -math.inf) -> bool:
        """Whether the guess could be made exact. A bound below `enough` is followed by bounds on the variables."""
        frame, repair = self._frame, Repair(self._frame, guess)
        try:
            argument = repair.argument(MARGIN if self._aim is Aim.ENCLOSE else 0.0) if repair.balance() else None
            if argument is None:
                return False
            if conclusion := conclude(frame, argument):
                self.conclusions.append(
                    conclusion if self._aim is not Aim.MINIMISE else conclusion._replace(shrinks=[])
                )
            further = []
            if self._aim is Aim.ENCLOSE and not guess.blocks:
                further = [argument for i in sorted(frame.free) for argument in repair.linear_arguments(i)]
            elif conclusion and conclusion.bound < enough < math.inf and (wider := repair.argument(MARGIN)):
                further = [wider]
            self.conclusions += filter(None, (conclude(frame, a) for a in further))
            return bool(self.conclusions)
        finally:
            self._work += repair.work

    def _has_hope(self, ansatz: Ansatz) -> bool:
        return self._aim is Aim.MINIMISE or bool(ansatz.products)


def _ansatz_of(guess: Guess) -> Ansatz:
    return Ansatz([multiplier.product for multiplier in guess.multipliers], [block.basis for block in guess.blocks])


def _dimension(ansatz: Ansatz) -> int:
    return len(ansatz.products) + sum(len(basis) * (len(basis) + 1) // 2 for basis in ansatz.bases)
