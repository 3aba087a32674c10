"""Plans the Cholesky factor of a sum of small dense matrices, the *elements*, as a tree of dense *fronts*.

The order is COLAMD's, from SuperLU. It needs only the elements' columns, so the sum's pattern is never formed.
"""

from dataclasses import dataclass
from itertools import accumulate, chain, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from relaxations.core import tuning
from relaxations.core.arrays import Ints


@dataclass(slots=True)
class Fronts:
    """A column's *place* is its turn in the elimination. Front k eliminates the places pivots[k] to pivots[k + 1]."""

    places: Ints
    pivots: Ints
    starts: Ints
    members: Ints
    """The places in each front, ascending: its pivots, and then those that they update."""
    parents: Ints
    """The front that takes each one's update, or -1."""
    element_starts: Ints
    elements: Ints
    """The elements that are added into each front."""

    @property
    def entries(self) -> int:
        """Of the factor."""
        return int(np.diff(self.starts).astype(np.int64) @ np.diff(self.pivots))

    @property
    def flops(self) -> float:
        sizes = np.diff(self.starts).astype(float)
        return float((sizes**3 - (sizes - np.diff(self.pivots)) ** 3).sum() / 3)


def plan_fronts(elements: sparse.csr_array) -> Fronts:
    """`elements` has a line for each, with an entry in each of its columns."""
    places = _elimination_places(elements)
    placed = sparse.csr_array((elements.data, places[elements.indices], elements.indptr), elements.shape, copy=True)
    placed.sort_indices()
    columns, arriving = placed.indices.tolist(), _by_first_place(placed)
    ends = placed.indptr.tolist()
    updates: dict[int, list[set[int]]] = {}
    pivots: list[int] = []
    rests: list[set[int]] = []
    taken: list[list[int]] = []
    rest: set[int] = set()
    for place in range(len(places)):
        own = arriving.get(place, [])
        needed = {place}.union(*updates.pop(place, ()), *(columns[ends[e] : ends[e + 1]] for e in own))
        if place not in rest or not _is_cheap_to_join(place - pivots[-1], len(rest), len(needed - rest)):
            if place in rest:
                needed |= rest
            elif rest:
                updates.setdefault(min(rest), []).append(rest)
            pivots.append(place)
            rests.append(rest := set())
            taken.append([])
        rest |= needed
        rest.remove(place)
        taken[-1] += own
    pivots.append(len(places))
    members = [[*range(*span), *sorted(rest)] for span, rest in zip(pairwise(pivots), rests)]
    parents = np.searchsorted(pivots, np.array([min(rest, default=-1) for rest in rests]), "right") - 1
    return Fronts(places, np.array(pivots, np.int32), *_flat(members), parents.astype(np.int32), *_flat(taken))


def _elimination_places(elements: sparse.csr_array) -> Ints:
    """SuperLU orders only what it factors, so the elements become rows of a square matrix that has no fill."""
    count, width = elements.shape
    # COLAMD ignores a row that is long for the matrix's size.
    size = max(count + width, min(int(np.diff(elements.indptr).max(initial=0)) // 8, 400) ** 2)
    entries = elements.tocoo()
    square = sparse.csc_array((np.full(entries.nnz, 0.5), (width + entries.row, entries.col)), (size, size))
    square = sparse.csc_array(square + sparse.eye_array(size))
    turns = splu(square, "COLAMD", diag_pivot_thresh=0.0, relax=1, panel_size=1).perm_c[:width]
    return turns.argsort().argsort().astype(np.int32)


def _by_first_place(placed: sparse.csr_array) -> dict[int, list[int]]:
    filled = np.flatnonzero(np.diff(placed.indptr))
    arriving: dict[int, list[int]] = {}
    for element, place in zip(filled.tolist(), placed.indices[placed.indptr[filled]].tolist()):
        arriving.setdefault(place, []).append(element)
    return arriving


def _is_cheap_to_join(pivots: int, rest: int, added: int) -> bool:
    """A wider front works on zeros; a new one copies the update."""
    return pivots * added <= tuning.FRONT_ZEROS * rest


def _flat(lists: list[list[int]]) -> tuple[Ints, Ints]:
    return np.array([0, *accumulate(map(len, lists))], np.int32), np.fromiter(chain.from_iterable(lists), np.int32)
