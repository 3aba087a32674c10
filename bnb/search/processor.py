"""One box's way: propagate, relax, solve, correct, tighten, then close or split."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from bnb.certificate.steps import MAX_DEPTH, Feasible, Leaf, Multipliers, Propagation, Recorder, Split
from bnb.feasible.composed_postsolve import postsolver_for
from bnb.feasible.finder import Incumbent
from bnb.presolve.presolved import Presolved
from bnb.search.audit import Audit
from bnb.search.bounders import bounder_for
from bnb.search.boxes import Box
from bnb.search.branching import Brancher
from bnb.search.heuristics import PrimalHeuristics
from bnb.search.primal import PrimalBound
from bnb.search.unbounded import OutwardBrancher, infinite_sides
from bnb.search.whole_points import WholePoints
from bnb.settings import Settings
from relaxations.core import tuning
from relaxations.core.bounder import BoxBound, Request
from relaxations.core.polling import OutOfTimeError
from relaxations.core.rounding import round_down
from relaxations.core.statistics import Call, Kind
from relaxations.propagation.contractor import Contractor
from relaxations.propagation.layout import contractor_for

UNSAFE_TOLERANCE = 1e-6


class NodeProcessor:
    """Visits boxes in whatever order it is given them, and keeps what their visits have proved.

    Its parts are built when first needed, and a long build ends early when the time is up.
    """

    def __init__(
        self,
        presolved: Presolved,
        settings: Settings,
        seconds_left: Callable[[], float],
        record: Recorder | None = None,
        audit: Audit | None = None,
    ) -> None:
        form = presolved.program
        self.primal = PrimalBound(form, settings.abs_gap, settings.rel_gap)
        self.closed_bound = math.inf
        """The least bound of any box that has left the search."""
        self.stuck: Box | None = None
        """The lowest box that could be neither closed nor split."""
        self.warm_child: Box | None = None
        """The box of the last visit's that gains most from being visited next, if any does."""
        self.record = record
        unsafe_tolerance = UNSAFE_TOLERANCE if settings.unsafe else None
        self.heuristics = PrimalHeuristics(
            postsolver_for(presolved, seconds_left, unsafe_tolerance, settings.tolerance > 0),
            has_plunges=presolved.cuts is not None and any(form.integer),
        )
        self._form, self._cuts, self._seconds_left = form, presolved.cuts or (), seconds_left
        self._bounds_first = presolved.cuts is not None and form.size > tuning.BOUND_FIRST_VARIABLES
        self._bounder = bounder_for(form, settings, audit, presolved.cuts)

    @cached_property
    def _contractor(self) -> Contractor:
        return contractor_for(self._form, self._seconds_left)

    @cached_property
    def _brancher(self) -> OutwardBrancher:
        return OutwardBrancher(self._form, Brancher(self._form, self._seconds_left, self._cuts), self._contractor)

    @cached_property
    def _whole_points(self) -> WholePoints:
        return WholePoints(self._form, self._seconds_left)

    def start(self, root: Box, starts: list[float | None]) -> None:
        """Looks for a first incumbent, so that the root is already tightened with a cutoff."""
        with suppress(OutOfTimeError):
            if self._propagate(root) and not (self._bounds_first and all(start is None for start in starts)):
                self.offer(self.heuristics.start(starts, root))
            # Even past the target: on the root it costs next to nothing, and it sharpens the bound that is reported.
            for _ in range(tuning.ROOT_PROPAGATIONS):
                before = root.bound
                if root.bound < self.primal.cutoff:
                    self._contract(root)
                if root.bound == before:
                    break

    def visit(self, box: Box) -> list[Box]:
        """The boxes that take this one's place."""
        self.warm_child = None
        try:
            return self._visit(box)
        except OutOfTimeError:  # The box holds just what the recorded steps prove.
            return [box]

    def _visit(self, box: Box) -> list[Box]:
        if not self._propagate(box):
            return self.close(box)
        widths, cutoff = box.upper - box.lower, self.primal.cutoff
        sides = infinite_sides(box.lower, box.upper)
        relaxed = self._relax(box)
        if sides and box.bound < self.primal.target and infinite_sides(box.lower, box.upper) < sides:
            return [box]
        if box.bound < self.primal.target:
            self.offer(self.heuristics.near(relaxed.point, box, self.primal.upper, relaxed.work))
        if box.bound >= self.primal.target:
            return self.close(box)
        shrunk = not relaxed.split and (box.upper - box.lower < tuning.RELAX_AGAIN_WIDTH * widths).any()
        got_first_cutoff = cutoff == math.inf and self.primal.cutoff < math.inf
        if shrunk or relaxed.again or got_first_cutoff or self._seconds_left() <= 0:
            return [box]
        return self._split(box, relaxed)

    def offer(self, incumbent: Incumbent | None) -> None:
        if self.primal.offer(incumbent) and self.record and incumbent and incumbent.witness:
            self.record(Feasible(incumbent.witness, incumbent.upper))

    def close(self, box: Box) -> list[Box]:
        self.closed_bound = min(self.closed_bound, box.bound)
        if self.record:
            self.record(Leaf(box.name, box.bound))
        return []

    def _propagate(self, box: Box) -> bool:
        """Whether the box is still open."""
        if box.bound < self.primal.target:
            self._contract(box)
        return box.bound < self.primal.target

    def _contract(self, box: Box) -> None:
        with Call(Kind.RELAXATION, "propagation") as call:
            box.bound = self._contractor.contract(box.lower, box.upper, self.primal.cutoff, box.bound)
            call.gain = box.bound >= self.primal.target
        if self.record and len(trail := self._contractor.trail()):
            self.record(Propagation(box.name, self.primal.cutoff, trail))

    def _relax(self, box: Box) -> BoxBound:
        primal = self.primal
        goals = primal.cutoff, primal.target, self._seconds_left
        request = Request(box.lower, box.upper, *goals, box.hint, bool(self.record), box.bound, primal.margin)
        relaxed = self._bounder.bound(request)
        if self.record and relaxed.identities:
            self.record(Multipliers(box.name, primal.cutoff, relaxed.identities))
        box.bound, box.hint = max(box.bound, relaxed.bound), relaxed.hint
        box.lower, box.upper = relaxed.lower, relaxed.upper
        return relaxed

    def _split(self, box: Box, relaxed: BoxBound) -> list[Box]:
        if (line := self._whole_points.decide(box)) is not None and self.record:
            self.record(Propagation(box.name, self.primal.cutoff, line))
        if box.bound >= self.primal.target:
            return self.close(box)
        if (start := self._brancher.ray_start(box)) is not None:
            self.offer(self.heuristics.ray(start))
        children = self._children(box, relaxed.split or self._brancher.choose(box, relaxed, self.primal.cutoff))
        if children and relaxed.split and relaxed.point is not None:
            (left, right), variable = children, relaxed.split[0]
            middle = 0.7 * left.upper[variable] + 0.3 * right.lower[variable]
            self.warm_child = right if relaxed.point[variable] >= middle else left
        return children

    def _children(self, box: Box, choice: tuple[int, float | None] | None) -> list[Box]:
        if choice is None or box.name.bit_length() >= MAX_DEPTH:
            if self.stuck is None or box.bound < self.stuck.bound:
                self.stuck = box
            return self.close(box)
        variable, at = choice
        left = Box(2 * box.name, box.bound, box.lower.copy(), box.upper.copy(), box.hint)
        right = Box(2 * box.name + 1, box.bound, box.lower.copy(), box.upper.copy(), box.hint)
        if at is None:
            left.upper[variable], right.lower[variable] = box.lower[variable], box.upper[variable]
        elif self._form.integer[variable]:
            left.upper[variable], right.lower[variable] = math.floor(at), round_down(math.floor(at) + 1)
        else:
            left.upper[variable] = right.lower[variable] = at
        if self.record:
            self.record(Split(box.name, variable, at))
        return [left, right]
