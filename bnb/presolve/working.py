"""The root box while presolve works on it. It changes only as the checker's does, by a step that it records."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from fractions import Fraction

import numpy as np

from bnb.certificate.steps import (
    OBJECTIVE_ROW,
    ROOT,
    WHOLE_BOX,
    Conclude,
    Define,
    Derive,
    Law,
    Lemma,
    Manner,
    Propagation,
    Relate,
    Step,
    Substitute,
)
from bnb.presolve.presolved import Coordinate, Recovery
from bnb.standard.form import StandardForm, is_evidently_integer
from relaxations.core import tuning
from relaxations.core.identity import KINDS, Factor
from relaxations.core.polling import SecondsLeft, polled
from relaxations.core.polynomial import (
    Monomial,
    Polynomial,
    combine,
    multiply,
    substitute,
    variables_of,
    weighted_sum,
    whole_terms,
)
from relaxations.core.program import Function, Row
from relaxations.core.statistics import Call, Kind, current_ledger

ONE = Fraction(1)
LEMMA = -2
"""The name of a lemma that is concluded at once. It and its children are clear of the parts' names."""

Part = tuple[int, Polynomial]
"""The code of a fact, and its multiplier."""


class WorkingProblem:
    """Variables and rows keep their numbers. Forgetting one only relaxes the problem, so that needs no step."""

    def __init__(self, form: StandardForm, seconds_left: SecondsLeft) -> None:
        self.form, self.seconds_left = form, seconds_left
        self.objective = form.objective
        self.rows = dict(enumerate(form.rows))
        self.integer = list(form.integer)
        self.lower, self.upper = form.root_box()
        self.bound = math.inf if form.has_empty_bounds() else -math.inf
        self.eliminated: set[int] = set()
        self.functions = list(form.functions)
        """As the checker numbers them. One whose value is eliminated goes when the problem is restated."""
        self._values = {(f.kind, f.argument): f.value for f in reversed(form.functions)}
        self.in_functions = form.function_variables
        """These stay as they are, since a function relates two variables and no algebra can rewrite it."""
        self.moved: dict[int, Coordinate] = {}
        """For each of the form's variables that has been centred or scaled."""
        self.moved_to: dict[int, Coordinate] = {}
        """The same, by the new number."""
        self._made_binary: set[int] = set()
        self.steps: list[Step] = []
        self.recoveries: list[tuple[Recovery, ...]] = []
        self.rows_with: list[set[int]] = [set() for _ in range(form.size)]
        """For each variable; OBJECTIVE_ROW is among them."""
        self.next_row = len(form.rows)
        for number, body in polled(self.bodies(), seconds_left):
            self._index(number, body)
        terms = sum(len(body) for _, body in self.bodies())
        self.terms_left = tuning.PRESOLVE_TERMS + tuning.PRESOLVE_TERMS_PER_TERM * terms
        """What substitutions may still form. The checker's default budget allows for it."""

    @property
    def size(self) -> int:
        return len(self.integer)

    @property
    def empty(self) -> bool:
        return self.bound == math.inf

    def apply(self, *rules: "Callable[[WorkingProblem], bool]") -> bool:
        """Runs each rule unless the box is empty, and returns whether any has changed something."""
        changed, is_counted = False, current_ledger() is not None
        for rule in rules:
            if not self.empty:
                before = self._facts() if is_counted else None
                with Call(Kind.PRESOLVER, rule.__module__.rpartition(".")[2].replace("_", " ")) as call:
                    changed |= rule(self)
                    if before is not None:
                        call.gain = self._changes_since(*before)
        return changed

    def _facts(self) -> tuple[dict[int, Polynomial], list[float], list[float]]:
        return dict(self.bodies()), self.lower.copy(), self.upper.copy()

    def _changes_since(self, bodies: dict[int, Polynomial], lower: list[float], upper: list[float]) -> int:
        """Rows that have come, gone or been rewritten, bounds that have moved, and a contradiction."""
        now = dict(self.bodies())
        rows = sum(bodies.get(number) is not now.get(number) for number in bodies.keys() | now.keys())
        return self.empty + rows + sum(map(operator.ne, lower + upper, self.lower[: len(lower)] + self.upper))

    def body(self, number: int) -> Polynomial:
        return self.objective if number == OBJECTIVE_ROW else self.rows[number].body

    def bodies(self) -> Iterator[tuple[int, Polynomial]]:
        yield OBJECTIVE_ROW, self.objective
        yield from ((number, row.body) for number, row in self.rows.items())

    def products_with(self) -> dict[int, list[Monomial]]:
        """The nonlinear monomials that hold each variable, once for each place where they stand."""
        products: dict[int, list[Monomial]] = {}
        for monomial in polled((m for _, body in self.bodies() for m in body if len(m) > 1), self.seconds_left):
            for variable in set(monomial):
                products.setdefault(variable, []).append(monomial)
        return products

    def width(self, variable: int) -> float:
        return self.upper[variable] - self.lower[variable]

    def exact_bound(self, variable: int, side: int) -> Fraction | None:
        """The tighter of the box's double and the form's exact bound."""
        double = (self.lower, self.upper)[side][variable]
        own = self.own_bound(variable, side)
        if own is None or math.isinf(double):
            return own if math.isinf(double) else Fraction(double)
        return (max, min)[side](own, Fraction(double))

    def coordinate(self, original: int) -> Coordinate:
        return self.moved.get(original) or Coordinate(original, original)

    def own_bound(self, variable: int, side: int) -> Fraction | None:
        """The form's. Any other follows from these and the rows."""
        return (self.form.lower, self.form.upper)[side][variable] if variable < self.form.size else None

    def stated(self, variable: int) -> list[Fraction | None]:
        """The form's two bounds, in the variable's own origin and unit if it has been moved.

        One that was made binary has lost the row that held it, so it lies between 0 and 1 as well.
        """
        original, _, centre, scale = self.moved_to.get(variable) or Coordinate(variable, variable)
        ends = (self.own_bound(original, side) for side in (0, 1))
        low, high = (None if end is None else (end - centre) / scale for end in ends)
        if variable in self._made_binary:
            return [max(0 * ONE, low or 0 * ONE), ONE if high is None else min(ONE, high)]
        return [low, high]

    def define(self, polynomial: Polynomial) -> tuple[int, int]:
        """A new variable, and the row that ties it to the polynomial."""
        self.steps.append(Define(ROOT, polynomial))
        variable = self._add_variable(is_evidently_integer(polynomial, self.integer))
        return variable, self._add(Row(combine([(1, {(variable,): ONE}), (-1, polynomial)]), True))

    def value_of(self, kind: str, argument: int) -> int | None:
        """The variable that is this function of the argument, if there is or was one."""
        return self._values.get((kind, argument))

    def relate(self, law: Law, index: int) -> int:
        """Returns the identity's row."""
        self.steps.append(Relate(ROOT, law, index))
        if law is Law.LOGARITHMS:
            assert self._equates_positive_monomials(self.rows[index]), "a factor may not be positive"
            factors = sorted((x, 1 if c > 0 else -1) for m, c in self.rows[index].body.items() for x in m)
            return self._add(Row(combine([(sign, {(self._applied("log", x),): ONE}) for x, sign in factors]), True))
        w, kind, x, _ = self.functions[index]
        assert (kind == "log") == (law is Law.X_LOG_X), "the function has no such identity"
        v = self._applied({"cos": "sin", "cosh": "sinh", "log": "x_log_x"}[kind], x)
        if law is Law.X_LOG_X:
            return self._add(Row({(v,): ONE, (min(x, w), max(x, w)): -ONE}, True))
        return self._add(Row({(w, w): ONE, (v, v): ONE if kind == "cos" else -ONE, (): -ONE}, True))

    def _equates_positive_monomials(self, row: Row) -> bool:
        """One side is positive, so no factor of the other is 0, and no single one is negative."""
        if not row.equality or len(row.body) != 2 or sum(row.body.values(), 0 * ONE):
            return False
        doubts = [[x for x in m if ("log", x) not in self._values and self.lower[x] <= 0] for m in row.body]
        return [] in doubts and sum(self.lower[x] < 0 for side in doubts for x in side) <= 1

    def name_reciprocal(self, number: int) -> None:
        """The row is x * w == 1, where x is the earlier variable and is not negative."""
        self.steps.append(Relate(ROOT, Law.RECIPROCAL, number))
        row = self.rows[number]
        x, w = max(row.body)
        assert row.equality and row.body.keys() == {(), (x, w)} and not sum(row.body.values()), "it is no x * w == 1"
        assert x != w and self.lower[x] >= 0, "the divisor may be negative"
        self.functions.append(Function(w, "power", x, -ONE))
        self.in_functions |= {x, w}

    def make_binary(self, variable: int, number: int) -> None:
        """The row is a multiple of x^2 - x that only 0 and 1 meet. Two bounds take its place, as rows."""
        body, equality = self.body(number), self.rows[number].equality
        assert body == {(variable, variable): -body[variable,], (variable,): body[variable,]}, "it has other roots"
        is_confined = body[variable,] < 0 and self.lower[variable] >= 0 and self.upper[variable] <= 1
        assert equality or is_confined, "other values meet the row"
        self.steps.append(Relate(ROOT, Law.BINARY, number))
        self.integer[variable] = True
        self._made_binary.add(variable)
        self.lower[variable] = float(np.ceil(max(0.0, self.lower[variable])))
        self.upper[variable] = float(np.floor(min(1.0, self.upper[variable])))
        if self.lower[variable] > self.upper[variable]:
            self.bound = math.inf
            return
        self.forget(number)
        for kind in Factor.ABOVE_LOWER, Factor.BELOW_UPPER:
            self.derive_row([(kind.code(variable), {(): ONE})])

    def kept_functions(self) -> list[Function]:
        return [f for f in self.functions if f.value not in self.eliminated and f.argument not in self.eliminated]

    def _applied(self, kind: str, argument: int) -> int:
        if (kind, argument) not in self._values:
            value = self._values[kind, argument] = self._add_variable(False)
            self.functions.append(Function(value, kind, argument))
            self.in_functions |= {value, argument}
        return self._values[kind, argument]

    def _add_variable(self, integer: bool) -> int:
        self.integer.append(integer)
        self.lower.append(-math.inf)
        self.upper.append(math.inf)
        self.rows_with.append(set())
        return self.size - 1

    def derive_row(self, parts: Sequence[Part]) -> int:
        self.steps.append(Derive(ROOT, Manner.ROW, parts))
        return self._add(Row(self._sum(parts), all(self._fact(code).equality for code, _ in parts)))

    def derive_equality(self, parts: Sequence[Part]) -> int:
        """The parts sum to zero, so none has any slack."""
        assert not self._sum(parts)
        self.steps.append(Derive(ROOT, Manner.TIGHT, parts))
        return self._add(Row(self._fact(parts[0][0]).body, True))

    def conclude(self, body: Polynomial, proof: Iterable[Step], bound: float) -> int:
        """Adds the row `body - bound >= 0`, which the steps prove in the tree of LEMMA."""
        self.steps += [Lemma(ROOT, LEMMA, body, math.inf), *proof, Conclude(LEMMA, bound)]
        return self._add(Row(combine([(1, body), (-1, {(): Fraction(bound)})]), False))

    def subtract(self, number: int, parts: Sequence[Part]) -> int:
        """Takes multiples of equalities from a row or the objective, and returns the number of the result."""
        self.terms_left -= len(self.body(number))
        if number == OBJECTIVE_ROW:
            self.steps.append(Derive(ROOT, Manner.OBJECTIVE, parts))
            self._replace(number, combine([(1, self.objective), (-1, self._sum(parts))]))
            return number
        negated = [(code, combine([(-1, multiplier)])) for code, multiplier in parts]
        result = self.derive_row([(Factor.ROW.code(number), {(): ONE}), *negated])
        self.forget(number)
        return result

    def solved(self, variable: int, number: int) -> Polynomial:
        """What an equality makes of a variable that it holds in one linear term."""
        body = self.rows[number].body
        factor = -1 / body[variable,]
        return {monomial: factor * value for monomial, value in body.items() if monomial != (variable,)}

    def substitute(self, pairs: Mapping[int, int], spared: Set[int] = frozenset()) -> dict[int, Polynomial]:
        """Puts what each equality makes of its variable into the other rows, but those `spared`, and returns that."""
        values = {variable: self.solved(variable, number) for variable, number in pairs.items()}
        targets = sorted(set().union(*(self.rows_with[variable] for variable in pairs)) - {*pairs.values(), *spared})
        bodies = [substitute(self.body(number), values) for number in polled(targets, self.seconds_left)]
        self.steps.append(Substitute(ROOT, list(pairs.items()), targets))
        for number, body in zip(targets, bodies):
            self.terms_left -= len(body) + len(self.body(number))
            self._replace(number, body)
        return values

    def eliminate(self, pairs: Mapping[int, int]) -> None:
        """Substitutes everywhere. None of the rows may hold another of the variables.

        The variables' own bounds live on as rows. Their derived bounds may go, since what they came from stays.
        """
        for variable in pairs:
            for side, kind in enumerate((Factor.ABOVE_LOWER, Factor.BELOW_UPPER)):
                if self.own_bound(variable, side) is not None:
                    self.derive_row([(kind.code(variable), {(): ONE})])
        values = self.substitute(pairs)
        for number in pairs.values():
            self.forget(number)
        self.retire(Recovery(variable, value, {(): ONE}) for variable, value in values.items())

    def retire(self, recoveries: Iterable[Recovery]) -> None:
        """The variables are in no row any more."""
        self.recoveries.append(tuple(recoveries))
        self.eliminated.update(recovery.variable for recovery in self.recoveries[-1])
        if not self.in_functions.isdisjoint(recovery.variable for recovery in self.recoveries[-1]):
            self.in_functions = {variable for f in self.kept_functions() for variable in (f.value, f.argument)}

    def discard(self, variables: Iterable[int]) -> None:
        """Forgets variables that only served a proof, and the rows that hold them."""
        for variable in variables:
            for number in list(self.rows_with[variable]):
                self.forget(number)
            self.eliminated.add(variable)

    def forget(self, number: int) -> None:
        for variable in variables_of(self.rows.pop(number).body):
            self.rows_with[variable].discard(number)

    def narrow(self, number: int, variable: int, side: int, value: float) -> None:
        """The row fails beyond `value`, which is whole for an integer variable."""
        self.steps.append(Propagation(ROOT, math.inf, np.array([[number, variable, side, value]], float)))
        (self.lower, self.upper)[side][variable] = value
        if self.lower[variable] > self.upper[variable]:
            self.bound = math.inf

    def refute(self, number: int) -> None:
        """The row fails on all of the box."""
        self.steps.append(Propagation(ROOT, math.inf, np.array([[number, WHOLE_BOX, 0, 0]], float)))
        self.bound = math.inf

    def _fact(self, code: int) -> Row:
        index, kind = divmod(code, KINDS)
        if kind == Factor.ROW:
            return self.rows[index]
        sign, end = (1, self.exact_bound(index, 0)) if kind == Factor.ABOVE_LOWER else (-1, self.exact_bound(index, 1))
        assert end is not None
        return Row(combine([(sign, {(index,): ONE, (): -end})]), False)

    def _sum(self, parts: Sequence[Part]) -> Polynomial:
        facts = [(self._fact(code), multiplier) for code, multiplier in parts]
        assert all(fact.equality or (m.keys() == {()} and m[()] > 0) for fact, m in facts), "an inequality may turn"
        pairs = ((whole_terms(multiplier), whole_terms(fact.body)) for fact, multiplier in facts)
        terms, unit = weighted_sum((Fraction(1, p * q), multiply(left, right)) for (left, p), (right, q) in pairs)
        return {monomial: Fraction(c, unit) for monomial, c in terms.items() if c}

    def _add(self, row: Row) -> int:
        number, self.next_row = self.next_row, self.next_row + 1
        self.rows[number] = row
        self._index(number, row.body)
        return number

    def _replace(self, number: int, body: Polynomial) -> None:
        for variable in variables_of(self.body(number)):
            self.rows_with[variable].discard(number)
        self._index(number, body)
        if number == OBJECTIVE_ROW:
            self.objective = body
        else:
            self.rows[number] = Row(body, self.rows[number].equality)

    def _index(self, number: int, body: Polynomial) -> None:
        for variable in variables_of(body):
            self.rows_with[variable].add(number)


def apart(problem: WorkingProblem, candidates: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Of pairs (variable, row), the first that can be eliminated together: no row holds another pair's variable."""
    pairs: dict[int, int] = {}
    held: set[int] = set()
    for variable, number in candidates:
        if variable not in held and pairs.keys().isdisjoint(others := variables_of(problem.rows[number].body)):
            pairs[variable] = number
            held |= others
    return pairs
