"""Notices when the exact answer hangs on the last digits of the data. Nothing here changes that answer.

Solving again with a tolerance would double the cost of every solve, so it is done only on a cheap sign that it may
pay, and for a counted amount of work, so that the notice repeats.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bnb.feasible.finder import PointFinder
from bnb.feasible.system import System
from bnb.model.exact import Model
from bnb.model.tolerance import relaxed
from bnb.presolve.stage import multiplied_out
from bnb.result import Progress, Result
from bnb.search.clock import Clock
from bnb.settings import Settings
from bnb.standard.floats import completed
from bnb.standard.form import StandardForm
from bnb.standard.walk import standard_form
from bnb.support.status import Status
from bnb.support.text import exact_text
from relaxations.core.arrays import Floats
from relaxations.core.polling import OutOfTimeError
from relaxations.propagation.layout import contractor_for

TOLERANCES = tuple(Fraction(1, 10**digits) for digits in (9, 8, 7))
"""The first is what counts as rounding. Rounding grows with a row's terms, so large rows may need the others."""
CLEARLY = 1e-4
"""Relative to the bound. A smaller gain may come from the tolerance alone: `x^2 <= 1e-9` lets x be 3e-5."""
LONG = 10**9
ROOT_ROUNDS = 3
MAX_PROBES = 200
FEWEST_NODES, FREE_NODES, NODE_SHARE = 20, 300, 0.03
FREE_WORK, WORK_SHARE = 2_000_000, 0.1
"""Work is looks at the clock times the terms in the rows. Nodes alone would not count a long search for a point."""

Solve = Callable[..., Result]
"""Takes a model, settings and `clock`."""


def with_rounding_notice(
    result: Result,
    model: Model,
    form: StandardForm,
    candidate: Sequence[float] | None,
    settings: Settings,
    clock: Clock,
    solve: Solve,
) -> Result:
    """`model` is as written, `form` is what was searched, and `candidate` its best point that could not be proved."""
    bound = _minimising(result, model)[0]
    if settings.unsafe or settings.tolerance >= TOLERANCES[0] or not form.rows or bound == -math.inf:
        return result
    goal = _clearly_below(bound)
    value, tolerance = _near_miss(form, candidate, goal)

    polls = FREE_WORK / sum(1 + len(row.body) for row in form.rows) + WORK_SHARE * clock.polls
    second = _SecondLook(result, model, candidate, settings, clock, solve, goal, polls)
    with suppress(MemoryError, OutOfTimeError):
        if second.has_time() and (value < goal or _may_hide_a_point(model, form, goal, clock)):
            value, tolerance = second.best(value, tolerance)
    result = replace(result, seconds=clock.elapsed())
    if value >= goal:
        return result
    notice = _notice(-value if model.maximize else value, tolerance, bound == math.inf)
    return replace(result, message=f"{result.message} {notice}")


@dataclass
class _SecondLook:
    """Solves with a tolerance, in search of a value below `goal`. Values are in the minimising sense."""

    first: Result
    model: Model
    start: Sequence[float] | None
    settings: Settings
    clock: Clock
    solve: Solve
    goal: float
    polls: float
    """What is left for all of its solves."""

    def __post_init__(self) -> None:
        left = self.clock.seconds_left()
        self._spared = left / 2 if left < math.inf else 0.0

    def _seconds_left(self) -> float:
        """Half of what the answer left is spared: a notice must not make a timely answer late."""
        return max(0.0, self.clock.seconds_left() - self._spared)

    def has_time(self) -> bool:
        """Setting up cannot be cut short, and takes about as long as it did the first time."""
        return self._seconds_left() > self.first.history[0].seconds and self.first.status != Status.MEMORY_LIMIT

    def best(self, seen: float, tolerance: Fraction) -> tuple[float, Fraction]:
        """Confirms, improves or refutes the value seen at this tolerance."""
        if tolerance > TOLERANCES[0] and (nearer := self._bounds(TOLERANCES[0], 0)[1]) < self.goal:
            seen, tolerance = nearer, TOLERANCES[0]
        nodes = min(FEWEST_NODES + 2 * self.first.nodes, FREE_NODES + int(NODE_SHARE * self.first.nodes))
        lower, upper = self._bounds(tolerance, nodes)
        if upper >= self.goal:
            return seen if lower < self.goal else math.inf, tolerance
        if lower < _clearly_below(upper) and nodes < FREE_NODES:  # The notice is certain, so its value is worth more.
            upper = min(upper, self._bounds(tolerance, min(10 * nodes, FREE_NODES))[1])
        return upper, tolerance

    def _bounds(self, tolerance: Fraction, nodes: int) -> tuple[float, float]:
        if self.polls <= 0 or not self.has_time():
            return -math.inf, math.inf
        given = self.settings
        settings = Settings(
            tolerance=tolerance,
            time_limit=self._seconds_left(),
            node_limit=nodes if given.node_limit is None else min(nodes, given.node_limit),
            memory_limit=given.memory_limit,
            x0={v.name: x for v, x in zip(self.model.variables, self.start)} if self.start else given.x0,
            callback=self._pointless,
        )
        clock = Clock(settings.time_limit, self.polls)
        result = self.solve(self.model, settings, clock=clock)
        self.polls -= clock.polls
        if result.status == Status.INTERRUPTED and not self._pointless(result):
            self.clock.interrupt()  # That solve took the Ctrl-C.
        return _minimising(result, self.model)

    def _pointless(self, bounds: Result | Progress) -> bool:
        return self.clock.interrupted or _minimising(bounds, self.model)[0] >= self.goal


def _clearly_below(value: float) -> float:
    return value - CLEARLY * max(1, abs(value)) if math.isfinite(value) else value


def _minimising(bounds: Result | Progress, model: Model) -> tuple[float, float]:
    return (-bounds.upper, -bounds.lower) if model.maximize else (bounds.lower, bounds.upper)


def _notice(value: float, tolerance: Fraction, infeasible: bool) -> str:
    eps = exact_text(tolerance)
    worth = f"has the value {value + 0.0:.8g} (unproved)" + ("" if infeasible else ", beyond the proved bound")
    return (
        f"The data may be rounded. A point that violates the constraints by at most {eps} {worth}."
        f" If that is close enough, solve with --tolerance {eps} (tolerance={eps} in Python or Pyomo)."
    )


def _near_miss(form: StandardForm, point: Sequence[float] | None, goal: float) -> tuple[float, Fraction]:
    """The point's value and the tolerance that admits it, if it is below `goal` and misses only by rounding."""
    if point is not None:
        system, x = System(form), np.array(completed(form, point))
        (value, relative), rows = system.measure(x), system.values(x)[:-1]
        violation = float(np.where(system.equality, np.abs(rows), -rows).max())
        for tolerance in TOLERANCES:
            if value < goal and relative < TOLERANCES[0] and violation < tolerance:
                return value, tolerance
    return math.inf, TOLERANCES[0]


def _may_hide_a_point(model: Model, form: StandardForm, goal: float, clock: Clock) -> bool:
    """Whether to suspect a point below `goal` that propagation discards before any local search could meet it."""
    if goal < math.inf and not any(map(_is_long, _numbers(form))):
        return False
    # Constants that nearly cancel meet only when multiplied out.
    loose = multiplied_out(standard_form(relaxed(model, TOLERANCES[0])), clock.seconds_left)
    loose_contractor = contractor_for(loose)
    lower, upper = (np.array(corner, float) for corner in loose.root_box())
    if any(loose_contractor.contract(lower, upper, goal, -math.inf) >= goal for _ in range(ROOT_ROUNDS)):
        return False
    if goal == math.inf:
        return True
    count = len(model.variables)
    spellings = [form, multiplied_out(form, clock.seconds_left)] if form.definitions else [form]
    exact = [(contractor_for(spelling), spelling.root_box()) for spelling in spellings]
    for low, high in _probes(lower, upper, form.integer[:count]):
        if clock.seconds_left() <= 0:
            return False
        exact_bound = -math.inf
        for contractor, root in exact:
            least, most = (np.append(corner[:count], rest[count:]) for corner, rest in zip((low, high), root))
            exact_bound = contractor.contract(least, most, goal, exact_bound)
        if exact_bound >= goal > loose_contractor.contract(low, high, goal, -math.inf):
            return True
    if not any(form.integer):
        return False
    # Rounding can forbid a combination of integers, and allow each of them.
    finder, middle = PointFinder(loose, clock.seconds_left, float(TOLERANCES[0])), np.clip(1.0, lower, upper)
    return finder.search(middle, lower, upper, goal) is not None


def _numbers(form: StandardForm) -> Iterator[Fraction]:
    for row in form.rows:
        yield from row.body.values()
    yield from filter(None, form.lower + form.upper)


def _is_long(number: Fraction) -> bool:
    """Whether it has ten digits or more, as a rounded number has."""
    top, bottom = number.as_integer_ratio()
    return bottom >= LONG or (bottom > 1 and abs(top) >= LONG)


def _probes(lower: Floats, upper: Floats, integer: Sequence[bool]) -> Iterator[tuple[Floats, Floats]]:
    """The box, then its faces at each end of an integer variable."""
    yield lower.copy(), upper.copy()
    for at in np.flatnonzero(integer)[:MAX_PROBES]:
        for end in filter(math.isfinite, (lower[at], upper[at])):
            low, high = lower.copy(), upper.copy()
            low[at] = high[at] = end
            yield low, high
