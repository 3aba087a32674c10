"""The geometry of a composed form. Its witnesses are checked on the form that it came from."""

from collections.abc import Callable, Collection
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnb.checker.functions import enclose
from bnb.checker.region import Region
from bnb.checker.witness import Witness
from bnb.feasible.composed import Composed, has_pole
from bnb.feasible.elimination import restrict
from bnb.feasible.face import Geometry
from bnb.feasible.tape import Tape
from bnb.feasible.timely import PolledBudget, verify_in_time
from relaxations.core import tuning
from relaxations.core.arrays import Floats, Ints
from relaxations.core.budget import TooCostlyError
from relaxations.core.polynomial import variables_of


class ComposedGeometry(Geometry):
    form: Composed
    system: Tape
    most_refinement = 1e6

    def __init__(self, form: Composed, seconds_left: Callable[[], float]) -> None:
        super().__init__(form, seconds_left, Tape(form, form.computed, seconds_left))
        self._checking_terms += tuning.FUNCTION_PROOF_WORK * len(form.source.functions)
        # Beside a pole only relative distances mean anything, and no value is as good as 0.
        self._unit[[d[1] for d in form.computed if has_pole(d) and d[1] < form.size]] = 1e-100

    @cached_property
    def _supports(self) -> list[set[int]]:
        supports = [{at} for at in range(self.form.size)]
        for kind, x, *_ in self.form.computed:
            supports.append(
                set().union(*(supports[v] for v in variables_of(x))) if kind == "polynomial" else supports[x]
            )
        return supports

    @cached_property
    def _row_rank(self) -> Ints:
        def is_linear(monomial: tuple[int, ...]) -> bool:
            return len(monomial) <= 1 and max(monomial, default=-1) < self.form.size

        return np.array([2 * (not r.equality) + (not all(map(is_linear, r.body))) for r in self.form.rows], np.int32)

    @cached_property
    def _products(self) -> list[set[int]]:
        monomials = (m for row in self.form.rows for m in row.body if len(m) > 1 or (m and m[0] >= self.form.size))
        return [set().union(*(self._supports[v] for v in monomial)) for monomial in monomials]

    def verified(self, witness: Witness) -> Fraction | None:
        self.system.work += 6 * len(self.form.computed) + tuning.FUNCTION_PROOF_WORK * len(self.form.source.functions)
        return verify_in_time(self.form.source, self.form.in_source(witness), self.seconds_left)

    def completed(self, x: Floats) -> Floats:
        return self.system.completed(x)

    def residuals(self, values: list[Fraction], rows: list[int]) -> tuple[Floats, Floats]:
        source, given = self.form.source.for_checker, dict(zip(self.form.originals, values))
        self.system.work += self.system.terms + tuning.FUNCTION_PROOF_WORK * len(self.form.source.functions)
        size = len(source.variables)
        try:
            budget = PolledBudget(self.form.source, self.seconds_left)
            region = Region(tuple(map(given.get, range(size))), (0,) * size, budget)
            for w, definition in source.whole_definitions.items():
                if w not in given:
                    region.compute(w, *definition)
            found = [region.enclose(source.all_rows[self.form.original_rows[row]][0]) for row in rows]
        except ValueError:
            raise TooCostlyError from None
        return np.array([row.value / row.scale for row in found]), np.array([row.rest / row.scale for row in found])

    def exactly_computed(self, fixed: dict[int, Fraction], wanted: Collection[int]) -> dict[int, Fraction]:
        size, computed = self.form.size, self.form.computed
        needed, known = {v for v in wanted if v >= size}, dict(fixed)
        for w in range(max(needed, default=0), size - 1, -1):
            if w in needed:
                kind, x, *_ = computed[w - size]
                needed.update(v for v in (variables_of(x) if kind == "polynomial" else [x]) if v >= size)
        self.system.work += 3 * len(needed)
        for w in sorted(needed):
            kind, x, *parameter = computed[w - size]
            if kind == "polynomial":
                if not any(rest := restrict(x, known)):
                    known[w] = rest.get((), Fraction(0))
            elif x in known and (value := _exact_value(kind, known[x], *parameter)) is not None:
                known[w] = value
            if w in known and sum(map(int.bit_length, known[w].as_integer_ratio())) > tuning.SUBSTITUTION_MAX_BITS:
                del known[w]
        return {w: known[w] for w in needed if w in known}


def _exact_value(kind: str, x: Fraction, parameter: Fraction | int | None = None) -> Fraction | None:
    if kind in ("positive", "negative"):
        return max(x if kind == "positive" else -x, Fraction(0))
    if kind == "reciprocal":
        return 1 / x if x else None
    if x.denominator > 10**6 or (parameter is None and x not in (0, 1)):
        return None
    ranges = enclose(kind, parameter, x, x)
    return Fraction(ranges[0][0]) if ranges and ranges[0][0] == ranges[0][1] else None
