import re
from pathlib import Path

import pytest

import bnb
from bnb.search import rounded_data

HULL = Path(__file__).parent / "sizes_hull.nl"
AUDET = sorted((Path(__file__).parents[2] / "benchmarks" / "audet").glob("audet*.mod"))
UNIT = dict.fromkeys("xyz", (0, 1))
KNAPSACK = bnb.Problem(
    "x + y + z", ["0.333333333333334*(x + y + z) <= 1"], bounds=UNIT, integers=list(UNIT), maximize=True
)


def notice(result):
    """The value and the tolerance that the message names."""
    found = re.search(r"value (\S+) \(unproved\).* --tolerance (\S+)", result.message)
    return found and (float(found[1]), found[2])


@pytest.fixture
def second_solves(monkeypatch):
    """The tolerances that the second look solved with."""
    calls, bounds = [], rounded_data._SecondLook._bounds
    monkeypatch.setattr(rounded_data._SecondLook, "_bounds", lambda *given: calls.append(given[1]) or bounds(*given))
    return calls


def test_the_hull_model_keeps_its_exact_answer_and_says_why(tmp_path):
    result = bnb.solve(HULL, certificate=tmp_path / "proof")
    assert result.status == "optimal" and result.lower == pytest.approx(340.244, abs=1e-3) and result.tolerance == 0
    assert notice(result) == (pytest.approx(238.2905, abs=1e-3), "1e-9")
    assert bnb.check(HULL, tmp_path / "proof").lower == result.lower
    assert bnb.solve(HULL).message == result.message


@pytest.mark.parametrize(
    ("problem", "status", "value"),
    [
        (bnb.Problem("x", ["3*x == 1", "x == 0.333333333333333"]), "infeasible", 1 / 3),
        (bnb.Problem("x", ["x^2 + y^2 <= 1", "x >= 1.000000000001"]), "infeasible", 1),
        (bnb.Problem("x", ["x^10 <= 0"], bounds={"x": (0.1, 1)}), "infeasible", 0.1),
        (bnb.Problem("x", ["x^2 >= 1", "x >= -0.999999999999"], bounds={"x": (-5, 5)}), "optimal", -1),
        (bnb.Problem("-y", ["y*(1 - y) == 0", "3*x == y", "x <= 0.333333333333333"]), "optimal", -1),
        (KNAPSACK, "optimal", 3),
    ],
)
def test_near_misses(problem, status, value):
    result = bnb.solve(problem)
    assert result.status == status and notice(result) == (pytest.approx(value, abs=1e-6), "1e-9")
    meant = bnb.solve(problem, tolerance=1e-9)
    assert meant.fun == pytest.approx(value, abs=1e-6) and not notice(meant)


def test_large_rows_are_given_the_tolerance_that_they_need():
    form = rounded_data.standard_form(bnb.Problem("x", ["x == 300", "0.3333333333*x == 100"]))
    assert rounded_data._near_miss(form, [300.000000005], goal=400) == (300.000000005, rounded_data.TOLERANCES[1])
    assert rounded_data._near_miss(form, [300.001], goal=400)[0] == float("inf")


@pytest.mark.parametrize(
    "problem",
    [
        *AUDET,
        bnb.Problem("x", ["x >= 1", "x <= 0.999999"]),
        bnb.Problem("x", ["x^2 <= 0"]),
        bnb.Problem("x", ["x^2 <= 0.333333333333333"]),
    ],
)
def test_ordinary_problems_get_no_notice_and_no_second_solve(problem, second_solves):
    assert "tolerance" not in bnb.solve(problem).message and not second_solves


@pytest.mark.parametrize("options", [{"time_limit": 0}, {"callback": lambda progress: True}, {"unsafe": True}])
def test_no_second_solve_after_a_stop_or_an_unsafe_run(options, second_solves):
    bnb.solve(HULL, **options)
    assert not second_solves


def test_a_tolerance_that_is_too_small_still_gets_the_notice():
    assert notice(bnb.solve(KNAPSACK, tolerance=1e-20)) == (3, "1e-9")


def test_the_second_look_stops_when_its_work_is_spent(monkeypatch):
    clocks, real = [], rounded_data.Clock
    monkeypatch.setattr(rounded_data, "Clock", lambda *limits: clocks.append(real(*limits)) or clocks[-1])
    free = bnb.solve(HULL)
    needed = sum(clock.polls for clock in clocks)
    clocks.clear()
    monkeypatch.setattr(rounded_data, "FREE_WORK", 2000)
    monkeypatch.setattr(rounded_data, "WORK_SHARE", 0)
    rationed = bnb.solve(HULL)
    assert len(clocks) == 1 and clocks[0].polls < needed / 5
    assert (rationed.status, rationed.lower, rationed.nodes) == (free.status, free.lower, free.nodes)
