"""From the expression graph to standard form 2, as docs/standard-form.md specifies."""

from fractions import Fraction
from itertools import count

from bnb.model.builder import check_magnitudes
from bnb.model.exact import Model
from bnb.model.expansion import ONE, Expander, add, constant, constant_value
from bnb.model.graph import fold
from bnb.model.source import UnplacedError, placed, quote
from bnb.standard.form import Definition, Relation, StandardForm, assemble
from bnb.support.collector import collecting_rarely
from bnb.support.errors import InputError
from relaxations.core.polynomial import Polynomial

_LARGEST_ROOT = 4
_LARGEST_EXPONENT = 100


@collecting_rarely()
def standard_form(model: Model) -> StandardForm:
    walk = _Walk(len(model.variables))
    numbers = count()

    def apply(operation: str, operands: list[Polynomial]) -> Polynomial:
        number, known = next(numbers), len(walk.definitions)
        try:
            value = walk.apply(operation, operands)
            for _, operand, *_ in walk.definitions[known:]:
                check_magnitudes("an expression", operand)
        except UnplacedError as error:
            raise InputError(f"{_place_of(model, number)}: {error}") from None
        return value

    roots = [model.objective, *(constraint.body for constraint in model.constraints)]
    with placed("the problem"):
        objective, *bodies = fold(model.graph, roots, dict, apply, walk.terms.copy)
        if model.graph:
            check_magnitudes("the objective", objective)
            for constraint, body in zip(model.constraints, bodies):
                check_magnitudes(f"constraint {quote(constraint.name)}", body)
    relations = [Relation(body, row.lower, row.upper) for row, body in zip(model.constraints, bodies)]
    return assemble(model.variables, objective, relations, model.maximize, walk.definitions)


def _place_of(model: Model, node: int) -> str:
    """The objective or the first constraint that uses the node."""
    users = {node}
    for number, (_, operands) in enumerate(model.graph):
        if any(isinstance(operand, int) and operand in users for operand in operands):
            users.add(number)
    places = [("the objective", model.objective), *((f"constraint {quote(c.name)}", c.body) for c in model.constraints)]
    return next((place for place, body in places if isinstance(body, int) and body in users), "the problem")


class _Walk:
    """Operands are used up."""

    def __init__(self, variables: int) -> None:
        self.definitions: list[Definition] = []
        self.terms = Expander()
        self._first = variables
        self._numbers: dict[object, int] = {}

    def apply(self, operation: str, operands: list[Polynomial]) -> Polynomial:
        if operation == "pi":
            return self._scaled(self._call("atan", constant(ONE)), 4)
        first, last = operands[0], operands[-1]
        match operation:
            case "add":
                return add(first, last)
            case "subtract":
                return self.terms.subtract(first, last)
            case "negate":
                return self.terms.negate(first)
            case "multiply":
                return self._product(first, last)
            case "divide":
                return self._product(first, self._reciprocal(last))
            case "power":
                return self._power(first, last[()])
            case "sqrt":
                return self._call("root", first, 2)
            case "abs":
                return add(*self._parts(first))
            case "min" | "max":
                return self._extreme(operation, first, last)
            case "exp" if (power := self._as_power(first)) is not None:
                return power
            case "tan":
                return self._product(self._call("sin", first), self._reciprocal(self._call("cos", first)))
            case "acos":  # Unlike pi/2 - asin, this is exactly 0 at 1.
                half = self._scaled(self.terms.subtract(constant(ONE), first), ONE / 2)
                return self._scaled(self._call("asin", self._call("root", half, 2)), 2)
            case "base_exp" | "base_log":
                return self._call(operation, first, last[()])
        return self._call(operation, first)

    def _call(self, kind: str, argument: Polynomial, *parameters: int | Fraction) -> Polynomial:
        return self._define(kind, self._variable(argument), *parameters)

    def _scaled(self, value: Polynomial, factor: int | Fraction) -> Polynomial:
        return self.terms.multiply(value, constant(Fraction(factor)))

    def _as_power(self, exponent: Polynomial) -> Polynomial | None:
        """exp(c * log x) is x^c. The logarithm stays defined, and so keeps x positive."""
        match list(exponent.items()):
            case [((w,), c)] if w >= self._first and self.definitions[w - self._first][0] == "log":
                if c.denominator > 1 and abs(c) < _LARGEST_EXPONENT:
                    return self._power({(self.definitions[w - self._first][1],): ONE}, c)
        return None

    def _parts(self, value: Polynomial) -> tuple[Polynomial, Polynomial]:
        return self._call("positive", value), self._call("negative", value)

    def _extreme(self, operation: str, left: Polynomial, right: Polynomial) -> Polynomial:
        """`right` is used twice, which costs interval arithmetic nothing if it is the constant."""
        if constant_value(left) is not None:
            left, right = right, left
        positive, negative = self._parts(self.terms.subtract(left, right))
        return add(right, positive) if operation == "max" else self.terms.subtract(right, negative)

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if constant_value(left) is None and constant_value(right) is None:
            left, right = self._term(left), self._term(right)
        return self.terms.multiply(left, right)

    def _reciprocal(self, value: Polynomial) -> Polynomial:
        if number := constant_value(value):
            return constant(1 / number)
        if not value:
            return self._define("reciprocal", self._variable(value))
        ((monomial, coefficient),) = self._term(value).items()
        return dict.fromkeys(self._define("reciprocal", self._variable({monomial: ONE})), 1 / coefficient)

    def _power(self, base: Polynomial, exponent: Fraction) -> Polynomial:
        if exponent.denominator > _LARGEST_ROOT:
            return self._call("power", base, exponent)
        if exponent.denominator > 1:
            whole, rest = divmod(abs(exponent.numerator), exponent.denominator)
            argument = self._variable(base)
            ((root,),) = self._define("root", argument, exponent.denominator)
            result = {(argument,) * whole + (root,) * rest: ONE}
            return result if exponent > 0 else self._reciprocal(result)
        base = self._term(base) if exponent > 0 else self._reciprocal(base)
        return self.terms.whole_power(base, abs(exponent.numerator))

    def _term(self, value: Polynomial) -> Polynomial:
        return value if len(value) <= 1 else self._define("polynomial", value)

    def _variable(self, value: Polynomial) -> int:
        is_variable = len(value) == 1 and all(len(m) == 1 and c == 1 for m, c in value.items())
        ((number,),) = value if is_variable else self._define("polynomial", value)
        return number

    def _define(self, kind: str, operand: Polynomial | int, *parameters: int | Fraction) -> Polynomial:
        key = kind, operand if isinstance(operand, int) else frozenset(operand.items()), parameters
        number = self._numbers.setdefault(key, self._first + len(self.definitions))
        if number == self._first + len(self.definitions):
            self.definitions.append((kind, operand, *parameters))
        return {(number,): ONE}
