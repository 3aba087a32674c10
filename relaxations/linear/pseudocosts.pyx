"""What the splits of each variable have gained, for each unit of the fraction or the error that they removed."""

import numpy as np

from libc.math cimport INFINITY, fabs, floor, rint, sqrt

from relaxations.core.interval cimport larger, smaller

from relaxations.core import tuning
from relaxations.linear.violations import WHOLE

cdef double PRIOR = 0.05


cdef class Pseudocosts:
    """Kind 0 is the split of a fraction, and kind 1 that of a range whose products are in error."""

    cdef const unsigned char[::1] integer
    cdef double[:, :, ::1] gains, counts
    cdef double[::1] first_widths
    cdef double[2] all_gains, all_counts
    cdef double[:, ::1] table  # For each candidate: variable, place, kind, two distances, two expected gains.
    cdef readonly double least_gain

    def __init__(self, integer):
        size = len(integer)
        self.integer, self.gains, self.counts = integer, np.zeros((2, size, 2)), np.zeros((2, size, 2))
        self.first_widths, self.table = np.full(size, INFINITY), np.empty((size, 7))

    def learn(self, int kind, int variable, int side, double gain):
        self.gains[kind, variable, side] += gain
        self.counts[kind, variable, side] += 1
        self.all_gains[kind] += gain
        self.all_counts[kind] += 1

    def candidates(self, const double[::1] point, const double[::1] lower, const double[::1] upper,
                   const double[::1] errors, const unsigned char[::1] enveloped, double value, int most):
        """The best splits, each as (-score, variable, place, kind, distances, times seen on its rarer side)."""
        cdef double whole = WHOLE, margin = tuning.LP_SPLIT_MARGIN, x, width, total = 0, bar = 0
        cdef double *line
        cdef int i, k, count = 0
        for i in range(lower.shape[0]):
            x, width = smaller(larger(point[i + 1], lower[i]), upper[i]), upper[i] - lower[i]
            line = &self.table[count, 0]
            if self.first_widths[i] == INFINITY:
                self.first_widths[i] = width
            if self.integer[i] and fabs(x - rint(x)) > whole:
                line[1], line[2], line[3], line[4] = x, 0, x - floor(x), floor(x) + 1 - x
            elif errors is not None and errors[i] > 0 and enveloped[i] and 1e-9 * fabs(x) < width < INFINITY:
                x = smaller(larger(x, lower[i] + margin * width), upper[i] - margin * width)
                line[1], line[2] = smaller(floor(x) + 0.5, upper[i] - 0.5) if self.integer[i] else x, 1
                line[3] = line[4] = errors[i] * sqrt(width / self.first_widths[i])
            else:
                continue
            line[0], count = i, count + 1
            for k in range(2):
                line[5 + k] = line[3 + k] * self.expected(<int> line[2], i, k)
                total += line[5 + k]
        self.least_gain = 1e-9 * fabs(value) + tuning.BRANCHING_LEAST_GAIN * total / larger(2 * count, 1)
        found = []
        for k in range(count):
            line = &self.table[k, 0]
            total, i = (line[5] + self.least_gain) * (line[6] + self.least_gain), <int> line[0]
            if total >= bar:
                x = smaller(self.counts[<int> line[2], i, 0], self.counts[<int> line[2], i, 1])
                found.append((-total, i, line[1], <int> line[2], (line[3], line[4]), x))
            if len(found) > 2 * most:
                found = sorted(found)[:most]
                bar = -found[most - 1][0]
        return sorted(found)[:most]

    cdef double expected(self, int kind, int variable, int side) noexcept:
        cdef double usual = self.all_gains[kind] / self.all_counts[kind] if self.all_gains[kind] > 0 else 1
        return (self.gains[kind, variable, side] + PRIOR * usual) / (self.counts[kind, variable, side] + PRIOR)
