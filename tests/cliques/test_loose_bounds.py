"""Bounds far from the solution: they are drawn in, and no point within the cutoff is lost."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bnb
from bnb.certificate.steps import Leaf, Multipliers
from relaxations.cliques.bounder import CliqueBounder
from relaxations.core.bounder import Request
from relaxations.core.polling import unlimited
from relaxations.core.program import Program, Row
from tests.checker.forms import failure, form, poly


@pytest.mark.parametrize("reach", [1e4, 1e9])
def test_loose_bounds_cost_a_tight_relaxation_nothing(reach, tmp_path):
    x = bnb.variables("x", 80, lower=-reach, upper=reach)
    problem = bnb.Problem(np.sum((x - 1) ** 2) + np.sum(x[1:] * x[:-1]) / 2, [np.sum(x[:5] ** 2) >= 4])
    result = bnb.solve(problem, node_limit=4, statistics=True, certificate=tmp_path / "proof")
    calls = {entry.name: entry.calls for entry in result.statistics}
    assert result.status == bnb.check(problem, tmp_path / "proof").status == "optimal"
    assert "loose bounds" in calls and "cliques, order 2" not in calls and calls["centring"] == 2


def confined(program, box):
    lower, upper = np.array(box, float).T.copy()
    return CliqueBounder(program).bound(Request(lower, upper, math.inf, math.inf, unlimited, keep_proof=True))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.fractions(Fraction(1, 9), 9, max_denominator=99), st.sampled_from([1e5, 1e7]), st.booleans())
def test_the_furthest_point_stays_and_the_checker_lets_no_more_go(radius, reach, is_signed):
    """In the disc, x reaches the radius. The second try is needed, because z is held by nothing."""
    disc, box = poly(radius**2, xx=-1, yy=-1), [(-reach * is_signed, reach), (-reach, reach), (-reach, reach)]
    objective = poly(xy=1, zz=Fraction(1, 10**9))
    result = confined(Program(objective, (Row(disc, False),), (False,) * 3), box)
    assert radius <= result.upper[0] < reach / 100 and -reach / 100 < result.lower[1] <= -radius

    def refusal(identity):
        steps = [Multipliers(1, math.inf, [identity]), Leaf(1, -math.inf)]
        return failure(form(objective, box, at_least=[disc]), steps)

    proof = next(identity for identity in result.identities if identity.shrinks and not identity.with_objective)
    assert not refusal(proof)
    assert "does not imply" in refusal(replace(proof, shrinks=[(0, 1, float(radius) * (1 - 1e-12))]))
