"""Replays a certificate, and derives what it proves. docs/certificates.md gives the argument.

Every step puts boxes in the place of one, whose value is at least the least of theirs and the step's cutoff.
"""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import BinaryIO

from . import check_algebra as algebra
from . import layout
from .box import Box, Tree, round_down
from .budget import Budget, require
from .check_enclosure import enclosure_row
from .check_evaluation import compose, evaluate
from .check_identity import check_identity
from .check_propagation import check_propagation
from .check_witness import verify
from .form import Form
from .frame import Frame
from .polynomial import Poly, minus
from .reader import Reader, read_header
from .witness import from_json

MAX_DEPTH = 4000
STOPS = ("time_limit", "node_limit", "memory_limit", "interrupted", "stalled")


class CertificateRejected(Exception):
    """The file proves nothing about this model. The message names the step that fails, and why."""


@dataclass(frozen=True)
class Verdict:
    """What a certificate proves: `lower <= optimum <= upper`, in the problem's own sense."""

    status: str
    lower: float
    upper: float
    abs_gap: float
    rel_gap: float
    """The gaps that the file states. The status `optimal` means no more than that one of them is met."""
    steps: dict[str, int]
    """How many steps of each kind were checked."""
    tolerance: float = 0.0
    """How far the caller moved the sides of the model's constraints out."""


def check(
    forms: Iterable[Form], file: BinaryIO, effort: float = 1.0, progress: Callable[[int], None] | None = None
) -> Verdict:
    """Checks the file against the first form with its fingerprint. `progress` is told the bytes read, now and then."""
    form, last_kind = form_for(forms, file)
    replay = Replay(form, file, Budget(form.size, effort))
    try:
        return replay.run(last_kind, progress)
    except (ValueError, MemoryError) as error:
        raise CertificateRejected(f"{replay.place}: {str(error) or 'the memory ran out'}") from None


def form_for(forms: Iterable[Form], file: BinaryIO) -> tuple[Form, int]:
    """Reads the header. Also returns the last kind of step that the file's version has."""
    try:
        last_kind, fingerprint = read_header(file)
    except ValueError as error:
        raise CertificateRejected(f"header: {error}") from None
    if (form := next((form for form in forms if form.fingerprint() == fingerprint), None)) is None:
        raise CertificateRejected("header: it was written for a different model")
    return form, last_kind


def _root(form: Form, budget: Budget) -> Box:
    box = Box(Tree(), budget)
    for variable, (integer, low, high) in enumerate(form.variables):
        box.add_variable(integer)
        for side, sign, end in (0, 1, low), (1, -1, high):
            if end is not None:
                box.narrow(variable, side, double := sign * round_down(sign * end))
                box.exact |= {(variable, side): end} if double != end else {}
        if low is not None and high is not None and low > high:
            box.bound = math.inf
    box.rows = [(body, equality) for body, equality, _ in form.all_rows]
    box.functions = form.functions
    box.set_objective(form.whole_objective)
    return box


class Replay:
    def __init__(self, form: Form, file: BinaryIO, budget: Budget) -> None:
        self.form, self.budget, self.reader = form, budget, Reader(file, budget)
        self.open: dict[int, Box] = {}
        self.lemmas: dict[int, tuple[Box, Poly, Tree]] = {}  # The host, the body and the tree.
        self.upper, self.place = math.inf, "header"
        self.steps = Counter(dict.fromkeys(map(layout.KINDS.__getitem__, range(1, layout.END)), 0))

    def run(self, last_kind: int, progress: Callable[[int], None] | None) -> Verdict:
        root = _root(self.form, self.budget)
        self._open(1, root.copy())
        for number in count(1):
            self.place = f"step {number}"
            if (kind := self.reader.next_kind()) is None or not 1 <= kind <= last_kind:
                raise ValueError("the file is truncated: it has no end" if kind is None else f"unknown kind {kind}")
            self.place += f" ({layout.KINDS[kind]})"
            if kind == layout.END:
                break
            self.steps[layout.KINDS[kind]] += 1
            self.budget.spend(40)
            if kind == layout.FEASIBLE:
                self._feasible()
            elif kind == layout.CONCLUDE:
                self._conclude()
            else:
                self._on_box(kind)
            if progress and number % 64 == 0:
                progress(self.reader.bytes_read)
        return self._end(root)

    def _open(self, name: int, box: Box) -> None:
        require(name not in self.open, "a box of that name is open")
        self.open[name] = box
        box.tree.open_boxes += 1

    def _name(self) -> int:
        require((name := self.reader.integer()).bit_length() <= MAX_DEPTH + 1, "the box lies too deep")
        return name

    def _cutoff(self, box: Box) -> float:
        (cutoff,) = self.reader.doubles(1)
        require(cutoff > -math.inf, "the cutoff is -inf")
        box.tree.floor = min(box.tree.floor, box.rounded_up(cutoff))
        return cutoff

    def _on_box(self, kind: int) -> None:
        name, reader = self._name(), self.reader
        self.place += f", box {_short(name)}"
        require(name in self.open, "no such box is open")
        box = self.open[name]
        require(kind == layout.LEMMA or not box.lemmas, "the box waits for a lemma")
        require(not box.tape or kind in (layout.SPLIT, layout.LEAF, layout.EVALUATE), "the box has only a tape")
        box.is_as_written &= kind in (layout.LEMMA, layout.EVALUATE)
        if kind in (layout.SPLIT, layout.LEAF):
            (number,) = reader.doubles(1)
            self.open.pop(name).tree.open_boxes -= 1
            if kind == layout.SPLIT:
                self._split(name, box, number, *reader.numbers(2))
            elif number > box.bound:
                raise ValueError(f"it claims the bound {number!r}, but only {_shown(box.bound)} is proved")
            else:
                self.budget.spend(2, _bits(box.bound), _bits(box.tree.floor))
                box.tree.floor = min(box.tree.floor, box.bound)
        elif kind == layout.PROPAGATION:
            cutoff, lines = self._cutoff(box), reader.count()
            check_propagation(box, cutoff, zip(count(1), reader.table(lines, 3), reader.doubles(lines)))
        elif kind in (layout.MULTIPLIERS, layout.ENCLOSE):
            frame, place, self.open[name] = Frame(box, self._cutoff(box)), self.place, box.copy()
            for number in range(reader.count() if kind == layout.ENCLOSE else 0):
                self.place = f"{place}, enclosure {number}"
                (index, side), numbers = reader.numbers(2), reader.doubles(5 + 2 * reader.count())
                if not box.empty:
                    frame.add_enclosure(number, enclosure_row(box, index, side, numbers))
            for number in range(1, reader.count() + 1):
                self.place = f"{place}, identity {number}"
                identity = reader.identity()
                if not box.empty:
                    check_identity(frame, identity, self.open[name])
        elif kind == layout.EVALUATE and (bits := reader.count()):
            compose(box, self.form, reader.numbers(reader.count()), bits)
        elif kind == layout.EVALUATE:
            evaluate(box, self._cutoff(box), reader)
        elif kind == layout.LEMMA:
            self._lemma(box, self._name(), reader.polynomial(), self._cutoff(box))
        else:
            step, *fields = self._read_algebra(kind)
            if not box.empty:
                step(box, *fields)

    def _read_algebra(self, kind: int) -> tuple:
        reader = self.reader
        if kind == layout.DEFINE:
            return algebra.define, reader.polynomial()
        if kind == layout.RESTATE:
            return algebra.restate, *(reader.numbers(reader.count()) for _ in range(2))
        require((manner := reader.count()) <= algebra.BINARY, "no such manner")
        if manner >= algebra.RECIPROCAL:
            laws = algebra.name_reciprocal, algebra.reflect, algebra.make_binary
            return laws[manner - algebra.RECIPROCAL], *reader.numbers(1)
        if manner > algebra.SUBSTITUTE:
            return algebra.relate, manner, *reader.numbers(1)
        if manner == algebra.SUBSTITUTE:
            return algebra.substitute, *(reader.numbers(reader.count()) for _ in range(3))
        return algebra.derive, manner, [(*reader.numbers(1), reader.polynomial()) for _ in range(reader.count())]

    def _split(self, name: int, left: Box, at: float, variable: int, at_ends: int) -> None:
        require(
            0 <= variable < len(left.lower) and at_ends in (0, not left.tape), "no such variable or manner of split"
        )
        above = at
        if at_ends and not left.empty:
            # The rows allow moving x to either end, and the objective is concave in x, so one end is no worse.
            at, above, held = left.lower[variable], left.upper[variable], left.objective.holders.get(variable, [])
            self.budget.spend(len(left.rows) + len(left.functions) + len(held), degree=left.objective.degree)
            require(math.isfinite(at) and math.isfinite(above), "a split at the ends needs finite bounds")
            in_row = any(variable in body.holders for body, _ in left.rows)
            require(not in_row, "a split at the ends needs a variable that is in no row")
            in_function = any(variable in (w, x) for w, _, x, _ in left.functions)
            require(not in_function, "a split at the ends needs a variable that is in no function")
            for m in held:
                concave = m.count(variable) == 1 or (m == (variable, variable) and left.objective.terms[m] < 0)
                require(concave, "a split at the ends needs an objective that is concave in the variable")
            for key in [(variable, side) for side in (0, 1) if (variable, side) in left.exact]:
                left.unshare()
                del left.exact[key]  # The end that x moves to may lie beyond it.
        elif left.integer[variable] and math.isfinite(at):
            above = round_down(math.floor(at) + 1)
        for child, box, side, value in (2 * name, left, 1, at), (2 * name + 1, left.copy(), 0, above):
            box.narrow(variable, side, value)
            self._open(child, box)

    def _lemma(self, host: Box, name: int, body: Poly, cutoff: float) -> None:
        require(name not in self.lemmas, "a lemma of that name is not concluded")
        box = host.copy()
        box.tree = Tree()
        if not host.empty:
            box.bound = -math.inf
            box.set_objective(algebra.known(host, body))
            if cutoff < math.inf:
                box.add_row(minus(host.objective, cutoff, self.budget, -1), False)
        self._open(name, box)
        self.lemmas[name] = host, body, box.tree
        host.lemmas += 1

    def _conclude(self) -> None:
        name, (bound,) = self._name(), self.reader.doubles(1)
        require(name in self.lemmas, "no such lemma")
        host, body, tree = self.lemmas.pop(name)
        require(not tree.open_boxes, "the leaves of the lemma do not cover its box")
        require(bound <= tree.floor, f"it claims the bound {bound!r}, but the leaves give {_shown(tree.floor)}")
        host.lemmas -= 1
        if bound == math.inf:
            host.bound = math.inf
        elif bound > -math.inf and not host.empty:
            host.add_row(minus(body, bound, self.budget), False)

    def _feasible(self) -> None:
        text, (claimed,) = self.reader.text(), self.reader.doubles(1)
        try:
            witness = from_json(json.loads(text))
        except RecursionError:
            raise ValueError("the witness is nested too deeply") from None
        value = verify(self.form, witness, self.budget)
        require(value is None or value <= claimed, f"the objective is not shown to be at most {claimed!r}")
        self.upper = min(self.upper, claimed)

    def _end(self, root: Box) -> Verdict:
        """`root` still has the form's own objective."""
        stated, (lower, upper, abs_gap, rel_gap) = self.reader.text(), self.reader.doubles(4)
        require(self.reader.next_kind() is None, "steps follow the end")
        if self.open:  # The host of a lemma that is not concluded is open too.
            raise ValueError(f"the leaves do not cover the domain: box {_short(min(self.open))} is still open")
        require(0 <= abs_gap < math.inf and 0 <= rel_gap < math.inf, "a gap is negative or infinite")
        proved = min(root.rounded_up(root.tree.floor), self.upper)
        require(lower <= proved, f"it claims the bound {lower!r}, but the leaves give {_shown(proved)}")
        require(upper >= self.upper, f"it claims the value {upper!r}, but the points give {self.upper!r}")
        status = "infeasible" if lower == math.inf else "unbounded" if upper == -math.inf else None
        if math.isfinite(lower) and math.isfinite(upper):
            allowed = max(Fraction(abs_gap), Fraction(rel_gap) * abs(Fraction(upper)))
            status = "optimal" if Fraction(upper) - Fraction(lower) <= allowed else None
        require(stated in (status, *STOPS), f"the bounds {lower!r} and {upper!r} do not prove {stated[:20]!a}")
        lower, upper = (-upper or 0.0, -lower or 0.0) if self.form.maximize else (lower, upper)
        return Verdict(status or stated, lower, upper, abs_gap, rel_gap, dict(self.steps))


def _bits(bound: Fraction | float) -> int:
    return 0 if isinstance(bound, float) else max(map(int.bit_length, bound.as_integer_ratio()))


def _shown(bound: Fraction | float) -> str:
    return repr(bound if isinstance(bound, float) else round_down(bound))


def _short(name: int) -> str:
    return str(name) if name.bit_length() < 100 else f"...{abs(name) % 10**24:024}"
