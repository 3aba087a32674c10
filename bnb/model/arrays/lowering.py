"""From terms to the exact model, in time linear in its size."""

import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from bnb.model import expansion
from bnb.model.arrays.blocks import Block
from bnb.model.arrays.terms import Term, fold_terms, ordered
from bnb.model.builder import ModelBuilder
from bnb.model.exact import Model
from bnb.model.expansion import ONE, ZERO, add_term, constant
from bnb.model.expression import Side, chain
from bnb.model.graph import Expression, constant_value
from bnb.model.numbers import finite, from_python
from bnb.model.source import UnplacedError, placed, quote
from bnb.support.collector import collecting_rarely
from bnb.support.errors import InputError
from relaxations.core.polynomial import Monomial, Polynomial

_Lowered = Side | Monomial
"""A variable stays a monomial, which needs no copy."""

_POWER_CAUSE = (
    "a power with an unknown exponent needs a base that the bounds keep above 0. Raise the bound, or write "
    "np.exp(exponent * np.log(base)), which leaves out every point where the base is 0 or less"
)
_DEEPEST_SIGN = 8


class Row(NamedTuple):
    """`sides[0] symbols[0] sides[1] ...`, where a side is a term or a number."""

    name: str
    sides: Sequence[Any]
    symbols: list[str]
    structural: bool = False


@collecting_rarely()
def lowered(objective: Any, rows: Sequence[Row], maximize: bool, blocks: Iterable[Block] | None = None) -> Model:
    lowering, values = lowered_terms([objective, *(side for row in rows for side in row.sides)], blocks)
    with placed("the objective"):
        first = next(values)
        lowering.objective = constant(finite(first)) if isinstance(first, float) else first
    for row in rows:
        with placed(row.name):
            for relation in chain(lowering.algebra, [next(values) for _ in row.sides], row.symbols):
                lowering.constrain(row.name, *relation, row.structural)
    lowering.maximize = maximize
    with placed("the problem"):
        return lowering.build()


def lowered_terms(roots: Sequence[Any], blocks: Iterable[Block] | None = None) -> tuple[ModelBuilder, Iterator[Any]]:
    """The variables are those of `blocks`. By default these are the blocks that occur, ordered by name."""
    walk = ordered(roots)
    used = {term.detail[0]: None for term in walk[0] if term.operation == "variable"}
    lowering = _Lowering()
    with placed("the problem"):
        for block in sorted(used, key=lambda block: block.name) if blocks is None else blocks:
            lowering.declare_block(block)
        for block in used.keys() - lowering.starts.keys():
            raise UnplacedError(
                f"the function uses unknowns {quote(block.name)} that are not its argument: they are kept from an "
                "earlier call, or come from bnb.variables"
            )
        return lowering, map(_side, fold_terms(roots, walk, _number, lowering.apply, lowering.share))


def _coefficient(value: Any) -> Fraction:
    """As `from_python` reads a finite number, but faster."""
    return ONE if value == 1 else _exact(value) if type(value) in (float, int) else finite(from_python(value))


@lru_cache(maxsize=4096, typed=True)
def _exact(value: float) -> Fraction:
    return Fraction(Decimal(repr(value))) if type(value) is float else finite(from_python(value))


def _number(value: Any) -> _Lowered:
    return value if type(value) is float and math.isinf(value) else constant(_coefficient(value))


def _side(value: _Lowered) -> Any:
    return {value: ONE} if isinstance(value, tuple) else value


class _Lowering(ModelBuilder):
    def __init__(self) -> None:
        super().__init__()
        self.starts: dict[Block, int] = {}
        self._block_names: set[str] = set()

    def declare_block(self, block: Block) -> None:
        if block.name in self._block_names:
            raise UnplacedError(f"two different arrays of variables are named {quote(block.name)}; rename one")
        self._block_names.add(block.name)
        self.starts[block] = len(self.variables)
        for name, lower, upper, integer in zip(block.names, block.lower, block.upper, block.integer):
            variable = self.variables[self.declare(name, lower)]
            variable.upper, variable.integer = upper, integer

    def share(self, value: _Lowered) -> _Lowered:
        return self.algebra.copy(value) if isinstance(value, dict) else value

    def apply(self, term: Term, values: list[_Lowered]) -> _Lowered:
        if term.operation == "sum":
            return self._sum(values, term.detail)
        if term.operation == "variable":
            return (self.starts[term.detail[0]] + term.detail[1],)
        operands = [_side(value) for value in values]
        match term.operation:
            case "multiply":
                return self.algebra.multiply(*operands)
            case "divide":
                return self.algebra.divide(*operands)
            case "power":
                return self._power(term.detail, *operands)
        return self.algebra.call("log" if term.operation == "base_log" else term.operation, *operands)

    def _sum(self, values: list[Any], coefficients: Sequence[Any]) -> Expression:
        algebra = self.algebra
        nodes: list[Expression] = []
        polynomial: Polynomial = {}
        for value, coefficient in zip(values, coefficients):
            if type(value) is tuple:
                add_term(polynomial, value, _coefficient(coefficient))
                continue
            if coefficient == -1:
                value = algebra.negate(value)
            elif coefficient != 1:
                value = algebra.multiply(constant(_coefficient(coefficient)), value)
            if isinstance(value, int):
                nodes.append(value)
            else:
                polynomial = expansion.add(polynomial, value)
        nodes.append(polynomial)
        return reduce(algebra.add, nodes)

    def _power(self, place: str | None, base: Expression, exponent: Expression) -> Expression:
        """NumPy gives 0**y and (-2)**3 a value, and the graph's exp(y log x) does not: neither may arise unsaid."""
        if constant_value(exponent) is None and not self._is_positive(base):
            if base == {} and self._is_positive(exponent):
                return {}
            cause = "0 to an unknown power needs bounds that keep the exponent above 0" if base == {} else _POWER_CAUSE
            raise InputError(f"{place}: {cause}")
        return self.algebra.power(base, exponent)

    def _is_positive(self, value: Expression, depth: int = _DEEPEST_SIGN) -> bool:
        """Whether that is evident from the bounds, wherever the value is defined."""
        if not isinstance(value, int):
            ends = [self._least(monomial, coefficient) for monomial, coefficient in value.items()]
            return not any(isinstance(end, float) for end in ends) and sum(ends) > 0
        operation, operands = self.algebra.nodes[value]
        if operation in ("exp", "base_exp", "cosh"):
            return True
        if not depth or operation not in ("add", "multiply", "divide", "min", "max", "power", "sqrt", "abs"):
            return False
        signs = (self._is_positive(operand, depth - 1) for operand in operands[: 1 if operation == "power" else 2])
        return any(signs) if operation == "max" else all(signs)

    def _least(self, monomial: Monomial, coefficient: Fraction) -> Fraction | float:
        """A lower bound on the term; a float where none is evident."""
        factors = [self.variables[number] for number in monomial]
        if len(factors) <= 1 or all(variable.lower >= 0 for variable in factors):
            ends = [variable.lower if coefficient > 0 else variable.upper for variable in factors]
            return -math.inf if any(isinstance(end, float) for end in ends) else coefficient * math.prod(ends)
        return ZERO if coefficient > 0 and all(monomial.count(n) % 2 == 0 for n in monomial) else -math.inf
