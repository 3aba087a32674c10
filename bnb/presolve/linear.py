"""The last stage of presolve: it picks the programs that the sparse LP will bound, and rewrites them for it."""

import math
from dataclasses import replace

from bnb.certificate.steps import Step
from bnb.presolve.presolved import Presolved
from bnb.presolve.rules.counts import name_counts
from bnb.presolve.rules.cuts import integer_cuts
from bnb.presolve.rules.hyperbolas import take_logarithms
from bnb.presolve.rules.parts import Part, moved
from bnb.presolve.rules.products import name_long_products, name_pairs
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.rules.squares import complete_squares, distance_rows
from bnb.presolve.rules.switches import drop_switches
from bnb.presolve.stage import restated
from bnb.presolve.working import WorkingProblem
from relaxations.cliques import choice as cliques
from relaxations.core.polling import OutOfTimeError, SecondsLeft
from relaxations.core.program import Program
from relaxations.linear import choice


def for_sparse_lp(parts: list[Part], seconds_left: SecondsLeft, with_cuts: bool) -> tuple[list[Part], list[Step]]:
    """Without cuts there is no lemma, whose boxes a picture would not know."""
    results, steps = [], []
    for part in parts:
        try:
            presolved, own = _rewritten(part.presolved, seconds_left, with_cuts)
        except OutOfTimeError:
            presolved, own = part.presolved, []
        results.append(replace(part, presolved=presolved))
        steps += [moved(step, part.root) for step in own]
    return results, steps


def _rewritten(presolved: Presolved, seconds_left: SecondsLeft, with_cuts: bool) -> tuple[Presolved, list[Step]]:
    if presolved.tape_bits or presolved.bound == math.inf:
        return presolved, []
    is_packing = bool(distance_rows(presolved.program.objective, dict(enumerate(presolved.program.rows))))
    if not (is_packing or choice.is_large_enough(presolved.program, True)):
        return presolved, []
    if cliques.leads(presolved.program, seconds_left):
        return presolved, []
    problem = WorkingProblem(presolved.program, seconds_left)
    if not choice.is_large_enough(presolved.program, problem.apply(complete_squares)) and not is_packing:
        return presolved, []
    program = Program(problem.objective, tuple(problem.rows.values()), tuple(problem.integer))
    # Fixed ones count too, unlike in `cases.binaries`: a reflection leaves one in a lattice's products.
    binaries = {
        v for v, whole in enumerate(problem.integer) if whole and problem.lower[v] >= 0 and problem.upper[v] <= 1
    }
    if not choice.suits(program, binaries, seconds_left):
        return presolved, []
    problem.apply(drop_switches, name_counts, take_logarithms, name_long_products, name_pairs, propagate)
    last = restated(problem, presolved.centred)
    # The new variables get numbers that no recovery reads.
    recovered = (recovery.variable for batch in presolved.recoveries for recovery in batch)
    first = 1 + max(*presolved.numbers, *recovered, *(c.number for c in presolved.centred.coordinates))
    numbers = (*presolved.numbers, *range(first, first + last.program.size - presolved.program.size))
    # The search rounds a bound up with the objective as it is spelled now, and the checker does so only for new ones.
    bound = presolved.bound if last.program.objective_step == presolved.program.objective_step else -math.inf
    bound = math.inf if problem.empty else bound
    cuts, steps = ((), []) if problem.empty or not with_cuts else integer_cuts(last.program, seconds_left)
    return replace(presolved, program=last.program, bound=bound, numbers=numbers, cuts=cuts), problem.steps + steps
