"""Functions whose argument has no bound."""

import math

import flint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnb
from bnb.presolve.rules import tails
from bnb.presolve.working import WorkingProblem
from bnb.standard.walk import standard_form
from relaxations.core.functions import IntervalFunction
from relaxations.core.polling import OutOfTimeError
from tests.oracle import FUNCTIONS, ball, truth


@pytest.mark.parametrize(
    ("objective", "optimum"),
    [
        ("exp(x) - 2*x", 2 - 2 * math.log(2)),
        ("exp(x) - 1e6*x", 1e6 * (1 - math.log(1e6))),
        ("x - 500*log(x)", 500 * (1 - math.log(500))),
        ("x^2 - log(x)", (1 + math.log(2)) / 2),
        ("cosh(x) + x", math.sqrt(2) - math.asinh(1)),
        ("0.5^x + x", (1 + math.log(math.log(2))) / math.log(2)),
        ("x - 5*x^0.2", -4),
        ("x^1.2 - 1.2*x", -0.2),
    ],
)
def test_it_closes(objective, optimum, tmp_path):
    problem = bnb.Problem(objective)
    assert bnb.solve(problem, node_limit=200, certificate=tmp_path / "proof").success
    verdict, slack = bnb.check(problem, tmp_path / "proof"), 1e-14 * abs(optimum)
    assert verdict.lower - slack <= optimum <= verdict.upper + slack


def test_a_slope_that_the_function_never_reaches_bounds_nothing():
    assert bnb.minimize("exp(x) + x", node_limit=50).lower == -math.inf


def test_such_a_slope_is_given_up_at_once_and_the_clock_is_heeded(monkeypatch):
    form, calls, ranges = standard_form(bnb.Problem("x^1.01 - x")), [], tails._ranges
    monkeypatch.setattr(tails, "_ranges", lambda *arguments: calls.append(arguments) or ranges(*arguments))
    assert not tails.bound_tails(WorkingProblem(form, lambda: 1.0))
    assert 0 < len(calls) < 10
    with pytest.raises(OutOfTimeError):
        tails.bound_tails(WorkingProblem(form, lambda: 0.0))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from([f for f in FUNCTIONS if f[0] in tails._GROWING]), st.floats(1, 40), st.floats(0.9, 1.1))
def test_a_tangent_is_below_the_function(function, at, skew):
    f = IntervalFunction(*function)
    sign = 1 if f.enclose(1.0, 1.0, 2)[2][0] >= 0 else -1
    line = tails._tangent(f, sign, at, skew * sign * f.enclose(at, at, 1)[1][0])
    for x in [at * k / 40 for k in range(30, 51)] if line else []:
        with flint.ctx.workprec(400):
            assert not sign * truth(*function, x)[0] < ball(line.constant) + ball(line.slope) * ball(x)


@pytest.mark.parametrize(("claim", "conditions"), [("exp(x) >= 1 + x", ()), ("log(x) <= x - 1", "x > 0")])
def test_a_tie_at_an_exact_tangent_is_proved(claim, conditions):
    assert bnb.prove(claim, conditions)
    assert bnb.prove(claim.replace("=", ""), conditions).status == "disproved"
