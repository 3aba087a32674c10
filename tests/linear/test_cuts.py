import random
from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import inf

import numpy as np
import pytest

import bnb
from bnb.certificate.steps import Conclude, Define, Leaf, Split
from bnb.checker.replay import CertificateRejected
from bnb.presolve.rules import cuts as rule
from bnb.standard.walk import standard_form
from relaxations.core import tuning
from relaxations.core.polling import unlimited
from relaxations.linear.branching import ReliabilityBrancher
from relaxations.linear.cuts import rounds
from tests.linear.problems import certified, integer_problem, knapsacks, text, value


def feasible_points(form):
    for x in product(*(range(int(low), int(high) + 1) for low, high in zip(form.lower, form.upper))):
        if all(value(row.body, x) == 0 if row.equality else value(row.body, x) >= 0 for row in form.rows):
            yield x


def count_valid_cuts(seeds, degree):
    count = 0
    for seed in seeds:
        form = standard_form(integer_problem(seed, degree, size=5)[0])
        cuts, points = rule.integer_cuts(form, unlimited)[0], list(feasible_points(form))
        assert all(value(cut, x) >= 0 for cut in cuts for x in points)
        count += len(cuts) * bool(points)
    return count


@pytest.mark.parametrize("degree", [1, 2])
def test_no_cut_removes_a_feasible_point(degree):
    assert count_valid_cuts(range(12), degree) > 5


def test_nor_does_one_that_is_proposed_wrongly(monkeypatch):
    draw, honest = np.random.default_rng(0), rounds.Proposal

    def spoiled(cut, split, fraction, left, right):
        cut, left, right = (part * draw.uniform(0.97, 1.03, len(part)) for part in (cut, left, right))
        split[draw.integers(len(split))] += draw.choice([0, 0, 0, 0.5, 1])
        return honest(cut, split, fraction, left, right)

    monkeypatch.setattr(rounds, "Proposal", spoiled)
    assert count_valid_cuts(range(12), 1) > 3


def test_cuts_raise_the_root_bound_and_only_those_in_use_are_written(tmp_path, monkeypatch):
    proved, init = [], rounds.SplitProof.__init__
    monkeypatch.setattr(rounds.SplitProof, "__init__", lambda self, *given: (proved.append(1), init(self, *given))[1])
    result, verdict = certified(knapsacks(), tmp_path, node_limit=1)
    assert 0 < verdict.steps["lemma"] < len(proved)
    monkeypatch.setattr(rounds.tuning, "CUT_WORK", 0)
    assert certified(knapsacks(), tmp_path, node_limit=1)[0].lower < result.lower


def test_a_cut_may_hold_variables_with_no_upper_bound(tmp_path):
    draw, bounds = random.Random(1), {f"n{i}": (0, None) for i in range(4)} | {"s": (0, None)}
    rows = [" + ".join(f"{draw.randint(2, 19)}*n{i}" for i in range(4)) + f" + s >= {side}" for side in (53, 61, 47)]
    problem = bnb.Problem("7*n0 + 8.5*n1 + 9*n2 + 6.1*n3 + 4*s", rows, bounds=bounds, integers=list(bounds)[:4])
    result, verdict = certified(problem, tmp_path)
    assert result.status == "optimal" and verdict.steps["lemma"]


FALSE_STEPS = {
    "a higher constant": lambda step: (
        replace(step, bound=step.bound + 1e-3) if type(step) in (Leaf, Conclude) else step
    ),
    "another split": lambda step: replace(step, at=step.at + 1) if type(step) is Split else step,
    "a split that is not whole": lambda step: (
        replace(step, polynomial=step.polynomial | {(0,): step.polynomial.get((0,), 0) + Fraction(1, 2**60)})
        if type(step) is Define
        else step
    ),
}


@pytest.mark.parametrize("spoil", FALSE_STEPS.values(), ids=FALSE_STEPS)
def test_a_false_cut_is_rejected(spoil, tmp_path, monkeypatch):
    honest = rule._lemma
    monkeypatch.setattr(rule, "_lemma", lambda *given: map(spoil, honest(*given)))
    assert bnb.solve(knapsacks(), certificate=tmp_path / "proof", node_limit=1).lower > -inf
    with pytest.raises(CertificateRejected):
        bnb.check(knapsacks(), tmp_path / "proof")


def test_a_variable_that_only_cuts_hold_is_not_split_at_its_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(ReliabilityBrancher, "choose", lambda *_: None)  # As when the partner guides the split.
    monkeypatch.setattr(tuning, "CYCLE_SEARCH_WORK", -1)  # Odd cycles would close the root.
    draw, bounds = random.Random(3), {f"x{v}": (0, 1) for v in range(14)}
    objective = text({tuple(sorted(draw.sample(range(14), 2))): draw.randint(-20, 20) for _ in range(56)})
    row = text({(v,): draw.randint(2, 9) for v in range(4)}) + " <= 11"
    _, verdict = certified(bnb.Problem(objective, [row], bounds=bounds, integers=list(bounds)), tmp_path)
    assert verdict.steps["lemma"] and verdict.steps["split"] > verdict.steps["lemma"]
