import math
import signal

import pytest

import bnb
from relaxations.core import tuning
from relaxations.linear.proof import Proof
from tests.linear.problems import certified, integer_problem


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize("seed", range(6))
def test_the_enclosure_holds_the_enumerated_optimum(seed, degree, tmp_path):
    problem, optimum = integer_problem(seed, degree)
    result, _ = certified(problem, tmp_path)
    assert result.lower <= optimum <= result.upper
    assert result.status == ("infeasible" if optimum == math.inf else "optimal")


@pytest.mark.parametrize(
    ("term", "function", "low"),
    [
        ("exp({}/3)", lambda x: math.exp(x / 3), -4),
        ("-log({})", lambda x: -math.log(x), 1),
        ("5*{}^0.6", lambda x: 5 * x**0.6, 0),
        ("-5*{}^0.3", lambda x: -5 * x**0.3, 0),
        ("4*sin({})", lambda x: 4 * math.sin(x), -5),
        ("6*tanh({}/2)", lambda x: 6 * math.tanh(x / 2), -5),
        ("7/{}", lambda x: 7 / x, 1),
    ],
)
def test_functions_of_integers(term, function, low, tmp_path):
    span = range(low, low + 10)
    objective = f"{term.format('x')} + 2*{term.format('y')} - 0.7*x - 0.4*y"
    bounds = dict.fromkeys("xy", (span[0], span[-1]))
    result, _ = certified(
        bnb.Problem(objective, ["3*x + 2*y <= 19", "x + 2*y >= 4"], bounds=bounds, integers=["x", "y"]), tmp_path
    )
    pairs = ((x, y) for x in span for y in span if 3 * x + 2 * y <= 19 and x + 2 * y >= 4)
    assert result.status == "optimal"
    assert result.lower == pytest.approx(min(function(x) + 2 * function(y) - 0.7 * x - 0.4 * y for x, y in pairs), 1e-5)


def test_a_bound_whose_record_is_cut_short_is_not_used(monkeypatch, tmp_path):
    def identity_at_ctrl_c(*given):
        signal.raise_signal(signal.SIGINT)
        return identity(*given)

    x = bnb.variables("x", 30, lower=-1, upper=2)
    problem, identity = bnb.Problem(sum(x[1:] * x[:-1]) + sum(x**2) / 4, [sum(x) >= 1]), Proof.identity
    whole = certified(problem, tmp_path, node_limit=1)[0]
    monkeypatch.setattr(Proof, "identity", identity_at_ctrl_c)
    written = certified(problem, tmp_path)[0]
    monkeypatch.setattr(tuning, "POLL_TERMS", 5)
    cut_short = certified(problem, tmp_path)[0]
    assert cut_short.status == "interrupted" and cut_short.lower < written.lower <= whole.lower
