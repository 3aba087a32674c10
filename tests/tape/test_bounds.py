"""The kernel and the checker, each against Arb at sampled points, and the checker against the kernel."""

import random
from collections import Counter
from fractions import Fraction
from math import exp, inf

import flint
import numpy as np
import pytest

from bnb.certificate.steps import Compose, Evaluate
from bnb.checker import check_evaluation
from bnb.checker.budget import Budget
from bnb.checker.tape import Tape
from bnb.model.problem import Problem
from bnb.presolve.rules.composition import tape_of
from bnb.standard.walk import standard_form
from relaxations.core.functions import IntervalFunction
from relaxations.tape.evaluator import Evaluator
from tests.checker.building import accepts
from tests.oracle import HARD, arguments, ball, holds, intervals, truth
from tests.tape.objectives import random_problem, samples, value

BITS = 140


def _cases(count):
    for seed in range(count):
        problem, form, lower, upper = random_problem(seed)
        lower, upper, rng = lower[:3], upper[:3], random.Random(seed)
        points = [(x, at) for x in samples(rng, lower, upper) if (at := value(form, x)) is not None]
        yield rng, problem, form, lower, upper, points


def test_what_the_kernel_finds_is_true_and_the_checker_accepts_it():
    seen = Counter()
    for rng, problem, form, lower, upper, points in _cases(250):
        evaluator = Evaluator(tape_of(form, BITS))
        values = sorted(float(at) for _, at in points if abs(at) < 1e300) or [inf]
        for cutoff in values[0] - (values[-1] - values[0]) / 100, rng.choice(values[:5]):
            cutoff = cutoff if cutoff > -inf else inf
            if not (found := evaluator.evaluate(np.array(lower), np.array(upper), cutoff, cutoff, -inf)):
                continue
            seen[bool(len(found.hints)), bool(found.shrinks)] += 1
            for x, at in points:
                assert found.bound < inf and not at < found.bound, problem
                moved = list(x)
                for variable, side, end in found.shrinks:
                    moved[variable] = (min if side else max)(x[variable], end)
                if len(found.hints):
                    assert moved == x or not at <= cutoff, problem
                else:
                    assert (there := value(form, moved)) is not None and not there > at, problem
            assert accepts(problem, Compose(1, range(form.size), BITS), Evaluate(1, cutoff, found), bound=found.bound)
    assert len(seen) == 4 and min(seen.values()) > 5, seen


@pytest.mark.parametrize(("kind", "p"), [("exp", None), ("sin", None), ("cos", None), ("root", 2), ("root", 3)])
@pytest.mark.parametrize("bits", [1, 12, BITS])
def test_functions_in_fixed_point_hold_the_truth_and_lie_within_the_kernels(kind, p, bits):
    tape, kernel = Tape([("sum", (0,), ((1,), 1))], bits, Budget(0, inf)), IntervalFunction(kind, p)
    for low, high, points in [*intervals(60, 3), *((x, x, [x]) for x in HARD + arguments(40))]:
        span = tape.span(tape.fixed(low), -tape.fixed(-high))
        is_on_grid = (low, high) == tuple(Fraction(end, tape.one) for end in span)
        values, theirs = [truth(kind, p, x, 3) for x in points], kernel.enclose(low, high, 3)
        for order in range(4):
            if (found := tape.enclose(kind, p, *span, order)) is None:
                assert not any(values)
                continue
            ends = [inf * (end // tape.infinity) if abs(end) > tape.big else Fraction(end, tape.one) for end in found]
            assert all(holds(ends, at[order]) for at in values if order < len(at)), (low, high, order)
            if is_on_grid and bits == BITS:
                least, most = tape.span(tape.fixed(theirs[order][0]), -tape.fixed(-theirs[order][1]))
                assert least <= found[0] <= found[1] <= most, (low, high, order)


def test_two_terms_that_are_one_node_both_count():
    """On this box it is 2 exp(-x) + 2x, which would look level if one term were left out."""
    form = standard_form(Problem("exp(max(-x, 0)) + exp(-min(x, 0)) + 2*x", bounds={"x": (-1, -0.5)}))
    tape = tape_of(form, BITS)
    _, terms, _ = tape.operations[-1]
    assert len(set(terms)) < len(terms)
    found = Evaluator(tape).evaluate(np.array([-0.75]), np.array([-0.65]), inf, 2.5, -inf)
    assert 2.5 < found.bound <= 2 * exp(0.65) - 1.3


def test_the_checker_is_below_the_objective_whatever_the_hints_and_the_precision():
    modelled = 0
    for rng, problem, form, lower, upper, points in _cases(300):
        bits = rng.choice([4, 12, BITS])
        tape = Tape(tape_of(form, bits).operations, bits, Budget(0, inf))
        if (spans := tape.spans(lower, upper)) is None:
            assert not points
            continue
        for _, at in points:
            assert spans[-1][0] == -tape.infinity or not at < ball(Fraction(spans[-1][0], tape.one)), problem
        hints = [rng.choice([0, 1, 2, 2, 2, 2, 2, 3, 3, 3]) for _ in tape.operations[:-1]]
        tangents = [rng.choice([0.0, rng.uniform(-2, 2)]) for _ in hints]
        try:
            matrix = check_evaluation._quadratic(tape, spans, hints, tangents, tape.fixed(rng.choice([0, 0.01, 1])))
        except ValueError:
            continue
        modelled += 1
        for x, at in points:
            u = [1, *((2 * tape.one * Fraction(v) - a - b) / (b - a or 1) for v, (a, b) in zip(x, spans))]
            twice = sum(s * entry * t for s, row in zip(u, matrix) for entry, t in zip(row, u))
            with flint.ctx.workprec(300):
                assert not at < ball(Fraction(twice, 2 * tape.one)), problem
    assert modelled > 80
