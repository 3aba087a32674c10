"""Many polynomials in arrays, with coefficients in doubles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import numpy as np
from scipy import sparse

from relaxations.cliques.monomials import Monomials
from relaxations.core.arrays import Floats, Indices
from relaxations.core.polynomial import Monomial

_ROUNDOFF = 2.0**-53
_ROUNDINGS = 8
"""Of one term: it is a product of at most four coefficients, each rounded once."""
_UNDERFLOW = 1e-200
"""Covers what a term loses to underflow, while no coefficient exceeds `LARGEST`."""
LARGEST = 1e31


@dataclass(slots=True)
class Polynomials:
    """Polynomial k has the terms starts[k] to starts[k + 1]. Like terms stay apart, so that no error is hidden."""

    monomials: Monomials
    starts: Indices
    numbers: Indices
    values: Floats

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, chosen: Indices) -> "Polynomials":
        counts = np.diff(self.starts)[chosen]
        terms = spans(self.starts[chosen], counts)
        return Polynomials(self.monomials, starts_of(counts), self.numbers[terms], self.values[terms])

    def __add__(self, other: "Polynomials") -> "Polynomials":
        """Each to the other's of the same place."""
        both = joined(self, other)[np.arange(2 * len(self)).reshape(2, -1).T.ravel()]
        return Polynomials(self.monomials, both.starts[::2], both.numbers, both.values)

    def __mul__(self, other: "Polynomials") -> "Polynomials":
        """Each with the other's of the same place."""
        counts, other_counts = np.diff(self.starts), np.diff(other.starts)
        repeats = np.repeat(other_counts, counts)
        terms = spans(np.repeat(other.starts[:-1], counts), repeats)
        numbers = self.monomials.products(np.repeat(self.numbers, repeats), other.numbers[terms])
        values = np.repeat(self.values, repeats) * other.values[terms]
        return Polynomials(self.monomials, starts_of(counts * other_counts), numbers, values)

    def matrix(self) -> sparse.csr_array:
        """A column for each monomial numbered so far."""
        return self._summed(self.values)

    def enclosure(self) -> tuple[sparse.csr_array, Floats]:
        """The matrix, and a bound on the error of each entry that it stores.

        A sum of n terms, in any order, errs by at most n - 1 roundings of the sum of their sizes, to first order. The
        sizes are positive, so an entry that cancels is stored too.
        """
        counts = np.diff(self.starts)
        roundings = np.repeat(1.001 * _ROUNDOFF * (_ROUNDINGS + counts), counts)
        both = self._summed(self.values + 1j * (roundings * np.abs(self.values) + _UNDERFLOW))
        return sparse.csr_array((both.data.real.copy(), both.indices, both.indptr), both.shape), both.data.imag.copy()

    def _summed(self, values: np.ndarray) -> sparse.csr_array:
        matrix = sparse.csr_array((values, self.numbers, self.starts), (len(self), self.monomials.count), copy=True)
        matrix.sum_duplicates()
        return matrix


def tabulated(monomials: Monomials, polynomials: Sequence[Mapping[Monomial, Fraction | float]]) -> Polynomials:
    terms = list(chain.from_iterable(polynomials))
    degrees = np.fromiter(map(len, terms), np.int64, len(terms))
    table = np.full((len(terms), degrees.max(initial=1)), -1, np.int32)
    table[np.arange(table.shape[1]) < degrees[:, None]] = np.fromiter(chain.from_iterable(terms), np.int32)
    values = np.fromiter(chain.from_iterable(p.values() for p in polynomials), float, len(terms))
    return Polynomials(
        monomials, starts_of(np.fromiter(map(len, polynomials), np.int64)), monomials.numbers(table), values
    )


def single_terms(monomials: Monomials, numbers: Indices) -> Polynomials:
    return Polynomials(monomials, np.arange(len(numbers) + 1), numbers, np.ones(len(numbers)))


def joined(*tables: Polynomials) -> Polynomials:
    starts = starts_of(np.concatenate([np.diff(table.starts) for table in tables]))
    numbers, values = np.concatenate([t.numbers for t in tables]), np.concatenate([t.values for t in tables])
    return Polynomials(tables[0].monomials, starts, numbers, values)


def starts_of(counts: Indices) -> Indices:
    return np.append(0, np.cumsum(counts, dtype=np.int64))


def spans(firsts: Indices, counts: Indices) -> Indices:
    """The numbers from each first on, as many as its count."""
    starts = starts_of(counts)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
