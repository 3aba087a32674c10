"""Streams the steps of a search to a certificate file."""

import json
import os
import zlib
from collections.abc import Sequence
from fractions import Fraction
from struct import Struct, pack
from typing import Self

import numpy as np

from bnb.certificate.steps import (
    Algebra,
    Compose,
    Conclude,
    Define,
    Derive,
    Evaluate,
    Feasible,
    Leaf,
    Lemma,
    Multipliers,
    Propagation,
    Relate,
    Restate,
    Split,
    Step,
)
from bnb.certificate.witness_json import to_json
from bnb.checker import layout
from bnb.standard.form import StandardForm
from bnb.support.errors import InputError
from bnb.support.status import Status
from bnb.support.temporary import clear_abandoned, discard, open_temporary, publish
from relaxations.core.identity import Identity, Numbers, with_used_enclosures
from relaxations.core.polynomial import Polynomial

CHUNK_BYTES = 1 << 18
_SUBSTITUTE = 3
_INT, _DOUBLE = np.dtype("<i4"), np.dtype("<f8")
_NO_CODES = np.empty(0, _INT)
_count, _pair, _double = Struct("<I").pack, Struct("<ii").pack, Struct("<d").pack


def _integer(value: int) -> bytes:
    length = value.bit_length() // 8 + 1
    return _count(length) + value.to_bytes(length, "little", signed=True)


def _text(text: str) -> bytes:
    data = text.encode()
    return _count(len(data)) + data


def _list(numbers: Sequence[int]) -> bytes:
    return pack(f"<I{len(numbers)}i", len(numbers), *numbers)


def _polynomial(polynomial: Polynomial) -> bytes:
    terms = (_list(m) + _integer(c.numerator) + _integer(c.denominator) for m, c in polynomial.items())
    return _count(len(polynomial)) + b"".join(terms)


def _algebra(step: Algebra) -> tuple[int, bytes]:
    """The step's kind, and its fields after the box."""
    if isinstance(step, Define):
        return layout.DEFINE, _polynomial(step.polynomial)
    if isinstance(step, Restate):
        return layout.RESTATE, _list(step.variables) + _list(step.rows)
    if isinstance(step, Relate):
        return layout.DERIVE, _pair(step.law, step.index)
    if isinstance(step, Derive):
        parts = (pack("<i", fact) + _polynomial(multiplier) for fact, multiplier in step.parts)
        return layout.DERIVE, _count(step.manner) + _count(len(step.parts)) + b"".join(parts)
    variables, rows = [variable for variable, _ in step.pairs], [row for _, row in step.pairs]
    return layout.DERIVE, _count(_SUBSTITUTE) + _list(variables) + _list(rows) + _list(step.targets)


class StepBuffer:
    """Encodes steps into chunks. A chunk stands alone, so workers may write their own and bodies may be joined."""

    def __init__(self) -> None:
        self._structure = bytearray()
        self._doubles = bytearray()

    @property
    def size(self) -> int:
        """The bytes held, before compression."""
        return len(self._structure) + len(self._doubles)

    def record(self, step: Step) -> None:
        """Copies the step, so its arrays may be reused at once."""
        if isinstance(step, Multipliers):
            self._add_multipliers(step)
        elif isinstance(step, Propagation):
            trail = np.asarray(step.trail, _DOUBLE).reshape(-1, 4)
            self._begin(layout.PROPAGATION, _integer(step.box) + _count(len(trail)), step.cutoff)
            self._structure += trail[:, :3].astype(_INT).tobytes()
            self._doubles += trail[:, 3].tobytes()
        elif isinstance(step, Split):
            at_ends = step.at is None
            self._begin(layout.SPLIT, _integer(step.box) + _pair(step.variable, at_ends), step.at or 0.0)
        elif isinstance(step, Leaf):
            self._begin(layout.LEAF, _integer(step.box), step.bound)
        elif isinstance(step, Evaluate):
            self._add_evaluation(step)
        elif isinstance(step, Compose):
            self._structure += bytes([layout.EVALUATE]) + _integer(step.box) + _count(step.bits) + _list(step.variables)
        elif isinstance(step, Feasible):
            self._add_feasible(step)
        elif isinstance(step, Lemma):
            self._begin(layout.LEMMA, _integer(step.box) + _integer(step.name) + _polynomial(step.body), step.cutoff)
        elif isinstance(step, Conclude):
            self._begin(layout.CONCLUDE, _integer(step.name), step.bound)
        else:
            kind, fields = _algebra(step)
            self._structure += bytes([kind]) + _integer(step.box) + fields

    def record_end(self, status: Status, lower: float, upper: float, abs_gap: float, rel_gap: float) -> None:
        self._begin(layout.END, _text(status.value), lower)
        self._doubles += _double(upper) + _double(abs_gap) + _double(rel_gap)

    def take(self) -> bytes:
        """The steps since the last call as one chunk; no bytes if there are none."""
        if not self._structure:
            return b""
        # The doubles are nearly random: deflating them would save little and cost more than all the rest.
        structure, doubles = zlib.compress(self._structure, 1), zlib.compress(self._doubles, 0)
        self._structure, self._doubles = bytearray(), bytearray()
        return layout.CHUNK_HEAD.pack(len(structure), len(doubles)) + structure + doubles

    def _begin(self, kind: int, fields: bytes, number: float) -> None:
        self._structure.append(kind)
        self._structure += fields
        self._doubles += _double(number)

    def _add_evaluation(self, step: Evaluate) -> None:
        bound, shrinks, hints, numbers = step.evaluation
        self._begin(layout.EVALUATE, _integer(step.box) + _count(0) + _count(len(hints)), step.cutoff)
        self._structure += np.asarray(hints, _INT).tobytes() + _count(len(shrinks))
        self._structure += b"".join(_pair(variable, side) for variable, side, _ in shrinks) + _count(len(numbers))
        self._doubles += pack(f"<{1 + len(shrinks) + len(numbers)}d", bound, *(s[2] for s in shrinks), *numbers)

    def _add_feasible(self, step: Feasible) -> None:
        self._begin(layout.FEASIBLE, _text(json.dumps(to_json(step.witness), separators=(",", ":"))), step.upper)

    def _add_multipliers(self, step: Multipliers) -> None:
        identities, enclosures = with_used_enclosures(step.identities)
        self._begin(layout.ENCLOSE if enclosures else layout.MULTIPLIERS, _integer(step.box), step.cutoff)
        self._structure += _count(len(enclosures)) if enclosures else b""
        for function, side, pieces, *numbers in enclosures:
            self._structure += pack("<iiI", int(function), int(side), int(pieces))
            self._doubles += pack(f"<{5 + 2 * int(pieces)}d", *numbers[: 5 + 2 * int(pieces)])
        self._structure += _count(len(identities))
        for identity in identities:
            self._add_identity(identity)

    def _add_identity(self, identity: Identity) -> None:
        products, basis = np.asarray(identity.products, _INT), np.asarray(identity.basis, _INT)
        weights, vectors = identity.weights, identity.vectors
        multipliers = _NO_CODES if identity.multipliers is None else np.asarray(identity.multipliers, _INT)
        self._structure += layout.IDENTITY_HEAD.pack(
            identity.with_objective + 2 * identity.plain,
            not isinstance(weights, np.ndarray),
            not isinstance(vectors, np.ndarray),
            len(products),
            products.shape[-1],
            len(basis),
            basis.shape[-1],
            len(identity.sizes),
            multipliers.shape[-1],
            len(identity.shrinks),
        )
        self._structure += products.tobytes()
        self._structure += basis.tobytes()
        self._structure += multipliers.tobytes()
        self._structure += np.asarray(identity.sizes, _INT).tobytes()
        self._structure += np.asarray(identity.ranks, _INT).tobytes()
        self._doubles += _double(identity.bound)
        for variable, side, value in identity.shrinks:
            self._structure += _pair(variable, side)
            self._doubles += _double(value)
        self._add_numbers(weights)
        self._add_numbers(vectors)

    def _add_numbers(self, numbers: Numbers) -> None:
        if isinstance(numbers, np.ndarray):
            self._structure += _count(numbers.size)
            self._doubles += np.asarray(numbers, _DOUBLE).tobytes()
        else:
            self._add_fractions(numbers)

    def _add_fractions(self, numbers: Sequence[Fraction]) -> None:
        self._structure += _count(len(numbers))
        for number in numbers:
            self._structure += b"".join(map(_integer, number.as_integer_ratio()))


class CertificateWriter:
    """Writes to a temporary file beside `path`, which takes that name only when `finish` completes it.

    A failure to write never raises: it is kept in `error`, the temporary file goes, and later calls do nothing.
    """

    def __init__(self, path: str | os.PathLike[str], form: StandardForm) -> None:
        self.error: str | None = None
        self._name = os.fspath(path)
        self._buffer = StepBuffer()
        header = layout.MAGIC + layout.VERSION + form.for_checker.fingerprint()
        self.body_start = self._offset = len(header)
        try:
            self._target = os.path.realpath(path)
            if self._name.endswith(os.sep) or (os.path.exists(self._target) and not os.path.isfile(self._target)):
                raise InputError("it is not a regular file")
            clear_abandoned(os.path.dirname(self._target))
            self._file = open_temporary(os.path.dirname(self._target))
            self.temporary = self._file.name
        except (OSError, ValueError) as error:
            raise InputError(self._explain(error)) from None
        self._file.write(header)
        self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        discard(self._file)

    def record(self, step: Step) -> None:
        if self._file.closed:
            return
        self._buffer.record(step)
        if self._buffer.size >= CHUNK_BYTES:
            self._drain()

    def append(self, chunks: bytes) -> None:
        """Adds what a `StepBuffer` gave, or a saved body, after the steps recorded so far."""
        self._drain()
        self._write(chunks)

    def flush(self) -> int:
        """Unless `error` is set, bytes `body_start` to the result of the file `temporary` then hold all steps."""
        self._drain()
        if not self._file.closed:
            try:
                self._file.flush()
            except OSError as error:
                self._fail(error)
        return self._offset

    def finish(self, status: Status, lower: float, upper: float, abs_gap: float, rel_gap: float) -> None:
        """States what the steps prove, in the standard form's minimising sense, and gives the file its name."""
        self._buffer.record_end(status, lower, upper, abs_gap, rel_gap)
        self.flush()
        if not self._file.closed:
            try:
                publish(self._file, self._target)
            except OSError as error:
                self._fail(error)

    def _drain(self) -> None:
        if self._buffer.size > layout.MAX_STREAM_BYTES:
            self._fail(ValueError("a step is too large for the format"))
        self._write(self._buffer.take())

    def _write(self, chunks: bytes) -> None:
        if not self._file.closed:
            try:
                self._offset += self._file.write(chunks)
            except OSError as error:
                self._fail(error)

    def _explain(self, error: Exception) -> str:
        return f"cannot write the certificate {self._name}: {getattr(error, 'strerror', None) or error}"

    def _fail(self, error: Exception) -> None:
        self.error = self._explain(error)
        discard(self._file)
