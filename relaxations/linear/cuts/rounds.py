"""Rounds of cuts on the root box. Only the cuts that hold the last bound up, and those they rest on, are written."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from relaxations.core import tuning
from relaxations.core.arrays import Floats
from relaxations.core.bounder import Request
from relaxations.core.identity import Factor
from relaxations.core.polling import SecondsLeft, check_time
from relaxations.core.program import Program
from relaxations.core.statistics import Call, Kind
from relaxations.corrector.safe_bound import SafeBound
from relaxations.linear.cuts.gomory import tableau_sums
from relaxations.linear.cuts.mir import short_sums
from relaxations.linear.cuts.rounding import Rounder
from relaxations.linear.cuts.splits import Cut, Proposal, SplitProof
from relaxations.linear.lifting import Lifting
from relaxations.linear.relaxation import LinearRelaxation
from relaxations.solvers.interface import Claim


@np.errstate(all="ignore")
def root_cuts(program: Program, lower: Floats, upper: Floats, seconds_left: SecondsLeft) -> tuple[list[Cut], list[int]]:
    """The cuts in the order of their proofs, and the numbers of those that the search should have."""
    relaxation = LinearRelaxation(Lifting(program, lower, upper, seconds_left), seconds_left)
    safe = SafeBound(Request(lower, upper, math.inf, math.inf, seconds_left), relaxation.lifting.integer)
    relaxation.move_to(lower, upper)
    relaxation.aim_at(None, lower, upper)
    proofs: list[SplitProof] = []
    values: list[float] = []
    kept: list[int] = []
    while solved := _solved(relaxation, seconds_left, 3 if values else tuning.CUT_FIRST_TANGENT_ROUNDS):
        value, point, weights = solved
        values.append(value)
        kept = relaxation.pool.among(weights != 0)
        if _has_stalled(values) or relaxation.lp.work > tuning.CUT_WORK:
            break
        count = len(proofs)
        found = list(_proved(relaxation, safe, point))
        if not found:
            break
        proofs += found
        relaxation.pool.try_out(np.array([proof.cut for proof in found]), count, point)
    if not values or values[-1] - values[0] <= tuning.CUT_LEAST_GAIN * abs(values[-1]):
        return [], []
    return _written(proofs, kept, len(program.rows), seconds_left)


def _solved(
    relaxation: LinearRelaxation, seconds_left: SecondsLeft, rounds: int
) -> tuple[float, Floats, Floats] | None:
    while True:
        check_time(seconds_left)
        outcome, rounds = relaxation.lp.solve(seconds_left), rounds - 1
        if outcome.claim is Claim.FAILED and relaxation.may_lean:  # Leaning may have made a flat direction fall.
            relaxation.may_lean, rounds = False, rounds + 1
            relaxation.aim_at(None, relaxation.lifting.lower, relaxation.lifting.upper)
            continue
        if outcome.claim is not Claim.SOLVED or outcome.is_stopped:
            return None
        point, weights = relaxation.lp.solution()
        if (
            not rounds
            or relaxation.lp.work > tuning.CUT_WORK
            or not relaxation.separate(point, relaxation.least_depth(point, outcome.value, math.inf))
        ):
            return outcome.value, point, weights


def _has_stalled(values: list[float]) -> bool:
    is_flat = len(values) > 3 and values[-1] - values[-4] <= tuning.CUT_STALL * (values[-1] - values[0])
    return is_flat or len(values) > tuning.CUT_MAX_ROUNDS


def _proved(relaxation: LinearRelaxation, safe: SafeBound, point: Floats) -> Iterator[SplitProof]:
    """The deepest cuts that are sparse, and far from parallel to each other."""
    rounder, slacks = _rounder(relaxation, safe.request, point)
    separators = {
        "mixed-integer rounding": partial(short_sums, rounder, slacks[: len(relaxation.lifting.rows)]),
        "Gomory": partial(tableau_sums, relaxation, point),
    }
    proposals: list[Proposal] = []
    names: list[str] = []
    for name, sums in separators.items():
        with Call(Kind.SEPARATOR, name):
            proposals += [Proposal(*found) for factors in sums() if (found := rounder.rounded(factors))]
        names += [name] * (len(proposals) - len(names))
    relaxation.lp.work += 0.01 * rounder.work + 40 * len(proposals)
    if not proposals:
        return
    cuts, scales = np.array([proposal.cut for proposal in proposals]), relaxation.lp.column_scales
    normals = (cuts * scales)[:, 1:]
    norms = np.linalg.norm(normals, axis=1)
    normals /= norms[:, None]
    lengths = np.count_nonzero(np.abs(normals) > 1e-9, axis=1)
    depths = -(cuts @ point) / norms
    is_open = (depths > 1e-4) & (lengths <= tuning.cut_length(len(point)))
    count = 0
    for k in np.argsort(-depths / np.sqrt(10 + lengths), kind="stable").tolist():
        if is_open[k] and count < tuning.CUTS_PER_ROUND:
            check_time(safe.request.seconds_left)
            with Call(Kind.SEPARATOR, names[k], is_continued=True) as call:
                proof = SplitProof(relaxation, safe, proposals[k])
                call.gain = math.isfinite(proof.bound) and float(proof.cut @ point) < -1e-5
            relaxation.lp.work += 300
            if call.gain:
                count += 1
                is_open &= normals @ normals[k] < tuning.CUT_MAX_PARALLELISM
                yield proof


def _rounder(relaxation: LinearRelaxation, box: Request, point: Floats) -> tuple[Rounder, Floats]:
    table = relaxation.table
    rows, slacks = (table.starts, table.columns, table.values, table.equality), table.slacks(point)
    lower, upper = np.full(len(point), -math.inf), np.full(len(point), math.inf)
    lower[1 : 1 + len(box.lower)], upper[1 : 1 + len(box.lower)] = box.lower, box.upper
    return Rounder(*rows, slacks, point, lower, upper, relaxation.lifting.is_integer_column), slacks


def _written(
    proofs: list[SplitProof], kept: list[int], first_row: int, seconds_left: SecondsLeft
) -> tuple[list[Cut], list[int]]:
    needed = set(kept)
    for number in reversed(range(len(proofs))):
        if number in needed:
            needed.update(proofs[number].cuts_used(first_row))
    places = {number: place for place, number in enumerate(sorted(needed))}
    codes = {Factor.ROW.code(first_row + old): Factor.ROW.code(first_row + new) for old, new in places.items()}
    cuts = []
    for number, place in places.items():
        check_time(seconds_left)
        cuts.append(proofs[number].written(codes, first_row + place))
    return cuts, [places[number] for number in sorted(kept)]
