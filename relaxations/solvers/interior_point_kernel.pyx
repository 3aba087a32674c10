"""An infeasible primal-dual path-following method: HKM direction, Mehrotra steps, Schur complement over x.

Any dual iterate gives a bound once its residual is charged to the box, so the method keeps the best and can stop early.
Equalities enter the Schur complement as a penalty that grows like an active inequality's weight (a proximal method of
multipliers), so dependent ones do no harm.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from relaxations.solvers.small_matrices cimport cholesky, inverse_from, multiply, packed_size, unpack

cdef enum:
    SOLVED, INFEASIBLE, UNBOUNDED, STOPPED
    MAX_ITERATIONS = 80
    PATIENCE = 6


cdef class InteriorPoint:
    def __init__(self, sdp, bint dense=True):
        cdef const double[::1] cost = sdp.cost
        self.starts, self.columns, self.values, self.sizes = sdp.starts, sdp.columns, sdp.values, sdp.blocks
        self.lower, self.upper = sdp.lower, sdp.upper
        self.m, self.rows, self.blocks = cost.shape[0] - 1, self.starts.shape[0] - 1, self.sizes.shape[0]
        self.equalities = sdp.equalities
        self.linear = self.equalities + sdp.inequalities
        cdef Py_ssize_t width = self.m + 1, rows = self.rows, squares = 0, largest = 0
        cdef int j
        for j in range(self.blocks):
            squares += self.sizes[j] * self.sizes[j]
            largest = max(largest, self.sizes[j] * self.sizes[j])
        cdef Py_ssize_t nonzeros = self.starts[rows] - self.starts[self.linear]
        cdef Py_ssize_t schur = width**2 if dense else 0
        cdef double[::1] memory = np.empty(4 * width + 7 * rows + 2 * squares + schur + 3 * largest + 3 * nonzeros)
        self.memory = memory
        self.cost = &memory[0]
        self.x, self.dx, self.pulled = self.cost + width, self.cost + 2 * width, self.cost + 3 * width
        self.X = self.cost + 4 * width
        self.Y, self.dX, self.dY = self.X + rows, self.X + 2 * rows, self.X + 3 * rows
        self.mismatch, self.aim, self.copies = self.X + 4 * rows, self.X + 5 * rows, self.X + 6 * rows
        self.inverses = self.X + 7 * rows
        self.duals = self.inverses + squares
        self.schur = self.duals + squares
        self.spare = self.schur + schur
        self.entries = <Entry*> (self.spare + 3 * largest)

        self.constant, self.scale = cost[0], 0
        for j in range(1, width):
            self.scale = max(self.scale, fabs(cost[j]))
        self.scale = self.scale or 1
        for j in range(width):
            self.cost[j] = cost[j] / self.scale if j else 0
        self.start()

    cdef void start(self) noexcept nogil:
        cdef int j, a, b, k, row, count = 0
        cdef double size = 1
        for j in range(self.m + 1):
            self.x[j] = 0.5 * (self.lower[j] + self.upper[j]) if self.upper[j] - self.lower[j] < INFINITY else 0
        self.apply(self.x, self.X)
        for row in range(self.rows):
            size = max(size, 0.25 * fabs(self.X[row]))
        for row in range(self.linear):
            self.copies[row] = 1
            self.X[row] = max(self.X[row], size) if row >= self.equalities else 0
            self.Y[row] = size / self.X[row] if row >= self.equalities else 0
        self.mismatch_left = size
        row, self.order = self.linear, self.linear - self.equalities
        for j in range(self.blocks):
            self.order += self.sizes[j]
            for a in range(self.sizes[j]):
                for b in range(a + 1):
                    self.copies[row] = 1 if a == b else 2
                    self.Y[row] = 1 if a == b else 0
                    self.X[row] = size * self.Y[row]
                    for k in range(self.starts[row], self.starts[row + 1]):
                        self.entries[count] = Entry(a, b, self.columns[k] - 1, 0.5 * self.copies[row] * self.values[k])
                        count += 1
                    row += 1

    cdef void apply(self, const double* x, double* out) noexcept nogil:
        cdef int row, k
        cdef double total
        for row in range(self.rows):
            total = 0
            for k in range(self.starts[row], self.starts[row + 1]):
                total += self.values[k] * x[self.columns[k]]
            out[row] = total

    cdef void apply_transposed(self, const double* Y, double* out) noexcept nogil:
        cdef int row, k
        cdef double weight
        memset(out, 0, (self.m + 1) * sizeof(double))
        for row in range(self.rows):
            weight = self.copies[row] * Y[row]
            for k in range(self.starts[row], self.starts[row + 1]):
                out[self.columns[k]] += weight * self.values[k]

    cdef double least_on_box(self, double objective_weight) noexcept nogil:
        """The corrector's bound without its care; a missing bound counts as far beyond the current x."""
        cdef double total = -self.pulled[0], residual, end
        cdef int j
        for j in range(1, self.m + 1):
            residual = objective_weight * self.cost[j] - self.pulled[j]
            end = self.lower[j] if residual > 0 else self.upper[j]
            if fabs(end) < INFINITY:
                total += residual * end
            else:
                total -= fabs(residual) * (1 + fabs(self.x[j])) * (1 if objective_weight else 1e8)
        return total

    cdef bint invert_blocks(self) noexcept nogil:
        cdef int j, size, row = self.linear, offset = 0
        for j in range(self.blocks):
            size = self.sizes[j]
            if not cholesky(self.X + row, self.X + row, 0, size, self.spare):
                return False
            inverse_from(self.spare, size, self.inverses + offset)
            unpack(self.Y + row, size, self.duals + offset)
            row += packed_size(size)
            offset += size * size
        return True

    cdef void build_schur(self) noexcept nogil:
        """Fills schur[i * m + j] for j >= i with trace(F_i inverse(X) F_j Y)."""
        cdef Py_ssize_t m = self.m
        cdef int row, j, e, f, first, last, size, offset = 0
        cdef double weight, value
        cdef double* line
        cdef const double *inverse_a
        cdef const double *inverse_b
        cdef const double *dual_a
        cdef const double *dual_b
        cdef Entry one
        cdef Entry* other
        memset(self.schur, 0, m * m * sizeof(double))
        for row in range(self.linear):
            weight = self.penalty if row < self.equalities else self.Y[row] / self.X[row]
            last = self.starts[row + 1]
            for e in range(self.starts[row], last):
                if self.columns[e]:
                    line = self.schur + (self.columns[e] - 1) * m - 1
                    value = weight * self.values[e]
                    for f in range(e, last):
                        line[self.columns[f]] += value * self.values[f]
        row = self.linear
        for j in range(self.blocks):
            size = self.sizes[j]
            first = self.starts[row] - self.starts[self.linear]
            row += packed_size(size)
            last = self.starts[row] - self.starts[self.linear]
            for e in range(first, last):
                one = self.entries[e]
                if one.variable < 0:
                    continue
                inverse_a, inverse_b = self.inverses + offset + one.a * size, self.inverses + offset + one.b * size
                dual_a, dual_b = self.duals + offset + one.a * size, self.duals + offset + one.b * size
                line = self.schur + one.variable * m
                for f in range(first, last):
                    other = self.entries + f
                    if other.variable >= one.variable:
                        line[other.variable] += one.value * other.value * (
                            inverse_b[other.a] * dual_a[other.b] + inverse_b[other.b] * dual_a[other.a]
                            + inverse_a[other.a] * dual_b[other.b] + inverse_a[other.b] * dual_b[other.a]
                        )
            offset += size * size

    cdef bint factor_schur(self) noexcept nogil:
        cdef int j, info = 0
        cdef double shift = 2e-16
        while self.m and shift < 1e-5:
            self.build_schur()
            for j in range(self.m):
                self.schur[<Py_ssize_t> j * (self.m + 1)] += shift * self.schur[<Py_ssize_t> j * (self.m + 1)] + 1e-14
            dpotrf(b"L", &self.m, self.schur, &self.m, &info)
            if info == 0:
                break
            shift *= 300
        return info == 0

    cdef void subtract_scaled(self, const double* change, const double* duals, double* out) noexcept nogil:
        """out -= the symmetric part of inverse(X) change Y; with packed `duals` in Y's place if they are given."""
        cdef int row, j, a, b, size, offset = 0
        cdef double *first
        cdef double *second
        for row in range(self.equalities):
            out[row] -= 0 if duals else self.penalty * change[row]
        for row in range(self.equalities, self.linear):
            out[row] -= change[row] * (duals[row] if duals else self.Y[row]) / self.X[row]
        row = self.linear
        for j in range(self.blocks):
            size = self.sizes[j]
            first, second = self.spare + size * size, self.spare + 2 * size * size
            unpack(change + row, size, self.spare)
            multiply(self.inverses + offset, self.spare, size, first)
            if duals:
                unpack(duals + row, size, self.spare)
            multiply(first, self.spare if duals else self.duals + offset, size, second)
            for a in range(size):
                for b in range(a + 1):
                    out[row] -= 0.5 * (second[a * size + b] + second[b * size + a])
                    row += 1
            offset += size * size

    cdef void aim_at(self, double target) noexcept nogil:
        """aim = target * inverse(X), with the equalities' multipliers as they are."""
        cdef int row, j, a, b, offset = 0
        for row in range(self.linear):
            self.aim[row] = self.Y[row] if row < self.equalities else target / self.X[row]
        row = self.linear
        for j in range(self.blocks):
            for a in range(self.sizes[j]):
                for b in range(a + 1):
                    self.aim[row] = target * self.inverses[offset + a * self.sizes[j] + b]
                    row += 1
            offset += self.sizes[j] * self.sizes[j]

    cdef void solve_schur(self, double* vector) noexcept nogil:
        cdef int one = 1, j
        for j in range(1, self.m + 1):
            vector[j] -= self.cost[j]
        vector[0] = 0
        if self.m:
            dtrsv(b"L", b"N", b"N", &self.m, self.schur, &self.m, vector + 1, &one)
            dtrsv(b"L", b"T", b"N", &self.m, self.schur, &self.m, vector + 1, &one)

    cdef void find_direction(self, bint refine) noexcept nogil:
        """Newton's step: Y + dY = aim - inverse(X) dX Y meets the dual equations, and X + dX = X(x + dx)."""
        cdef int row
        memcpy(self.dY, self.aim, self.rows * sizeof(double))
        self.subtract_scaled(self.mismatch, NULL, self.dY)
        self.apply_transposed(self.dY, self.dx)
        self.solve_schur(self.dx)
        self.apply(self.dx, self.dX)
        self.subtract_scaled(self.dX, NULL, self.dY)
        if refine:
            self.refine()
        for row in range(self.rows):
            self.dX[row] += self.mismatch[row]
            self.dY[row] -= self.Y[row]
        memset(self.dX, 0, self.equalities * sizeof(double))

    cdef void refine(self) noexcept nogil:
        """Solves once more, for what the new Y, which dY holds, leaves of the dual equations."""
        cdef int j
        self.apply_transposed(self.dY, self.pulled)
        self.solve_schur(self.pulled)
        self.apply(self.pulled, self.aim)
        self.subtract_scaled(self.aim, NULL, self.dY)
        for j in range(self.m + 1):
            self.dx[j] += self.pulled[j]
        for j in range(self.rows):
            self.dX[j] += self.aim[j]

    cdef double longest_step(self, const double* at, const double* change, double limit) noexcept nogil:
        """Nearly the longest step within the cone, by trial factorisations: cheaper than an eigenvalue."""
        cdef int row, j
        cdef double step = limit, retreat
        for row in range(self.equalities, self.linear):
            if at[row] + step * change[row] < 0:
                step = -at[row] / change[row]
        row = self.linear
        for j in range(self.blocks):
            retreat = 0.04
            while step > 1e-8 and not cholesky(at + row, change + row, step, self.sizes[j], self.spare):
                step *= 1 - retreat
                retreat = min(1.5 * retreat, 0.25)
            row += packed_size(self.sizes[j])
        return step

    cdef double mean_product(self, double primal_step, double dual_step) noexcept nogil:
        cdef double total = 0
        cdef int row
        for row in range(self.equalities, self.rows):
            total += (
                self.copies[row] * (self.X[row] + primal_step * self.dX[row]) * (self.Y[row] + dual_step * self.dY[row])
            )
        return total / max(self.order, 1)

    cdef double penalty_at(self, double mu) noexcept nogil:
        return min(100 / mu, 1e11)

    cdef double spare_mismatch(self, double mu) noexcept nogil:
        """Where no X is strictly feasible, Y grows like mu over the mismatch. So that may not fall much faster than mu.

        Scales the mismatch down to the share of it that this step is to remove, and returns that share.
        """
        cdef double removed = max(0, 1 - self.spared * mu / self.mismatch_left) if self.spared else 1
        cdef int row
        for row in range(self.equalities, self.rows if removed < 1 else 0):
            self.mismatch[row] *= removed
        return removed

    cdef bint advance(self) noexcept nogil:
        cdef int row, j
        cdef double primal, dual, ratio, share, removed
        self.mu = 0
        for row in range(self.equalities, self.rows):
            self.mu += self.copies[row] * self.X[row] * self.Y[row] / self.order
        self.penalty = self.penalty_at(max(self.mu, 1e-30))
        if not (self.invert_blocks() and self.factor_schur()):
            return False
        self.aim_at(0)
        self.find_direction(False)
        primal, dual = self.longest_step(self.X, self.dX, 1), self.longest_step(self.Y, self.dY, 1)
        ratio = min(1, max(0, self.mean_product(primal, dual)) / max(self.mu, 1e-300))
        share = 0.9 + 0.09 * min(primal, dual)
        ratio = max(ratio * ratio * (ratio if min(primal, dual) > 0.6 else 1), 1e-3)
        self.aim_at(self.mu * ratio)
        removed = self.spare_mismatch(self.mu * ratio)
        self.subtract_scaled(self.dX, self.dY, self.aim)
        self.find_direction(self.mu < 1e-6 or self.spared)
        primal = share * self.longest_step(self.X, self.dX, 1 / share)
        dual = share * self.longest_step(self.Y, self.dY, 1 / share)
        self.mismatch_left *= 1 - primal * removed
        for j in range(self.m + 1):
            self.x[j] += primal * self.dx[j]
        for row in range(self.rows):
            self.X[row] += primal * self.dX[row]
            self.Y[row] += dual * self.dY[row]
        return max(primal, dual) > 1e-6

    cdef double measure_mismatch(self) noexcept nogil:
        cdef double largest = 0
        cdef int row
        self.apply(self.x, self.mismatch)
        for row in range(self.rows):
            self.mismatch[row] -= self.X[row]
            largest = max(largest, fabs(self.mismatch[row]))
        return largest

    def run(self, double accuracy, double target, double rough, seconds_left,
            double[::1] x, double[::1] X, double[::1] Y):
        """Leaves the last x and X and the best Y in the arrays; returns the outcome's code and the iterations."""
        cdef int j, iteration = 0, idle = 0, outcome = STOPPED
        cdef double best = -INFINITY, least_error = INFINITY, bound, value, infeasibility, error, reach, gap
        cdef bint slow = self.m > 150 or self.starts[self.rows] > 2000
        target = (target - self.constant) / self.scale
        x[0] = self.x[0] = 1
        with nogil:
            while True:
                infeasibility = self.measure_mismatch()
                self.apply_transposed(self.Y, self.pulled)
                bound, value, reach = self.least_on_box(1), 0, 1
                for j in range(self.m + 1):
                    value += self.cost[j] * self.x[j]
                    reach = max(reach, fabs(self.x[j]))
                if not fabs(bound) + fabs(value) + infeasibility < INFINITY:
                    break
                memcpy(&x[0], self.x, (self.m + 1) * sizeof(double))
                memcpy(&X[0], self.X, self.rows * sizeof(double))
                if self.least_on_box(0) > 1e-9 * fabs(self.pulled[0]) + 1e-12:
                    outcome = INFEASIBLE
                if bound > best or outcome == INFEASIBLE:
                    best = bound
                    for j in range(self.rows):
                        Y[j] = self.Y[j] * self.scale
                gap = fabs(value - best)
                error = max(gap / (1 + fabs(value)), infeasibility / reach)
                idle = 0 if error < 0.9 * least_error or error > 1e-3 else idle + 1
                least_error = min(least_error, error)
                if outcome == INFEASIBLE or best >= target:
                    break
                if error <= accuracy or (idle >= PATIENCE and error <= 1e3 * accuracy):
                    outcome = SOLVED
                    break
                if value < -1e12:
                    outcome = UNBOUNDED
                    break
                if infeasibility < 1e-3 and error < 1e-2 and target < INFINITY and gap < rough * (target - value):
                    break
                if idle >= PATIENCE or iteration >= MAX_ITERATIONS:
                    break
                if slow:
                    with gil:
                        if seconds_left() <= 0:
                            break
                iteration += 1
                if not self.advance():
                    outcome = SOLVED if error <= 1e3 * accuracy else STOPPED
                    break
        return outcome, iteration
