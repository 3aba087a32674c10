"""Independent parts give the sum of their optima, in the sum of their nodes, with a certificate."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnb
from benchmarks.planted_problems import planted
from bnb.certificate.steps import Conclude, Leaf, Lemma, Propagation
from bnb.checker.witness import Point
from bnb.feasible import joining
from bnb.feasible.timely import verify_in_time
from bnb.model.arguments import build_model
from bnb.model.exact import Constraint, Model, Variable
from bnb.presolve.rules import parts
from bnb.search import forest
from bnb.search.run import solve_model
from bnb.settings import Settings
from bnb.standard.walk import standard_form
from bnb.tasks.compare import compare_model
from relaxations.core import tuning
from relaxations.core.polling import unlimited
from relaxations.core.polynomial import evaluate
from tests.long_runs.problems import ENDLESS, optimum_by_enumeration
from tests.parts.problems import FOUR, MARKETS, OPTIMUM, certified, side_by_side


def written(objective, constraints=(), default=(-2, 2), bounds=None, maximize=False):
    names = [variable.name for variable in build_model(objective, constraints, None, (), False).variables]
    return build_model(objective, constraints, dict.fromkeys(names, default) | (bounds or {}), (), maximize)


def test_nodes_add(tmp_path):
    alone = solve_model(MARKETS[0], Settings())
    result, lemmas = certified(side_by_side([MARKETS[0]] * 20), tmp_path)
    assert result.status == "optimal" and result.lower <= 20 * optimum_by_enumeration(MARKETS[0]) <= result.upper
    assert lemmas == 20 and alone.nodes > 10 and result.nodes <= 1.2 * 20 * alone.nodes


@pytest.mark.parametrize("first", range(0, 16, 4))
def test_planted_optima_add(first, tmp_path):
    small = (p for p in map(planted, itertools.count(5 * first)) if len(p.point) <= 3 and not p.model.maximize)
    problems = list(itertools.islice(small, 4))
    result, lemmas = certified(side_by_side([p.model for p in problems], Fraction(1, 3)), tmp_path, node_limit=2000)
    assert result.status == "optimal" and lemmas >= 2
    assert result.lower <= sum(p.optimum for p in problems) + Fraction(1, 3) <= result.upper


@st.composite
def integer_problems(draw):
    size, number = draw(st.integers(1, 3)), st.builds(Fraction, st.integers(-6, 6).filter(bool), st.integers(1, 3))
    monomial = st.lists(st.integers(0, size - 1), max_size=3).map(lambda factors: tuple(sorted(factors)))
    polynomial = st.dictionaries(monomial, number, min_size=1, max_size=4)
    lows = draw(st.lists(st.integers(-3, 1), min_size=size, max_size=size))
    variables = [Variable(f"x{j}", Fraction(low), Fraction(low + 3), True) for j, low in enumerate(lows)]
    rows = draw(st.lists(st.tuples(polynomial, st.sampled_from([None, None, None, Fraction(0)])), max_size=2))
    constraints = [Constraint(f"c{i}", body, Fraction(0), upper) for i, (body, upper) in enumerate(rows)]
    return Model(tuple(variables), draw(polynomial), tuple(constraints))


def least_by_enumeration(model):
    def holds(row, point):
        return evaluate(row.body, point) >= 0 if row.upper is None else evaluate(row.body, point) == 0

    points = itertools.product(*(range(int(v.lower), int(v.upper) + 1) for v in model.variables))
    feasible = (point for point in points if all(holds(row, point) for row in model.constraints))
    return min((evaluate(model.objective, point) for point in feasible), default=math.inf)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.lists(integer_problems(), min_size=2, max_size=4), st.sampled_from([None, None, 0, 2]))
def test_small_integer_problems_agree_with_enumeration(tmp_path_factory, models, node_limit):
    optimum = sum(map(least_by_enumeration, models))
    result, _ = certified(side_by_side(models), tmp_path_factory.getbasetemp(), node_limit=node_limit)
    assert result.lower <= optimum <= result.upper
    if node_limit is None:
        assert result.status == ("infeasible" if optimum == math.inf else "optimal")


@pytest.mark.parametrize(
    "limit",
    [
        {"node_limit": 0},
        {"node_limit": 3},
        {"node_limit": 30},
        {"time_limit": 0},
        {"memory_limit": 1},
        {"callback": lambda progress: progress.nodes > 5 or None},
        {"abs_gap": 0, "rel_gap": 0, "node_limit": 300},
        {"abs_gap": 1, "rel_gap": 2},
    ],
    ids=lambda limit: "-".join(limit),
)
def test_any_limit_leaves_a_true_total(limit, tmp_path):
    result, lemmas = certified(FOUR, tmp_path, **limit)
    assert lemmas == 4 and result.nodes <= limit.get("node_limit", math.inf)
    assert all(state.lower <= OPTIMUM <= state.upper for state in (result, *result.history))


def test_runs_repeat():
    first, second = (solve_model(FOUR, Settings(node_limit=40)) for _ in range(2))
    assert (first.lower, first.upper, first.x, first.best_node) == (
        second.lower,
        second.upper,
        second.x,
        second.best_node,
    )


def test_the_gap_is_that_of_the_total_where_the_parts_cancel(tmp_path):
    objective = "1000*(a*b*c + a^3 - b + 5) + 1000*(x*y*z + x^3 - y + 5) + 1000*(u*v*w + u^3 - v + 5)"
    model = written(objective, ["a^2 + b^2 + c^2 <= 3", "x^2 + y^2 + z^2 <= 3"])
    loose = solve_model(model, Settings(rel_gap=1e-3))
    near_zero = written(f"{objective} - {round(loose.upper)}", ["a^2 + b^2 + c^2 <= 3", "x^2 + y^2 + z^2 <= 3"])
    result, lemmas = certified(near_zero, tmp_path, rel_gap=1e-3, abs_gap=1e-3)
    assert (result.status, lemmas) == ("optimal", 3) and result.gap <= 1e-3 * max(1, abs(result.upper))


def test_irrational_points_and_definitions_join(tmp_path):
    model = written(
        "-a - p + 1/(x + 3) + sqrt(y + 2) - abs(u - v) + t",
        ["a^2 + b^2 == 2", "b == a^2 - 1", "p^2 == 3", "x*y == 1", "u^2 + v^2 == 1"],
        maximize=True,
    )
    result, lemmas = certified(model, tmp_path)
    assert (result.status, lemmas) == ("optimal", 5)
    assert result.x["p"] == pytest.approx(-math.sqrt(3)) and result.x["t"] == 2


def test_many_rational_points_join(tmp_path):
    count = 150  # Their exact points would have too large a common denominator.
    rows = [f"x{i}*y{i} == {i + 2}" for i in range(count)]
    model = written(" + ".join(f"x{i} + 3*y{i}" for i in range(count)), rows, default=(0.5, 50))
    result, _ = certified(model, tmp_path)
    assert result.status == "optimal"
    assert result.fun == pytest.approx(sum(2 * math.sqrt(3 * (i + 2)) for i in range(count)), rel=2e-6)


def test_an_infeasible_part_ends_the_search(tmp_path):
    none = written("x", ["x*y >= 1", "x^2 + y^2 <= 1.9"])
    result, _ = certified(side_by_side([ENDLESS, none]), tmp_path, node_limit=200)
    assert result.status == "infeasible"


@pytest.mark.parametrize(
    ("other", "status"), [("p^2 + q^2 == 3", "unbounded"), ("p^2 + q^2 + p*q <= -1", "infeasible")]
)
def test_an_unbounded_part_needs_a_point_of_the_others(other, status, tmp_path):
    free = dict.fromkeys("xy", (None, None))
    result, lemmas = certified(written("x*y + p*q", ["x + y >= 1", other], bounds=free), tmp_path)
    assert (result.status, lemmas) == (status, 2)


def test_points_that_do_not_join_prove_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(forest, "joined", lambda *_: None)
    result, _ = certified(FOUR, tmp_path)
    assert result.status == "stalled" and result.x is None and "could not be proved as one" in result.message


def test_joining_is_not_repeated_for_each_part(monkeypatch):
    calls = []
    monkeypatch.setattr(joining, "verify_in_time", lambda *given: calls.append(1) or verify_in_time(*given))
    result = solve_model(side_by_side([MARKETS[1]] * 20), Settings())
    assert result.status == "optimal" and len(calls) <= 2 + result.nodes / 20


def test_a_joined_witness_counts_only_if_it_holds():
    form = standard_form(written("a*b + x*y", ["a + b >= 1"]))
    found, _ = parts.presolve_in_parts(form, unlimited)

    def upper(*points):
        incumbents = [joining.Incumbent(-9.0, point, Point(tuple(map(Fraction, point)))) for point in points]
        return getattr(joining.joined(form, found, incumbents), "upper", None)

    assert upper((1, 1), (2, -1)) == -1 and upper((0, 0), (2, -1)) is None


@pytest.mark.parametrize("kind", [Conclude, Propagation, Leaf])
def test_a_closing_step_that_claims_more_is_rejected(kind, tmp_path, monkeypatch):
    def false(step):
        if kind is Propagation:
            step.trail[0, 3] += 0.5
            return step
        return replace(step, bound=step.bound + 0.5)

    def steps(*arguments):
        return [false(step) if isinstance(step, kind) else step for step in parts.closing_steps(*arguments)]

    monkeypatch.setattr(forest, "closing_steps", steps)
    with pytest.raises(bnb.CertificateRejected, match=kind.__name__.lower()):
        certified(FOUR, tmp_path, node_limit=8)


@pytest.mark.parametrize(
    ("objective", "rows", "count"),
    [
        ("a*b + x*y", [], 2),
        ("a*b + x*y + t + (s - 1)^2", ["t + r >= 1"], 3),
        ("a*b + x*y + b*x", [], 1),
        ("a*b + x*y", ["a + y <= 1"], 1),
        ("a*b + x*y + abs(a - x)", [], 1),
        ("a*b + t + u + (s - 1)^2", ["t + r >= 1"], 1),
    ],
)
def test_what_is_split(objective, rows, count):
    assert len(parts.presolve_in_parts(standard_form(written(objective, rows)), unlimited)[0]) == count


def test_very_many_tiny_components_share_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "PARTS_BEFORE_BATCHING", 4)
    result, lemmas = certified(written(" + ".join(f"x{i}^3 - x{i}" for i in range(13))), tmp_path)
    assert (result.status, result.upper, lemmas) == ("optimal", -78, 5)


def test_an_observer_sees_one_tree():
    steps = []
    solve_model(FOUR, Settings(node_limit=5), steps.append)
    assert steps and not any(isinstance(step, Lemma) for step in steps)


def test_unsafe_runs_add_up_too():
    comparison = compare_model(FOUR, Settings())
    assert comparison.unsafe.status == "optimal" and not comparison.beyond_gap
    assert comparison.unsafe.upper == pytest.approx(float(OPTIMUM)) and len(comparison.unsafe.x) == len(FOUR.variables)
    assert comparison.safe_figures.corrector_share > 0 and comparison.safe_figures.unproved_fathoms == 0
