"""The LP format of CPLEX and Gurobi, with quadratic terms."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

from bnb.formats import conventions
from bnb.formats.doubts import BINARY_BOUNDS, REPEATED_BOUND, Doubts
from bnb.formats.lp_names import mask_names, writer_of
from bnb.formats.lp_tokens import KEYWORD, LISTS, SECTIONS, SENSES, LpTokens
from bnb.formats.sets import WIDTHS, OrderedSet
from bnb.model import logic
from bnb.model.builder import ModelBuilder
from bnb.model.exact import Model
from bnb.model.expansion import ONE, ZERO, constant
from bnb.model.graph import Expression
from bnb.model.numbers import INFINITY_WORDS, UNSIGNED_DECIMAL, Extended, finite, parse_extended, parse_finite
from bnb.model.source import Source, UnplacedError, quote
from bnb.model.tokens import Tokens

_SIGN = re.compile(r"[ \t]*[+-]")
_REFUSED = {
    "functions": conventions.FUNCTIONS_CAUSE,
    "cuts": conventions.USER_CUTS_CAUSE,
    "scenarios": conventions.SCENARIOS_CAUSE,
}
_NUMBER = rf"(?:[+-]\s*+)?(?>{UNSIGNED_DECIMAL}|(?i:infinity|inf))"
# `1 <= x ...` opens a range, but `0 <= 1` is a whole constraint.
_RANGE_START = re.compile(rf"{_NUMBER}\s*+[<>=\u2264\u2265]++\s*+(?!{_NUMBER}[ \t]*+(?:\\|$))", re.MULTILINE)
_MINUS_ONE = -ONE
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_SET_TYPE = re.compile(r"[sS][12][ \t]*+::")
_SET_NAME = re.compile(rf"[^:]*+:\s*+{_SET_TYPE.pattern}")
_STATEMENT = re.compile(rf"[<>=\u2264\u2265]|{KEYWORD.pattern}", re.MULTILINE)
_LIKE_ARITHMETIC = re.compile(r"\([^)]*|[^(]*\)|.*/[0-9.]+")

_NEGATIVE_UPPER = (
    "{} has a negative upper bound and keeps the lower bound 0, so no value fits; some solvers drop that lower bound, "
    "so state it"
)
_UNBOUNDED_INTEGER = (
    "{} is listed under Integers with no upper bound, and is read as having none; some solvers give it the upper "
    "bound 1, so state the bound or write Generals"
)
_ARITHMETIC = "{} is read as one name: the LP format has no parentheses and no division"
_HEADING = "{} is read as the heading of a section, though a variable has that name; to list the variable, indent it"
_AFTER_END = "the text after End is not read"
_EQUIVALENCE = "an equivalence needs a strict inequality, so it is not supported; write one `->` for each value"


class _Indicator(NamedTuple):
    offset: int
    name: str
    switch: int
    value: bool
    body: Expression
    lower: Extended
    upper: Extended


def parse(source: Source) -> Model:
    return LpReader(source).read()


class LpReader:
    juxtaposition = False
    """Whether `x y` is a product."""

    def __init__(self, source: Source) -> None:
        self._text, self._doubts = source.text, Doubts(source)
        self._tokens = LpTokens(source, mask_names(source, self._doubts))
        self._is_by_a_tool = writer_of(source.text) is not None
        self._builder = ModelBuilder()
        # Each maps the number of a variable to the place that says so.
        self._lowers: dict[int, int] = {}
        self._uppers: dict[int, int] = {}
        self._binaries: dict[int, int] = {}
        self._integers: dict[int, int] = {}
        self._semicontinuous: dict[int, int] = {}
        self._indicators: list[_Indicator] = []
        self._sets: list[OrderedSet] = []

    def read(self) -> Model:
        tokens = self._tokens
        try:
            self._objective()
            while tokens.kind != "stop":
                self._section()
        except UnplacedError as error:
            raise tokens.error(error) from None
        self._after_end()
        self._settle_bounds()
        self._impose_logic()
        return self._doubts.attached_to(self._builder.build())

    def _after_end(self) -> None:
        """Remarks may follow. More of the problem may not: End could be a variable that was taken for the end."""
        source, start = self._tokens.source, self._tokens.offset + len(self._tokens.text)
        rest = re.sub(r"\\.*", lambda comment: " " * len(comment[0]), source.text[start:])
        if rest.strip():
            start += len(rest) - len(rest.lstrip())
            if _STATEMENT.search(rest):
                raise source.error(start, "expected nothing after End; move the rest of the problem above it")
            self._doubts.note(start, _AFTER_END)

    def _settle_bounds(self) -> None:
        for number, variable in enumerate(self._builder.variables):
            variable.lower, variable.upper = conventions.open_sides(variable.lower, variable.upper)
            if variable.upper < 0 and number not in self._lowers:
                self._doubts.note(self._uppers[number], _NEGATIVE_UPPER, variable.name)
            if number in self._binaries:
                if variable.lower < 0 or (number in self._uppers and variable.upper > 1):
                    self._doubts.note(self._binaries[number], BINARY_BOUNDS, variable.name)
                variable.make_binary()
            elif number in self._integers and number not in self._uppers:
                self._doubts.note(self._integers[number], _UNBOUNDED_INTEGER, variable.name)

    def _impose_logic(self) -> None:
        for number in self._semicontinuous:
            logic.semicontinuous(self._builder, number)
        for indicator in self._indicators:
            try:
                logic.indicator(self._builder, *indicator[1:])
            except UnplacedError as error:
                raise self._tokens.source.error(indicator.offset, error) from None
        for ordered_set in self._sets:
            ordered_set.impose(self._builder, self._doubts)

    def _objective(self) -> None:
        tokens = self._tokens
        if tokens.kind not in ("minimize", "maximize"):
            if tokens.kind == "label" or tokens.text == "/":
                raise tokens.error("this looks like lp_solve's own LP format; convert it with `lp_solve -wfmps`")
            raise tokens.unexpected("Minimize or Maximize")
        self._builder.maximize = tokens.kind == "maximize"
        tokens.advance()
        if self._text[tokens.offset : tokens.offset + 15].lower() == "multi-objective":
            raise tokens.error(conventions.OBJECTIVES_CAUSE)
        if tokens.kind == "label":
            tokens.advance()
        if not self._at_section():
            self._builder.objective = self._sum(in_objective=True)

    def _at_section(self) -> bool:
        """An indented keyword is a variable if one has that name, or if a sum goes on from it."""
        tokens = self._tokens
        if tokens.kind not in SECTIONS:
            return tokens.kind == "end"
        in_sum = tokens.kind in (*LISTS, "stop") and _SIGN.match(tokens.source.text, tokens.offset + len(tokens.text))
        if (in_sum or tokens.text in self._builder.numbers) and tokens.source.text[tokens.offset - 1] != "\n":
            tokens.kind = "name"
            return False
        return True

    def _section(self) -> None:
        tokens = self._tokens
        if tokens.kind == "end":
            raise tokens.error("the file has no End line, so it may be cut short")
        if not self._at_section() or tokens.kind in ("minimize", "maximize"):
            raise tokens.unexpected("+, - or a section such as Subject To, Bounds or End")
        kind, start = tokens.kind, tokens.offset
        heading = tokens.advance().lower()
        while not self._at_section():
            if kind in _REFUSED:
                raise tokens.source.error(start, _REFUSED[kind])
            if kind == "constraints":
                self._constraint()
            elif kind == "bounds":
                self._bound()
            elif kind == "sos":
                self._set()
            else:
                self._listed(kind, heading)
        if kind in LISTS and tokens.kind in LISTS and tokens.text in self._builder.numbers and not self._is_by_a_tool:
            self._doubts.note(tokens.offset, _HEADING, tokens.text)

    def _constraint(self) -> None:
        tokens, name = self._tokens, f"row {len(self._builder.constraints) + len(self._indicators) + 1}"
        if tokens.kind == "label":
            name = tokens.advance()
        start, (body, lower, upper) = tokens.offset, self._relation()
        if tokens.text == "<->" or tokens.source.text.startswith("<- ", tokens.offset):
            raise tokens.error(_EQUIVALENCE)
        if tokens.accept("->"):
            monomial = () if isinstance(body, int) else next(iter(body), ())
            if body != {monomial: ONE} or len(monomial) != 1 or (lower, upper) not in ((0, 0), (1, 1)):
                raise tokens.source.error(start, "expected `variable = 0` or `variable = 1` before ->")
            self._indicators.append(_Indicator(start, name, monomial[0], lower == 1, *self._relation()))
        else:
            self._builder.constrain(name, body, lower, upper)
        if tokens.kind != "end" and not _opens_line(tokens) and tokens.kind != "label":
            raise tokens.unexpected("a new line: the right side of a constraint is one number")

    def _relation(self) -> tuple[Expression, Extended, Extended]:
        tokens, first = self._tokens, None
        if _RANGE_START.match(tokens.source.text, tokens.offset):
            value = self._value()
            first = _MIRRORED[self._sense()], value
        body = {} if tokens.text in SENSES else self._sum()
        lower, upper = self._sides(first)
        return body, *conventions.open_sides(
            -math.inf if lower is None else lower, math.inf if upper is None else upper
        )

    def _set(self) -> None:
        """`name: S2:: x:1 y:2`, where the name may be left out."""
        tokens, name = self._tokens, f"set {len(self._sets) + 1}"
        start = tokens.offset
        if tokens.kind == "label" and not self._at_set_type():
            name = tokens.advance()
        if not self._at_set_type():
            raise tokens.unexpected("S1:: or S2::")
        self._sets.append(OrderedSet(name, WIDTHS[tokens.advance().upper()], start))
        tokens.expect(":")
        while tokens.kind == "label" and not self._at_set_type() and not self._at_set_name():
            offset, number = tokens.offset, self._known_variable()
            try:
                self._sets[-1].include(number, finite(self._value()))
            except UnplacedError as error:
                raise tokens.source.error(offset, error) from None

    def _at_set_type(self) -> bool:
        return _SET_TYPE.match(self._tokens.source.text, self._tokens.offset) is not None

    def _at_set_name(self) -> bool:
        return _SET_NAME.match(self._tokens.source.text, self._tokens.offset) is not None

    def _bound(self) -> None:
        tokens, first = self._tokens, None
        start = tokens.offset
        if tokens.kind != "name" or self._at_special_value():
            value = self._value()
            first = _MIRRORED[self._sense()], value
        number = self._variable()
        variable = self._builder.variables[number]
        is_free = first is None and tokens.text.lower() == "free"
        if is_free:
            tokens.advance()
        lower, upper = (-math.inf, math.inf) if is_free else self._sides(first)
        for side, bound, stated in (("lower", lower, self._lowers), ("upper", upper, self._uppers)):
            if bound is not None:
                if number in stated and getattr(variable, side) != bound:
                    self._doubts.note(start, REPEATED_BOUND, variable.name)
                setattr(variable, side, bound)
                stated[number] = start

    def _sides(self, first: tuple[str, Extended] | None) -> tuple[Extended | None, Extended | None]:
        """Reads the right side, which is optional after a `first` on the left."""
        stated = dict([first] if first else [])
        if not first or self._tokens.text in SENSES:
            start, sense = self._tokens.offset, self._sense()
            if first and {first[0], sense} != {"<=", ">="}:
                raise self._tokens.source.error(start, "the two signs of a range must both be <= or both be >=")
            stated[sense] = self._value()
        return stated.get(">=", stated.get("=")), stated.get("<=", stated.get("="))

    def _listed(self, kind: str, heading: str) -> None:
        offset = self._tokens.offset
        number = self._known_variable() if self._tokens.kind == "name" else self._variable()
        self._builder.variables[number].integer |= kind != "semicontinuous" or "integer" in heading
        if kind == "binaries":
            self._binaries[number] = offset
        elif kind == "semicontinuous":
            self._semicontinuous[number] = offset
        elif heading.startswith("integer"):
            self._integers[number] = offset

    def _known_variable(self) -> int:
        """A tool may list a variable that it uses nowhere. A person who does so has misspelt it."""
        tokens, builder = self._tokens, self._builder
        if tokens.text not in builder.numbers:
            if not self._is_by_a_tool:
                cause = f"the variable {quote(tokens.text)} is not declared: no row, objective or bound has it"
                raise tokens.error(cause)
            builder.declare(tokens.text, lower=ZERO)
        return builder.numbers[tokens.advance()]

    def _sum(self, in_objective: bool = False, in_brackets: bool = False) -> Expression:
        tokens, algebra = self._tokens, self._builder.algebra
        total: Expression = {}
        while True:
            sign = self._sign()
            if tokens.text == "[" and not in_brackets:
                term = algebra.multiply(self._bracket(in_objective), {(): Fraction(sign)})
            else:
                term = self._product(sign)
            total = algebra.add(total, term)
            if tokens.text not in ("+", "-"):
                return total

    def _bracket(self, in_objective: bool) -> Expression:
        tokens = self._tokens
        tokens.advance()
        total = {} if tokens.text == "]" else self._sum(in_brackets=True)
        tokens.expect("]")
        if not tokens.accept("/"):
            if in_objective:
                raise tokens.unexpected("'/ 2' after the objective's [ ], with doubled coefficients inside")
            return total
        if tokens.kind != "number" or parse_finite(tokens.text) != 2:
            raise tokens.unexpected("2")
        tokens.advance()
        return self._builder.algebra.multiply(total, {(): ONE / 2})

    def _product(self, sign: int) -> Expression:
        tokens = self._tokens
        term: Expression = {(): ONE if sign > 0 else _MINUS_ONE}
        if tokens.kind == "number":
            term = constant(self._number(sign))
            if not tokens.accept("*") and (self._at_section() or tokens.kind != "name"):
                return term
        while True:
            term = self._builder.algebra.multiply(term, self._power())
            if not tokens.accept("*") and not (self.juxtaposition and not self._at_section() and tokens.kind == "name"):
                return term

    def _power(self) -> Expression:
        tokens = self._tokens
        base: Expression = constant(self._number(1)) if tokens.kind == "number" else {(self._variable(),): ONE}
        if not tokens.accept("^"):
            return base
        return self._builder.algebra.power(base, constant(self._number(self._sign())))

    def _variable(self) -> int:
        tokens = self._tokens
        number = self._builder.numbers.get(tokens.text)
        if tokens.kind in SECTIONS and tokens.source.text[tokens.offset - 1] != "\n":
            tokens.kind = "name"
        if tokens.kind != "name":
            raise tokens.unexpected("a variable")
        if number is None:
            if self._at_special_value():
                parse_finite(tokens.text)
            if not self._is_by_a_tool and _LIKE_ARITHMETIC.fullmatch(tokens.text):
                self._doubts.note(tokens.offset, _ARITHMETIC, tokens.text)
            number = self._builder.declare(tokens.text, lower=ZERO)
        tokens.advance()
        return number

    def _at_special_value(self) -> bool:
        tokens = self._tokens
        word = tokens.source.text[tokens.offset : tokens.offset + len(tokens.text)].lower()  # A name is masked there.
        return word in INFINITY_WORDS or word == "nan"

    def _sign(self) -> int:
        sign = 1
        while self._tokens.text in ("+", "-"):
            sign = -sign if self._tokens.advance() == "-" else sign
        return sign

    def _sense(self) -> str:
        if self._tokens.text not in SENSES:
            raise self._tokens.unexpected("+, -, <=, >= or =")
        return SENSES[self._tokens.advance()]

    def _number(self, sign: int) -> Fraction:
        value = parse_finite(self._tokens.text if sign > 0 else "-" + self._tokens.text)
        self._tokens.advance()
        return value

    def _value(self) -> Extended:
        sign = self._sign()
        value = parse_extended(self._tokens.text)
        self._tokens.advance()
        return value if sign > 0 else -value


def _opens_line(tokens: Tokens) -> bool:
    offset = tokens.offset - 1
    while tokens.source.text[offset] in " \t":
        offset -= 1
    return tokens.source.text[offset] == "\n"
