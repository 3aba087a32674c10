"""Triangle inequalities 1 + ab + ac + bc >= 0, where each of a, b, c is a coordinate or its negative.

They are the smallest `cliques`, and few enough to test them all. Index 0 of the moment matrix stands for the constant
1, and with c = 1 they are the McCormick inequalities (1 + a)(1 + b) >= 0.

The key of a = +-u_i, b = +-u_j, c = u_k with i > j > k holds i, j and k in 16 bits each, then two bits that say whether
a and b are negated.
"""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int64_t


cdef inline int64_t key_of(int64_t i, int64_t j, int64_t k, int signs) noexcept nogil:
    return i << 34 | j << 18 | k << 2 | signs


def corners(keys):
    """The indices (i, j, k) of each key, and whether each is negated."""
    indices = np.stack([keys >> 34, keys >> 18 & 0xFFFF, keys >> 2 & 0xFFFF], axis=1)
    return indices, np.stack([keys >> 1 & 1, keys & 1, keys & 0], axis=1)


def keys_of(indices, negated):
    """The inverse of `corners`, for three different indices in any order and with any signs."""
    c, b, a = np.sort(2 * indices + negated, axis=1).T
    return (a >> 1) << 34 | (b >> 1) << 18 | (c >> 1) << 2 | ((a ^ c) & 1) << 1 | (b ^ c) & 1


def entries(const int64_t[::1] keys):
    """The four packed columns and the four coefficients of each inequality, one after another."""
    columns_array, values_array = np.zeros(4 * keys.shape[0], np.int32), np.ones(4 * keys.shape[0])
    cdef int[::1] columns = columns_array
    cdef double[::1] values = values_array
    cdef Py_ssize_t row, i, j, k
    cdef double a, b
    with nogil:
        for row in range(keys.shape[0]):
            i, j, k = keys[row] >> 34, keys[row] >> 18 & 0xFFFF, keys[row] >> 2 & 0xFFFF
            a, b = 1 - (keys[row] & 2), 1 - 2 * (keys[row] & 1)
            columns[4 * row + 1], values[4 * row + 1] = j * (j + 1) // 2 + k, b
            columns[4 * row + 2], values[4 * row + 2] = i * (i + 1) // 2 + k, a
            columns[4 * row + 3], values[4 * row + 3] = i * (i + 1) // 2 + j, a * b
    return columns_array, values_array


def most_violated(const double[::1] moments, Py_ssize_t order, const int64_t[::1] known, double least):
    """Keys and violations of the triangles that are the worst through some entry of the packed moment matrix.

    Leaves out those violated by at most `least`, and those in `known`, which must ascend.
    """
    keys_array, violations_array = np.zeros(moments.shape[0], np.int64), np.zeros(moments.shape[0])
    cdef int64_t[::1] keys = keys_array
    cdef double[::1] violations = violations_array
    cdef Py_ssize_t i, j, k, row_i, row_j, seen = 0
    cdef double ij, ik, jk, alike, opposed, violation, limit = 1 + least
    cdef int64_t key
    with nogil:
        for i in range(2, order):
            for j in range(1, i):
                row_i, row_j = i * (i + 1) // 2, j * (j + 1) // 2
                ij = moments[row_i + j]
                for k in range(j):
                    ik, jk = moments[row_i + k], moments[row_j + k]
                    alike, opposed = fabs(ik + jk) - ij, fabs(ik - jk) + ij
                    if not max(alike, opposed) > limit:
                        continue
                    if alike > opposed:
                        violation, key = alike - 1, key_of(i, j, k, 3 if ik + jk > 0 else 0)
                    else:
                        violation, key = opposed - 1, key_of(i, j, k, 2 if ik > jk else 1)
                    while seen < known.shape[0] and known[seen] < key:
                        seen += 1
                    if seen < known.shape[0] and known[seen] == key:
                        continue
                    if violation > violations[row_i + j]:
                        violations[row_i + j], keys[row_i + j] = violation, key
                    if violation > violations[row_i + k]:
                        violations[row_i + k], keys[row_i + k] = violation, key
                    if violation > violations[row_j + k]:
                        violations[row_j + k], keys[row_j + k] = violation, key
    found = np.flatnonzero(keys_array)
    distinct, first = np.unique(keys_array[found], return_index=True)
    return distinct, violations_array[found[first]]
