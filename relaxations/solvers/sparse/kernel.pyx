"""Adds each row's and block's part of the Schur complement into a dense front, and factors the fronts with LAPACK."""

import numpy as np

from libc.stdlib cimport calloc, free
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dlacpy, dpotrf

from relaxations.solvers.interior_point_kernel cimport Entry, InteriorPoint

from relaxations.solvers.sparse.refinement import lower_residual

cdef enum:
    BATCH = 32

cdef double LEFT_OUT = 1e100


cdef class SparseInteriorPoint(InteriorPoint):
    """Elements are numbered like the linear rows and then the blocks. `long_rows` are in no front."""
    cdef const int[::1] places, pivots, front_starts, members, parents, element_starts, elements, long_rows
    cdef long long[::1] panel_starts, entry_starts, square_starts
    cdef int[::1] positions
    cdef double[::1] panels, diagonal, additions, side, left, right
    cdef object long_parts, long_inverse, seconds_left
    cdef bint knows_rank

    def __init__(self, sdp, fronts, long_rows, seconds_left):
        InteriorPoint.__init__(self, sdp, False)
        self.places, self.pivots, self.parents = fronts.places, fronts.pivots, fronts.parents
        self.front_starts, self.members = fronts.starts, fronts.members
        self.element_starts, self.elements = fronts.element_starts, fronts.elements
        self.long_rows, self.seconds_left = long_rows, seconds_left
        self.spared = 1
        sizes = sdp.blocks.astype(np.int64)
        self.panel_starts = np.append(0, np.cumsum(np.diff(fronts.starts).astype(np.int64) * np.diff(fronts.pivots)))
        self.square_starts = np.append(0, np.cumsum(sizes**2))
        self.panels = np.empty(self.panel_starts[self.parents.shape[0]])
        self.positions = np.zeros(self.m, np.int32)
        self.diagonal, self.additions, self.side = np.full((3, self.m), 1e-30)
        self.left, self.right = np.empty((2, 2 * BATCH * sizes.max(initial=1)))
        self.sort_entries(sdp, np.append(0, np.cumsum(sizes * (sizes + 1) // 2)) + self.linear)

    cdef sort_entries(self, sdp, first_rows):
        """Within each block by place, without those of the constant column."""
        ends = sdp.starts[first_rows]
        places = np.append(-1, self.places)[sdp.columns[ends[0]:]]
        blocks = np.repeat(np.arange(self.blocks), np.diff(ends))
        kept = np.flatnonzero(places >= 0)
        cdef const long long[::1] order = kept[np.argsort(blocks[kept] * self.m + places[kept], kind="stable")]
        self.entry_starts = np.searchsorted(blocks[kept], np.arange(self.blocks + 1))
        cdef double[::1] memory = np.empty(3 * order.shape[0] + 1)
        cdef Entry* entries = <Entry*> &memory[0]
        cdef Py_ssize_t k
        for k in range(order.shape[0]):
            entries[k] = self.entries[order[k]]
            entries[k].variable = self.places[entries[k].variable]
        memcpy(self.entries, entries, order.shape[0] * sizeof(Entry))

    cdef inline double row_weight(self, int row) noexcept nogil:
        return self.penalty if row < self.equalities else self.Y[row] / self.X[row]

    cdef void add_row(self, int row, double* front, Py_ssize_t size) noexcept nogil:
        cdef int e, f, i, j
        cdef double value
        cdef int first = self.starts[row] + (self.columns[self.starts[row]] == 0)
        for e in range(first, self.starts[row + 1]):
            value, i = self.row_weight(row) * self.values[e], self.places[self.columns[e] - 1]
            self.diagonal[i] += value * self.values[e]
            for f in range(first, self.starts[row + 1]):
                j = self.places[self.columns[f] - 1]
                if j >= i:
                    front[self.positions[i] * size + self.positions[j]] += value * self.values[f]

    cdef void add_block(self, int block, double* front, Py_ssize_t size) noexcept nogil:
        """Column by column: trace(F_i inverse(X) F_j Y) for the columns j from i on."""
        cdef int n = self.sizes[block], place
        cdef Entry* first = self.entries + self.entry_starts[block]
        cdef Entry* end = self.entries + self.entry_starts[block + 1]
        cdef Entry *following
        cdef Entry *other
        cdef const double* inverse = self.inverses + self.square_starts[block]
        cdef const double* dual = self.duals + self.square_starts[block]
        cdef const int* positions = &self.positions[0]
        cdef double* line
        cdef double before
        while first < end:
            place, following = first.variable, first
            while following < end and following.variable == place:
                following += 1
            line = front + positions[place] * size
            before, other = line[positions[place]], first
            if (3 * (following - first) - 1) * (end - first) < 100 + n * n // 2:
                while first < following:
                    add_pairs(first, other, end, inverse, dual, n, positions, line)
                    first += 1
            else:
                self.scale_column(first, following, inverse, dual, n)
                while other < end:
                    line[positions[other.variable]] += other.value * (
                        self.spare[other.a * n + other.b] + self.spare[other.b * n + other.a]
                    )
                    other += 1
            self.diagonal[place] += line[positions[place]] - before
            first = following

    cdef void scale_column(self, Entry* first, Entry* end, const double* inverse, const double* dual,
                           int n) noexcept nogil:
        """spare = inverse(X) F Y, for the F that has these entries."""
        cdef double one = 1, kept = 0
        cdef int count, k
        while first < end:
            count = 0
            while first < end and count < 2 * BATCH:
                for k in range(n):
                    self.left[count * n + k] = first.value * inverse[first.a * n + k]
                    self.left[count * n + n + k] = first.value * inverse[first.b * n + k]
                    self.right[count * n + k] = dual[first.b * n + k]
                    self.right[count * n + n + k] = dual[first.a * n + k]
                first, count = first + 1, count + 2
            dgemm(b"N", b"T", &n, &n, &count, &one, &self.left[0], &n, &self.right[0], &n, &kept, self.spare, &n)
            kept = 1

    cdef void add_update(self, int child, const double* update, double* front, Py_ssize_t size) noexcept nogil:
        cdef int width = self.front_starts[child + 1] - self.front_starts[child], a, b
        cdef const int* members = &self.members[self.front_starts[child]]
        cdef const int* positions = &self.positions[0]
        cdef double* line
        for a in range(self.pivots[child + 1] - self.pivots[child], width):
            line = front + positions[members[a]] * size
            for b in range(a, width):
                line[positions[members[b]]] += update[<Py_ssize_t> a * width + b]

    cdef bint eliminate(self, int k, double* front, int size, double shift) noexcept nogil:
        """Leaves the front's part of the factor in its panel, and its update in place."""
        cdef int first = self.pivots[k], count = self.pivots[k + 1] - first, rest = size - count, info = 1, j
        cdef double* panel = &self.panels[self.panel_starts[k]]
        cdef double one = 1, minus = -1
        while info and shift < 1e-3:
            dlacpy(b"L", &size, &count, front, &size, panel, &size)
            for j in range(count):
                panel[<Py_ssize_t> j * (size + 1)] += shift * self.diagonal[first + j] + self.additions[first + j]
            dpotrf(b"L", &count, panel, &size, &info)
            shift *= 30
        if rest and not info:
            dtrsm(b"R", b"L", b"T", b"N", &rest, &count, &one, panel, &size, panel + count, &size)
            dsyrk(b"L", b"N", &rest, &count, &minus, panel + count, &size, &one,
                  front + <Py_ssize_t> count * (size + 1), &size)
        return not info

    cdef bint factor_fronts(self, double shift) noexcept nogil:
        cdef int count = self.parents.shape[0], k, j, size, child, element
        cdef double** fronts = <double**> calloc(count + 1, sizeof(double*))
        # The latest child of each front, and then the one before each child, all counted from 1.
        cdef int* children = <int*> calloc(2 * count + 1, sizeof(int))
        cdef bint healthy = fronts != NULL and children != NULL
        cdef double work = 0
        self.diagonal[:] = 0
        for k in range(count):
            size = self.front_starts[k + 1] - self.front_starts[k]
            work += <double> size * size * (30 + self.pivots[k + 1] - self.pivots[k])
            if work > 1e9:
                work = 0
                with gil:
                    healthy &= self.seconds_left() > 0
            if healthy:
                fronts[k] = <double*> calloc(<size_t> size * size, sizeof(double))
            if not healthy or fronts[k] == NULL:
                healthy = False
                break
            for j in range(size):
                self.positions[self.members[self.front_starts[k] + j]] = j
            for j in range(self.element_starts[k], self.element_starts[k + 1]):
                element = self.elements[j]
                if element < self.linear:
                    self.add_row(element, fronts[k], size)
                else:
                    self.add_block(element - self.linear, fronts[k], size)
            child = children[k] - 1
            while child >= 0:
                self.add_update(child, fronts[child], fronts[k], size)
                free(fronts[child])
                fronts[child], child = NULL, children[count + child] - 1
            healthy = self.eliminate(k, fronts[k], size, shift)
            if self.parents[k] >= 0:
                children[count + k], children[self.parents[k]] = children[self.parents[k]], k + 1
        for k in range(count if fronts != NULL else 0):
            free(fronts[k])
        free(fronts)
        free(children)
        return healthy

    cdef bint leave_out_dependent_columns(self) noexcept nogil:
        """At the start X and Y are well scaled, so a tiny pivot shows a column that the earlier ones span."""
        cdef int k, j, place
        cdef Py_ssize_t size
        cdef double root
        if not self.factor_fronts(1e-14):
            return False
        for k in range(self.parents.shape[0]):
            size = self.front_starts[k + 1] - self.front_starts[k]
            for j in range(self.pivots[k + 1] - self.pivots[k]):
                root, place = self.panels[self.panel_starts[k] + j * (size + 1)], self.pivots[k] + j
                self.additions[place] = LEFT_OUT if root * root <= 1e-11 * self.diagonal[place] + 1e-29 else 0
        return True

    cdef bint factor_schur(self) noexcept nogil:
        self.knows_rank = self.knows_rank or self.leave_out_dependent_columns()
        if not (self.knows_rank and self.factor_fronts(2e-16)):
            return False
        if self.long_rows.shape[0]:
            with gil:
                return self.take_long_rows()
        return True

    cdef bint take_long_rows(self) noexcept:
        """By Woodbury's formula."""
        self.long_parts = np.zeros((self.long_rows.shape[0], self.m))
        cdef double[:, ::1] parts = self.long_parts
        cdef int k, e, row
        for k in range(self.long_rows.shape[0]):
            row = self.long_rows[k]
            for e in range(self.starts[row] + (self.columns[self.starts[row]] == 0), self.starts[row + 1]):
                parts[k, self.places[self.columns[e] - 1]] = self.values[e] * self.row_weight(row) ** 0.5
            self.solve_forward(&parts[k, 0])
        try:
            self.long_inverse = np.linalg.inv(np.eye(parts.shape[0]) + self.long_parts @ self.long_parts.T)
        except np.linalg.LinAlgError:
            return False
        return True

    cdef void solve_forward(self, double* vector) noexcept nogil:
        cdef int k, j, i, size
        cdef const int* members
        cdef const double* column
        cdef double value
        for k in range(self.parents.shape[0]):
            members, size = &self.members[self.front_starts[k]], self.front_starts[k + 1] - self.front_starts[k]
            for j in range(self.pivots[k + 1] - self.pivots[k]):
                column = &self.panels[self.panel_starts[k] + <Py_ssize_t> j * size]
                value = vector[members[j]] = vector[members[j]] / column[j]
                for i in range(j + 1, size):
                    vector[members[i]] -= value * column[i]

    cdef void solve_backward(self, double* vector) noexcept nogil:
        cdef int k, j, i, size
        cdef const int* members
        cdef const double* column
        cdef double value
        for k in range(self.parents.shape[0] - 1, -1, -1):
            members, size = &self.members[self.front_starts[k]], self.front_starts[k + 1] - self.front_starts[k]
            for j in range(self.pivots[k + 1] - self.pivots[k] - 1, -1, -1):
                column, value = &self.panels[self.panel_starts[k] + <Py_ssize_t> j * size], vector[members[j]]
                for i in range(j + 1, size):
                    value -= column[i] * vector[members[i]]
                vector[members[j]] = value / column[j]

    cdef void solve_schur(self, double* vector) noexcept nogil:
        cdef int j
        for j in range(self.m):
            self.side[self.places[j]] = vector[j + 1] - self.cost[j + 1]
        self.solve_forward(&self.side[0])
        if self.long_rows.shape[0]:
            with gil:
                side = np.asarray(self.side)
                side -= self.long_inverse @ (self.long_parts @ side) @ self.long_parts
        self.solve_backward(&self.side[0])
        vector[0] = 0
        for j in range(self.m):
            vector[j + 1] = self.side[self.places[j]]

    cdef double penalty_at(self, double mu) noexcept nogil:
        """The factor's rounding errors grow with it, and fall on the dual equations, which the bound needs."""
        return min(1 / mu, 1e8)

    cdef void refine(self) noexcept nogil:
        with gil:
            dx, dY = np.asarray(<double[:self.m + 1]> self.dx), np.asarray(<double[:self.rows]> self.dY)
            residual = self.pull(dY) - np.asarray(<double[:self.m + 1]> self.cost)
            lower_residual(residual, self.step_for, dx, dY, 0.01 * self.mu * self.order)
        self.apply(self.dx, self.dX)

    cdef pull(self, const double[::1] Y):
        result = np.empty(self.m + 1)
        cdef double[::1] pulled = result
        self.apply_transposed(&Y[0], &pulled[0])
        pulled[0] = 0
        return result

    def step_for(self, residual):
        """A change of x that should cancel the residual, and what it does to Y and to the residual."""
        result = residual + np.asarray(<double[:self.m + 1]> self.cost), np.zeros(self.rows)
        cdef double[::1] dx = result[0], dY = result[1]
        self.solve_schur(&dx[0])
        self.apply(&dx[0], self.aim)
        self.subtract_scaled(self.aim, NULL, &dY[0])
        return *result, self.pull(dY)


cdef inline void add_pairs(const Entry* one, const Entry* other, const Entry* end, const double* inverse,
                           const double* dual, int n, const int* positions, double* line) noexcept nogil:
    cdef const double* inverse_a = inverse + one.a * n
    cdef const double* inverse_b = inverse + one.b * n
    cdef const double* dual_a = dual + one.a * n
    cdef const double* dual_b = dual + one.b * n
    while other < end:
        line[positions[other.variable]] += one.value * other.value * (
            inverse_b[other.a] * dual_a[other.b] + inverse_b[other.b] * dual_a[other.a]
            + inverse_a[other.a] * dual_b[other.b] + inverse_a[other.b] * dual_b[other.a]
        )
        other += 1
