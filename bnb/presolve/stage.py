"""Runs the rules in order, and restates what is left."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from bnb.certificate.steps import ROOT, Restate, Step
from bnb.presolve.presolved import Centred, Presolved, unchanged
from bnb.presolve.rules.absorbing import forget_absorbed_rows
from bnb.presolve.rules.balances import refute_by_balance
from bnb.presolve.rules.centring import centre_variables
from bnb.presolve.rules.coefficients import tighten_coefficients
from bnb.presolve.rules.cones import add_cone_tangents
from bnb.presolve.rules.divisibility import refute_by_divisibility
from bnb.presolve.rules.doubletons import eliminate_doubletons
from bnb.presolve.rules.epigraph import drop_epigraph
from bnb.presolve.rules.equalities import eliminate_by_equalities
from bnb.presolve.rules.expansion import multiply_out
from bnb.presolve.rules.fixed import eliminate_fixed
from bnb.presolve.rules.functions import drop_idle_functions, name_reciprocals, pair_sines
from bnb.presolve.rules.lattice import reduce_lattice
from bnb.presolve.rules.logarithms import name_entropies, split_logarithms
from bnb.presolve.rules.magnitudes import square_magnitudes
from bnb.presolve.rules.parallel import merge_parallel_rows
from bnb.presolve.rules.probing import probe, shave
from bnb.presolve.rules.propagation import propagate
from bnb.presolve.rules.quotients import cancel_divisors, name_quotients
from bnb.presolve.rules.redundant import forget_redundant_rows
from bnb.presolve.rules.reflection import halved_by_reflection
from bnb.presolve.rules.rounding import round_rows
from bnb.presolve.rules.scaling import factor_for, objective_factor_for, scale_rows, scale_variables
from bnb.presolve.rules.signed_parts import bound_signed_parts
from bnb.presolve.rules.singletons import bound_by_singletons
from bnb.presolve.rules.tails import bound_tails
from bnb.presolve.rules.two_values import make_binaries
from bnb.presolve.rules.whole_objective import spell_objective_in_integers
from bnb.presolve.working import WorkingProblem
from bnb.standard.form import StandardForm
from relaxations.core import tuning
from relaxations.core.polling import OutOfTimeError, SecondsLeft, unlimited
from relaxations.core.polynomial import Polynomial, combine
from relaxations.core.program import Row
from relaxations.core.rounding import round_down

_REWRITINGS = split_logarithms, name_quotients, name_entropies, pair_sines, drop_idle_functions, square_magnitudes
_REDUCTIONS = (
    bound_by_singletons,
    merge_parallel_rows,
    eliminate_fixed,
    eliminate_doubletons,
    eliminate_by_equalities,
    round_rows,
)
_FOR_INTEGERS = refute_by_divisibility, reduce_lattice, shave, tighten_coefficients, probe

Bounds = Sequence[Fraction | None]


def presolve(
    form: StandardForm, seconds_left: SecondsLeft = unlimited, keep_variables: bool = False
) -> tuple[Presolved, list[Step]]:
    """With `keep_variables`, the model's variables stay as they are, so that boxes can be drawn in them."""
    try:
        problem = WorkingProblem(form, seconds_left)
        if form.definitions or form.rows:
            problem.apply(propagate, bound_signed_parts)
        if keep_variables:
            problem.apply(multiply_out)
        else:
            problem.apply(centre_variables)
            if problem.apply(multiply_out):
                problem.apply(centre_variables)
            if problem.apply(scale_variables) and problem.apply(centre_variables):
                problem.apply(scale_variables)
            problem.apply(make_binaries)
        centred = _centred(problem, {} if problem.empty else cancel_divisors(problem))
        problem.recoveries.clear()
        problem.apply(*_REWRITINGS)
        if not keep_variables:
            _reduce(problem)
        problem.apply(name_reciprocals, bound_tails)
        presolved = restated(problem, centred)
        return presolved if keep_variables else halved_by_reflection(problem, presolved), problem.steps
    except OutOfTimeError:
        return unchanged(form), []


def multiplied_out(form: StandardForm, seconds_left: SecondsLeft) -> StandardForm:
    """The form with its small definitions multiplied out. The model's variables keep their numbers."""
    problem = WorkingProblem(form, seconds_left)
    multiply_out(problem)
    return _centred(problem, {}).program


def _reduce(problem: WorkingProblem) -> None:
    problem.apply(refute_by_balance)
    _repeat_reductions(problem)
    if any(problem.integer):
        if problem.apply(*_FOR_INTEGERS):
            _repeat_reductions(problem)
        problem.apply(drop_epigraph, spell_objective_in_integers)
    # Rows that are bounds are about to go, so the box must have them all.
    problem.apply(add_cone_tangents, bound_by_singletons, forget_redundant_rows, forget_absorbed_rows, scale_rows)


def _repeat_reductions(problem: WorkingProblem) -> None:
    for _ in range(tuning.PRESOLVE_ROUNDS):
        changed = False
        for rule in _REDUCTIONS:
            if problem.terms_left > 0 and problem.seconds_left() > 0:
                changed |= problem.apply(rule)
        if not changed:
            break


def _centred(problem: WorkingProblem, respelled: Mapping[int, int]) -> Centred:
    """`respelled` has the form's number for each row that has got a new one."""
    form = problem.form
    coordinates = [c for c in map(problem.coordinate, range(form.size)) if c.number not in problem.eliminated]
    numbers = [coordinate.number for coordinate in coordinates]
    rows = [number for number in problem.rows if number < len(form.rows) or number in respelled]
    factors = [factor_for(problem.body(number), tuning.SCALE_RANGE) for number in rows]
    objective_factor = objective_factor_for(problem.objective)
    program = form
    if (
        problem.eliminated
        or respelled
        or problem.objective is not form.objective
        or {objective_factor, *factors} != {1}
    ):
        stated = list(map(problem.stated, numbers))
        lower, upper = ([ends[side] for ends in stated] for side in (0, 1))
        program = _program(problem, numbers, rows, lower, upper)
        scaled = (Row(combine([(f, r.body)]), r.equality) if f != 1 else r for f, r in zip(factors, program.rows))
        program = replace(program, objective=combine([(objective_factor, program.objective)]), rows=tuple(scaled))
    lower_guide, upper_guide = (tuple(ends[number] for number in numbers) for ends in (problem.lower, problem.upper))
    in_form = tuple(respelled.get(number, number) for number in rows)
    return Centred(program, tuple(coordinates), in_form, tuple(factors), objective_factor, lower_guide, upper_guide)


def restated(problem: WorkingProblem, centred: Centred) -> Presolved:
    numbers = [variable for variable in range(problem.size) if variable not in problem.eliminated]
    rows = list(problem.rows)
    if problem.steps or len(rows) < len(problem.form.rows):
        problem.steps.append(Restate(ROOT, numbers, rows))
    lower, upper = (
        [Fraction(ends[number]) if math.isfinite(ends[number]) else None for number in numbers]
        for ends in (problem.lower, problem.upper)
    )
    program = _program(problem, numbers, rows, lower, upper)
    return Presolved(
        problem.form, program, _usable_bound(problem, program), tuple(numbers), tuple(problem.recoveries), centred
    )


def _usable_bound(problem: WorkingProblem, program: StandardForm) -> float:
    """The search rounds bounds up to the objective's next value. The checker does so only for those proved since."""
    bound, step = problem.bound, program.objective_step
    if not step or math.isinf(bound):
        return bound
    rounded = program.next_objective_value(Fraction(bound))
    return bound if rounded <= problem.form.next_objective_value(Fraction(bound)) else round_down(rounded - step)


def _program(
    problem: WorkingProblem, numbers: list[int], rows: list[int], lower: Bounds, upper: Bounds
) -> StandardForm:
    position = {number: at for at, number in enumerate(numbers)}
    in_place = numbers == list(range(len(numbers)))

    def renumbered(body: Polynomial) -> Polynomial:
        return body if in_place else {tuple(sorted([position[v] for v in m])): c for m, c in body.items()}

    return StandardForm(
        objective=renumbered(problem.objective),
        rows=tuple(Row(renumbered(problem.rows[number].body), problem.rows[number].equality) for number in rows),
        integer=tuple(problem.integer[number] for number in numbers),
        lower=tuple(lower),
        upper=tuple(upper),
        functions=tuple(
            f._replace(value=position[f.value], argument=position[f.argument]) for f in problem.kept_functions()
        ),
    )
