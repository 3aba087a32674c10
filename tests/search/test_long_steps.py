"""Steps that may take seconds on a large model look at the clock, or are given the time that is left."""

import gc
import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import bnb
from bnb.checker.budget import Budget
from bnb.checker.witness import Point
from bnb.feasible.highs import LinearProgram
from bnb.feasible.system import System
from bnb.feasible.timely import PolledBudget, verify_in_time
from bnb.presolve.rules.quotients import cancel_divisors
from bnb.presolve.rules.tails import bound_tails
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from bnb.support.collector import RARELY, collecting_rarely
from relaxations.core import tuning
from relaxations.core.polling import unlimited
from relaxations.solvers.highs import WarmLp
from relaxations.solvers.interface import Claim


def chain(size):
    x = bnb.variables("x", size, lower=0, upper=1)
    return standard_form(bnb.Problem(np.sum(x), [x[1:] * x[:-1] <= 1]))


def test_the_check_of_a_point_polls_and_only_a_long_one_is_given_up(monkeypatch):
    monkeypatch.setattr(tuning, "PROOF_POLL_WORK", 300)
    form, point, polls = chain(300), Point((Fraction(1),) * 300), itertools.count(1)
    assert verify_in_time(form, point, polls.__next__) == 300 and next(polls) > 15
    with pytest.raises(ValueError, match="time is up"):
        verify_in_time(form, point, lambda: 0.0)
    assert verify_in_time(chain(3), Point((Fraction(1),) * 3), lambda: 0.0) == 3


def test_a_polled_budget_allows_just_what_the_checker_does():
    form = chain(5)
    polled, plain = PolledBudget(form, unlimited, 40), Budget(form.for_checker.size)
    plain.earn(40)
    polled.spend(plain.work)
    polled.fit(plain.memory)
    with pytest.raises(ValueError, match="more work"):
        polled.spend(1)
    with pytest.raises(ValueError, match="more memory"):
        polled.fit(plain.memory + 1)


def test_tangents_under_many_functions_read_their_long_row_once(monkeypatch):
    monkeypatch.setattr(tuning, "TAIL_MAX_TANGENTS", 1000)
    problem = WorkingProblem(standard_form(bnb.Problem(np.sum(np.exp(bnb.variables("x", 20))))), unlimited)
    read, body = [], problem.body
    monkeypatch.setattr(problem, "body", lambda number: read.append(number) or body(number))
    assert bound_tails(problem) and len(read) == 1


def test_cancelling_divisors_stops_with_the_clock():
    x = bnb.variables("x", 9, lower=1, upper=2)
    form, left = standard_form(bnb.Problem(np.sum(x**2 / x))), iter([1.0] * 3)
    in_full, cut_short = WorkingProblem(form, unlimited), WorkingProblem(form, lambda: next(left, 0.0))
    cancel_divisors(in_full), cancel_divisors(cut_short)
    assert (len(in_full.steps), len(cut_short.steps)) == (9, 3)


def test_highs_is_stopped_inside_a_batch_when_the_time_is_up(monkeypatch):
    def solved(seconds_left):
        size = 40
        rows = sparse.csr_array(np.random.default_rng(0).random((size, size + 1)) - np.eye(1, size + 1) * 5)
        lp = WarmLp(np.ones(size + 1))
        lp.set_bounds(np.zeros(size), np.ones(size))
        lp.set_cost(np.ones(size + 1), np.zeros(size + 1))
        lp.add_rows(rows.indptr, rows.indices, rows.data, np.zeros(size, bool))
        return lp.solve(lambda: seconds_left)

    monkeypatch.setattr(tuning, "LP_LATE_SECONDS", 1e-12)
    in_time, late = solved(1000.0), solved(0.0)
    assert in_time.claim is Claim.SOLVED and not in_time.is_stopped
    assert late.is_stopped or late.claim is Claim.FAILED
    assert late.value < in_time.value


@pytest.mark.parametrize(("size", "total"), [(5, 2), (6, 2.5)])
def test_highs_searches_for_integers_only_among_short_rows(monkeypatch, size, total):
    monkeypatch.setattr(tuning, "MIP_MAX_ROW", 5)
    ones, sides = np.ones(size), np.array([-2.5])
    program = LinearProgram(-ones, sparse.csr_array(-ones[None]), sides, np.zeros(1, bool), 0 * ones, ones, ones > 0)
    assert program.solve(System(chain(2)), unlimited, nodes=10, checks=100).sum() == pytest.approx(total)


def test_the_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(KeyError), collecting_rarely():
        with collecting_rarely():
            pass
        assert gc.get_threshold()[0] == RARELY
        raise KeyError
    assert gc.get_threshold() == before
