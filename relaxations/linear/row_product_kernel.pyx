"""The arithmetic of the products of rows and bounds: how deep each would cut, and the entries of those in the LP."""

import numpy as np

from libc.math cimport INFINITY, fabs

from relaxations.core.interval cimport larger, smaller


cdef inline double cancelling(double x, double x_end, double y, double y_end, double largest) noexcept:
    return fabs((x - x_end) * (y - y_end)) if fabs(x_end) < largest and fabs(y_end) < largest else INFINITY


def violated_products(const int[:, ::1] lines, const int[::1] products, const int[::1] starts, const int[::1] columns,
                      const double[::1] values, const double[::1] point, const double[:, ::1] ends,
                      const double[::1] scales, double largest):
    """For each line (row, variable, sign, is equality), its violation relative to its monomials' terms. It only steers.

    `products` has the column of the variable times each of the row's terms in turn, or -1.
    """
    result = np.zeros(lines.shape[0])
    cdef double[::1] depths = result
    cdef int line, k, x, y, sign, column, turn, at = 0
    cdef double total, slack, size, c, value, other
    for line in range(lines.shape[0]):
        x, sign = lines[line, 1], lines[line, 2]
        total, slack, size, value = 0, 0, 0, point[1 + x]
        for k in range(starts[lines[line, 0]], starts[lines[line, 0] + 1]):
            column, at, y, c, other = products[at], at + 1, columns[k] - 1, sign * values[k], point[columns[k]]
            slack += c * other
            if column < 0:
                turn = c > 0
                total += fabs(c) * smaller(cancelling(value, ends[turn, x], other, ends[0, y], largest),
                                           cancelling(value, ends[1 - turn, x], other, ends[1, y], largest))
            elif y >= 0:
                total += c * (point[column] - value * other)
                size = larger(size, fabs(c) * (fabs(point[column]) + fabs(value * other) + 0.01 * scales[column]))
        if not lines[line, 3]:
            other = ends[<int> (sign < 0), x]
            total += slack * (value - other) if fabs(other) < largest else INFINITY
        depths[line] = -total / size if total < 0 < size else 0
    return result


def rewrite_products(const int[::1] rows, const int[::1] starts, const double[::1] coefficients,
                     const int[:, ::1] factors, const double[::1] ends, double largest, double[::1] values):
    """Writes the entries of these rows, and returns those that have changed. One that is switched off is all 0."""
    cdef int row, k, place, first = 0, count
    cdef bint is_on, moved
    cdef double entry
    changed = []
    for row in rows:
        count, is_on, moved = starts[row + 1] - starts[row], True, False
        for k in range(first, first + count):
            for place in range(2):
                is_on = is_on and (factors[k, place] < 0 or fabs(ends[factors[k, place]]) < largest)
        for k in range(count):
            entry = coefficients[first + k] if is_on else 0
            for place in range(2):
                if is_on and factors[first + k, place] >= 0:
                    entry *= ends[factors[first + k, place]]
            moved, values[starts[row] + k] = moved or entry != values[starts[row] + k], entry
        first += count
        if moved:
            changed.append(row)
    return changed
