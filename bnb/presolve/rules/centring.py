"""Moves a variable's origin to where its values lie, so that doubles keep their digits.

Any centre is sound. A good one makes coefficients small, and the highest that a shift changes are linear in it.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from bnb.certificate.steps import OBJECTIVE_ROW
from bnb.presolve.rules.moving import affordable, movable_variables, move
from bnb.presolve.rules.scaling import has_ordinary_range, is_ordinary, size_of
from bnb.presolve.working import ONE, WorkingProblem
from relaxations.core import tuning
from relaxations.core.budget import TooCostlyError
from relaxations.core.echelon import Echelon
from relaxations.core.polling import polled
from relaxations.core.polynomial import Monomial, Polynomial, powers, substitute, variables_of, whole_terms, without

Centres = dict[int, Fraction]


class _Clue(NamedTuple):
    """After a shift by c, some coefficient or bound is `constant + slopes . c`."""

    constant: Fraction
    slopes: dict[int, Fraction]
    weight: int


def centre_variables(problem: WorkingProblem) -> bool:
    """Each moved variable x gives way to x - centre. Once some have moved, more clues are linear in the rest."""
    changed = False
    for _ in range(tuning.CENTRE_ROUNDS):
        if problem.empty or not (centres := affordable(problem, _centres(problem))):
            break
        move(problem, {variable: (centre, ONE) for variable, centre in centres.items()})
        changed = True
    return changed


def _centres(problem: WorkingProblem) -> Centres:
    movable = movable_variables(problem)
    flat = {variable: root for variable, root in _flat_roots(problem) if variable in movable}
    remote = {variable: box for variable in movable if (box := _remote_box(problem, variable))}
    unknown = {variable for variable in movable if not _is_about_zero(problem, variable)}
    if not remote and unknown and is_ordinary(problem):
        unknown = set()
    if unknown:  # A variable whose range holds 0 may still be tied to one that lies far out.
        unknown = {variable for variable in movable if not _is_small(problem, variable)} | unknown
    unknown |= remote.keys()
    clues = list(_clues(problem, unknown, remote)) if unknown else []
    by_variable: dict[int, list[_Clue]] = {variable: [] for variable in unknown}
    for clue in clues:
        for variable in clue.slopes:
            by_variable[variable].append(clue)
    known = {v: Fraction(problem.lower[v]) for v in unknown if problem.lower[v] == problem.upper[v]} | flat
    fixed = set(known)
    for _ in range(2):  # A clue in two remote variables speaks only once one of them has a centre.
        for variable in sorted(remote.keys() - fixed):
            known.pop(variable, None)
            lower, upper = remote[variable]
            roots = _roots(variable, by_variable[variable], known)
            near = {root: votes for root, votes in roots.items() if 2 * lower - upper <= root <= 2 * upper - lower}
            # Moving again with no reason would only chase the digits of an irrational value.
            known[variable] = _best(near, _shortest(lower, upper) if variable < problem.form.size else Fraction(0))
    solved = _solved(by_variable, dict(known))
    known = solved if remote or not _runs_away(clues, solved) else known
    chosen = {v: c for v, c in known.items() if c and (v in remote or v in flat or _helps(v, by_variable[v], known))}
    whole = {v: Fraction(round(c)) if problem.integer[v] else c for v, c in sorted(chosen.items())}
    return {variable: centre for variable, centre in whole.items() if centre}


def _is_about_zero(problem: WorkingProblem, variable: int) -> bool:
    """Whether its range is of an ordinary size, and no further from 0 than it is wide."""
    low, high = problem.lower[variable], problem.upper[variable]
    return has_ordinary_range(problem, variable) and max(low, -high) <= high - low


def _is_small(problem: WorkingProblem, variable: int) -> bool:
    return max(-problem.lower[variable], problem.upper[variable]) <= tuning.CENTRE_OFFSET


def _flat_roots(problem: WorkingProblem) -> Iterator[tuple[int, Fraction]]:
    """The c of each equality that is `a*(x - c)^k` multiplied out. Only about c can intervals see its one zero."""
    for body, equality in ((row.body, row.equality) for row in problem.rows.values()):
        if equality and len(body) > 2 and len(top := max(body)) == len(body) - 1 and top[:-1] in body:
            root = -body[top[:-1]] / body[top] / len(top)
            if len(variables_of(body)) == 1 and len(substitute(body, {top[0]: {top[:1]: ONE, (): root}})) == 1:
                yield top[0], root


def _remote_box(problem: WorkingProblem, variable: int) -> tuple[Fraction, Fraction] | None:
    low, high = problem.lower[variable], problem.upper[variable]
    if low <= 0 <= high or abs(low) < tuning.CENTRE_OFFSET / 2 * (high - low) < math.inf:
        return None
    lower, upper = _telling_bounds(problem, variable)
    if lower is None or upper is None or not 0 < tuning.CENTRE_OFFSET * (upper - lower) < abs(lower):
        return None
    return lower, upper


def _telling_bounds(problem: WorkingProblem, variable: int) -> list[Fraction | None]:
    """The box's, unless it is pinched about one value. A centre a hair from that value would pass for the value."""
    low, high = problem.lower[variable], problem.upper[variable]
    if 0 < tuning.PINNED_RATIO * (high - low) < abs(low):
        return problem.stated(variable)
    return [problem.exact_bound(variable, side) for side in (0, 1)]


def _shortest(lower: Fraction, upper: Fraction) -> Fraction:
    """A decimal with few digits between the two."""
    unit = Fraction(10) ** math.ceil(size_of(upper - lower))
    while (value := unit * math.ceil(lower / unit)) > upper:
        unit /= 10
    return value


def _best(roots: Mapping[Fraction, int], default: Fraction) -> Fraction:
    """The one that makes the most clues exactly 0, and then the shortest to write."""
    return max(roots, key=lambda root: (roots[root], -root.denominator), default=default)


def _clues(problem: WorkingProblem, unknown: Collection[int], remote: Collection[int]) -> Iterator[_Clue]:
    """A sum that the model uses as a factor, and a curved term, say more than a bound or a linear row does."""
    form = problem.form
    first_definition = form.rows_of_definitions[0].start if form.definitions else len(form.rows)
    for variable in unknown:
        ends = [end for end in _telling_bounds(problem, variable) if end is not None]
        if ends and variable not in remote:
            yield _Clue(-min(max(Fraction(0), ends[0]), ends[-1]), {variable: ONE}, 1)
    for number in sorted(set().union(*(problem.rows_with[variable] for variable in unknown))):
        body = problem.body(number)
        slopes: dict[Monomial, dict[int, Fraction]] = {}
        for monomial, coefficient in polled(body.items(), problem.seconds_left):
            for variable, exponent in powers(monomial):
                if variable in unknown:
                    slopes.setdefault(without(monomial, variable), {})[variable] = coefficient * exponent
        curved = set(slopes) if number == OBJECTIVE_ROW else set()
        curved &= {()}  # The objective's constant may be anything.
        pending = list(slopes)
        while pending and len(curved) < problem.terms_left:
            monomial = pending.pop()
            lower = {without(monomial, variable) for variable in set(monomial) if variable in unknown} - curved
            curved |= lower
            pending += lower
        is_factor = first_definition <= number < len(form.rows)
        for monomial in sorted(slopes.keys() - curved):
            weight = tuning.CENTRE_CURVED_WEIGHT if monomial or is_factor else 1
            yield _Clue(body.get(monomial, Fraction(0)), slopes[monomial], weight)


def _rest(clue: _Clue, known: Centres) -> Fraction:
    return sum((slope * known[v] for v, slope in clue.slopes.items() if known.get(v)), clue.constant)


def _roots(variable: int, clues: list[_Clue], known: Centres) -> Counter[Fraction]:
    """What the clues with no other unknown make of it, and their weights."""
    roots: Counter[Fraction] = Counter()
    for clue in clues:
        if all(other == variable or other in known for other in clue.slopes):
            root = -_rest(clue, known) / clue.slopes[variable]
            if root.denominator.bit_length() <= tuning.CENTRE_MAX_BITS:  # Along a chain of rows the digits pile up.
                roots[root] += clue.weight
    return roots


def _solved(by_variable: Mapping[int, list[_Clue]], known: Centres) -> Centres:
    """One variable at a time, near the weighted median of its roots; then those that are left, together."""
    for _ in range(tuning.CENTRE_SWEEPS):
        before = len(known)
        for variable in sorted(by_variable.keys() - known.keys()):
            if roots := _roots(variable, by_variable[variable], known):
                ordered = sorted(roots)
                below = accumulate(roots[root] for root in ordered)
                median = next(root for root, votes in zip(ordered, below) if 2 * votes >= roots.total())
                reach = abs(median) / tuning.CENTRE_OFFSET
                known[variable] = _best({r: votes for r, votes in roots.items() if abs(r - median) <= reach}, median)
        if len(known) == before:
            break
    left = {id(clue): clue for variable in sorted(by_variable.keys() - known.keys()) for clue in by_variable[variable]}
    with contextlib.suppress(TooCostlyError):
        known |= _together(sorted(left.values(), key=lambda clue: -clue.weight), known)
    return known


def _together(clues: list[_Clue], known: Centres) -> Centres:
    echelon = Echelon(tuning.CENTRE_ELIMINATION_WORK, lambda _: True)
    for clue in clues:
        line: Polynomial = {(v,): slope for v, slope in clue.slopes.items() if v not in known}
        terms, _ = whole_terms(line | {(): _rest(clue, known)})
        constant = terms.pop(())
        echelon.add((terms, {0: constant}), min)
    found = {}
    for pivot in echelon.lines:
        rest, tags = echelon.reduced(({pivot: 1}, {1: 1}))
        if not rest:
            found[pivot[0]] = Fraction(tags.get(0, 0), tags[1])
    return found


def _runs_away(clues: list[_Clue], known: Centres) -> bool:
    """Solved one by one along a chain, centres can grow without end. The clue at its far end then shows it."""
    curved = [clue for clue in clues if clue.weight > 1]
    largest = max((abs(clue.constant) for clue in clues), default=0)
    return any(abs(_rest(clue, known)) > tuning.SCALE_RANGE * largest for clue in curved)


def _helps(variable: int, clues: list[_Clue], known: Centres) -> bool:
    """Whether its shift cancels far more than it blows up. Any one clue can be cancelled, which shows little."""
    cancelled = spoiled = 0
    for clue in clues:
        after, share = abs(_rest(clue, known)), abs(clue.slopes[variable] * known[variable])
        if tuning.CENTRE_OFFSET * after < share:
            cancelled += clue.weight
        elif tuning.CENTRE_OFFSET * abs(clue.constant) < min(after, share):
            spoiled += clue.weight
    return cancelled > 2 * spoiled and (cancelled > 1 or abs(known[variable]) > tuning.SCALE_RANGE)
