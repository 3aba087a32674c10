"""Reads the fields of a certificate, one chunk in memory at a time. Anything malformed raises ValueError."""

import math
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from typing import BinaryIO, NamedTuple

from . import layout
from .budget import Budget, Lease, require
from .polynomial import Poly, term_bytes, whole

MAX_FACTORS = 512
MAX_INTEGER_BYTES = 1 << 13
GROWTH = 40
"""The memory that one byte of a stream may take once it is decoded."""
Codes = tuple[int, ...]


class Block(NamedTuple):
    multiplier: Codes
    basis: list[Codes]
    entries: list[int]


class Identity(NamedTuple):
    """Weights and entries are numerators over the two units. No weight is 0, no block is empty, no code is padding."""

    with_objective: bool
    plain: bool
    products: list[tuple[int, Codes]]
    weight_unit: int
    blocks: list[Block]
    vector_unit: int
    bound: float
    shrinks: list[tuple[tuple[int, ...], float]]


def _read(file: BinaryIO, length: int) -> bytes:
    data = file.read(length)
    require(len(data) == length, "the file is truncated")
    return data


def read_header(file: BinaryIO) -> tuple[int, bytes]:
    """The last kind of step that its version has, and the fingerprint."""
    require(file.read(len(layout.MAGIC)) == layout.MAGIC, "this is not a safe-bnb certificate")
    version, last_kinds = file.readline(12), {b"1\n": layout.END, layout.VERSION: max(layout.KINDS)}
    require(version in last_kinds, f"unknown version {version.strip().decode('latin-1')!a}; 1 and 2 are supported")
    return last_kinds[version], _read(file, 32)


class _Stream:
    def __init__(self, compressed: bytes, budget: Budget) -> None:
        inflater, limit = zlib.decompressobj(), min(layout.MAX_STREAM_BYTES, budget.memory // GROWTH)
        try:
            self.data, self.at = inflater.decompress(compressed, limit + 1), 0
        except zlib.error:
            raise ValueError("the file is damaged: a chunk does not decompress") from None
        require(len(self.data) <= layout.MAX_STREAM_BYTES, "a chunk is too large")
        self._lease = Lease(budget, GROWTH * len(self.data))
        budget.spend(len(self.data) // 2)
        require(inflater.eof and not inflater.unused_data, "the file is damaged: a chunk has the wrong length")

    def take(self, length: int) -> bytes:
        self.at += length
        require(self.at <= len(self.data), "the step runs past the end of its chunk")
        return self.data[self.at - length : self.at]


class Reader:
    def __init__(self, file: BinaryIO, budget: Budget) -> None:
        self._file, self._budget, self.bytes_read = file, budget, 0
        self._structure = self._doubles = _Stream(zlib.compress(b""), budget)

    def next_kind(self) -> int | None:
        """The kind of the next step; None at the end of the file."""
        while self._structure.at == len(self._structure.data):
            require(self._doubles.at == len(self._doubles.data), "a chunk has numbers left over")
            if not (first := self._file.read(1)):
                return None
            lengths = layout.CHUNK_HEAD.unpack(first + _read(self._file, layout.CHUNK_HEAD.size - 1))
            require(max(lengths) <= 2 * layout.MAX_STREAM_BYTES, "a chunk is too large")
            streams = [_read(self._file, length) for length in lengths]
            self.bytes_read += layout.CHUNK_HEAD.size + sum(lengths)
            self._budget.earn(sum(lengths))
            del self._structure, self._doubles
            self._structure, self._doubles = (_Stream(stream, self._budget) for stream in streams)
        return self._structure.take(1)[0]

    def count(self) -> int:
        return int.from_bytes(self._structure.take(4), "little")

    def integer(self) -> int:
        require((length := self.count()) <= MAX_INTEGER_BYTES, "an integer is too large")
        self._budget.spend(3)
        return int.from_bytes(self._structure.take(length), "little", signed=True)

    def text(self) -> str:
        data = self._structure.take(self.count())
        self._budget.spend(2 * len(data))
        return data.decode()

    def numbers(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"<{count}i", self._structure.take(4 * count))

    def table(self, rows: int, width: int) -> list[tuple[int, ...]]:
        require(not rows or width <= MAX_FACTORS, "a product is too large")
        self._budget.spend(3 * rows)
        data = self._structure.take(4 * rows * width)
        return list(struct.iter_unpack(f"<{width}i", data)) if data else [()] * rows

    def words(self) -> tuple[tuple[int, ...], tuple[float, ...]]:
        """A list, read both as integers and as single-precision numbers."""
        data = self._structure.take(4 * (count := self.count()))
        return struct.unpack(f"<{count}i", data), struct.unpack(f"<{count}f", data)

    def doubles(self, count: int) -> tuple[float, ...]:
        values = struct.unpack(f"<{count}d", self._doubles.take(8 * count))
        require(not any(map(math.isnan, values)), "a number is NaN")
        return values

    def polynomial(self) -> Poly:
        terms = {}
        for _ in range(self.count()):
            monomial, top, bottom = self.numbers(self.count()), self.integer(), self.integer()
            require(list(monomial) == sorted(monomial) and monomial not in terms, "a monomial is unsorted or repeated")
            require(top and bottom > 0, "a coefficient is 0, or its denominator is not positive")
            self._budget.spend(6, top.bit_length(), bottom.bit_length())
            terms[monomial] = Fraction(top, bottom)
        return whole(terms, self._budget)

    def identity(self) -> Identity:
        self._budget.spend(40)
        head = layout.IDENTITY_HEAD.unpack(self._structure.take(layout.IDENTITY_HEAD.size))
        flags, rational_weights, rational_vectors = head[:3]
        require(flags < 4, "an identity has an unknown flag")
        count, width, monomials, degree, blocks, factors, shrinks = head[3:]
        products, basis = self._products(count, width), self._products(monomials, degree)
        multipliers, shapes = self._products(blocks, factors), list(zip(self.numbers(blocks), self.numbers(blocks)))
        require(all(size >= 0 and rank >= 0 for size, rank in shapes), "a block has a negative size or rank")
        require(sum(size for size, _ in shapes) == monomials, "the blocks do not match the basis")
        (bound,), claims = self.doubles(1), list(zip(self.table(shrinks, 2), self.doubles(shrinks)))
        weights, weight_unit = self._multipliers(count, rational_weights)
        entries, vector_unit = self._multipliers(sum(size * rank for size, rank in shapes), rational_vectors)
        parts = [(m, list(islice(basis, n)), list(islice(entries, n * k))) for m, (n, k) in zip(multipliers, shapes)]
        weighted, squares = [p for p in zip(weights, products) if p[0]], [Block(*part) for part in parts if part[2]]
        return Identity(flags & 1 > 0, flags & 2 > 0, weighted, weight_unit, squares, vector_unit, bound, claims)

    def _products(self, count: int, width: int) -> Iterator[Codes]:
        return (tuple(filter(None, codes)) if 0 in codes else codes for codes in self.table(count, width))

    def _multipliers(self, count: int, rational: bool) -> tuple[Iterator[int], int]:
        require(self.count() == count, "there are too many or too few multipliers")
        if rational:
            ratios = [(self.integer(), self.integer()) for _ in range(count)]
            require(all(bottom > 0 for _, bottom in ratios), "a denominator is not positive")
            common = self._budget.lcm({bottom for _, bottom in ratios})
        else:
            require(all(map(math.isfinite, values := self.doubles(count))), "a multiplier is infinite")
            ratios = list(map(float.as_integer_ratio, values))
            common = max([bottom for _, bottom in ratios], default=1)  # All are powers of 2.
        self._budget.spend(count, common.bit_length(), common.bit_length() if rational else 0)
        self._budget.fit(count * term_bytes(common.bit_length(), 0))
        return (top * (common // bottom) for top, bottom in ratios), common
