"""Fills a `Template` with one box's numbers, and reads answers back in the program's terms.

Dropping a row or a column's bounds only weakens a relaxation, so those decisions use plain floating point.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, frexp, ldexp

from relaxations.interval cimport sum_error, tiny, unit_roundoff

from relaxations.corrector.factor import dual_of
from relaxations.identity import KINDS, Factor, Identity
from relaxations.sdp.data import Sdp

cdef int CODES = KINDS, ROW = Factor.ROW, FIRST_VARIABLE_KIND = Factor.ABOVE_LOWER


cdef class Refiller:
    cdef const int[:, ::1] products, terms, objective, column_variables, basis_codes
    cdef const int[::1] parents, term_starts, block_sizes, block_columns, basis_columns
    cdef int equalities, cutoff_row
    cdef bint has_objective

    def __init__(self, template):
        self.products, self.parents = template.products, template.parents
        self.terms, self.term_starts = template.terms, template.term_starts
        self.equalities, self.cutoff_row = template.equalities, template.cutoff_row
        self.column_variables, self.basis_codes = template.column_variables, template.basis_codes
        self.block_sizes, self.block_columns = template.block_sizes, template.block_columns
        self.basis_columns = template.basis_columns
        self.has_objective = template.objective is not None
        if self.has_objective:
            self.objective = template.objective

    def refill(self, const double[::1] values, const double[::1] radii, lower, upper, bint with_cutoff):
        return Relaxation(self, values, radii, lower, upper, with_cutoff)


cdef class Relaxation:
    """The SDP of one box. Fixed and unbounded variables are left out, as are rows that are slack on the whole box.

    Its linear rows are products of the template, each scaled by a power of two, then plain ranges of columns.
    """
    cdef readonly object sdp, variables
    cdef readonly bint has_objective
    cdef Refiller template
    cdef const double[::1] lower, upper
    cdef int[::1] place, origins, starts, columns, row_origins, kept, basis_origins, sizes
    cdef double[::1] values, radii, scales, cost, cost_radii, least
    cdef int width, rows, product_rows, blocks, basis_count

    def __init__(self, Refiller template, const double[::1] slot_values, const double[::1] slot_radii,
                 lower, upper, bint with_cutoff):
        self.template, self.lower, self.upper = template, lower, upper
        cdef int columns = template.column_variables.shape[0], products = template.parents.shape[0]
        cdef int rows = products + 2 * columns + template.block_columns.shape[0] + 1
        cdef int entries = template.terms.shape[0] + 2 * rows, basis = template.basis_columns.shape[0]
        self.place = place = np.empty(2 * columns + 2 * products + 2 * basis, np.int32)
        self.origins, self.row_origins = self.place[columns:], self.place[2 * columns:]
        self.kept, self.basis_origins = self.row_origins[products:], self.row_origins[2 * products:]
        self.sizes = self.basis_origins[basis:]
        self.starts = starts = np.empty(rows, np.int32)
        self.columns = column_array = np.empty(entries, np.int32)
        self.values = values = np.empty(entries)
        self.radii = radii = np.empty(entries)
        self.cost = numbers = np.zeros(4 * columns + products)
        self.cost_radii, self.least, self.scales = self.cost[columns:], self.cost[2 * columns:], self.cost[4 * columns:]
        self.starts[0] = 0

        cdef int k, equalities = 0, linear, free = 0
        with nogil:
            self.choose_columns()
            self.has_objective = template.has_objective and self.fill_objective(&slot_values[0], &slot_radii[0])
            for k in range(products):
                self.kept[k] = (
                    (with_cutoff or k != template.cutoff_row) and self.is_wanted(k)
                    and self.add_product(k, &slot_values[0], &slot_radii[0])
                )
                equalities = self.rows if k < template.equalities else equalities
            self.product_rows = self.rows
            self.add_ranges()
            linear = self.rows
            self.add_blocks()
            for k in range(self.width):
                self.least[columns + k] = 1
                free += 0 < self.origins[k] <= self.lower.shape[0]
        entries = self.starts[self.rows]
        self.variables = place[columns + 1:columns + 1 + free] - 1
        self.sdp = Sdp(
            numbers[:self.width], numbers[columns:columns + self.width],
            starts[:self.rows + 1], column_array[:entries], values[:entries], radii[:entries],
            equalities, linear - equalities, place[len(place) - basis:len(place) - basis + self.blocks],
            numbers[2 * columns:2 * columns + self.width], numbers[3 * columns:3 * columns + self.width],
        )

    cdef inline bint is_free(self, int variable) noexcept nogil:
        return 0 < self.upper[variable] - self.lower[variable] < 1e300

    cdef void choose_columns(self) noexcept nogil:
        cdef int column, k, variable, unpaired
        for column in range(self.template.column_variables.shape[0]):
            self.place[column], unpaired = self.width, -1
            self.least[self.width] = 0 if column else 1
            for k in range(self.template.column_variables.shape[1]):
                variable = self.template.column_variables[column, k]
                if variable < 0:
                    break
                if not self.is_free(variable):
                    self.place[column] = -1
                if unpaired >= 0 and unpaired != variable:
                    self.least[self.width] = -1
                unpaired = -1 if unpaired == variable else variable
            if unpaired >= 0:  # only a product of even powers cannot be negative
                self.least[self.width] = -1
            if self.place[column] >= 0:
                self.origins[self.width] = column
                self.width += 1

    cdef bint fill_objective(self, const double* values, const double* radii) noexcept nogil:
        cdef int k, column, slot
        for k in range(self.template.objective.shape[0]):
            column, slot = self.place[self.template.objective[k, 0]], self.template.objective[k, 1]
            if column >= 0 and fabs(values[slot]) + radii[slot] < INFINITY:
                self.cost[column], self.cost_radii[column] = values[slot], radii[slot]
            elif values[slot] != 0 or radii[slot] != 0:
                for column in range(self.width):
                    self.cost[column] = self.cost_radii[column] = 0
                return False
        return True

    cdef bint is_wanted(self, int product) noexcept nogil:
        cdef int k, code
        for k in range(self.template.products.shape[1]):
            code = self.template.products[product, k]
            if code % CODES >= FIRST_VARIABLE_KIND and not self.is_free(code // CODES):
                return False
        return self.template.parents[product] < 0 or self.kept[self.template.parents[product]]

    cdef bint add_product(self, int product, const double* slot_values, const double* slot_radii) noexcept nogil:
        cdef int first = self.starts[self.rows], end = first, k, column, slot, exponent
        cdef double value, radius, total, largest = 0, noise = 0, least = 0, scale
        for k in range(self.template.term_starts[product], self.template.term_starts[product + 1]):
            column, slot = self.place[self.template.terms[k, 0]], self.template.terms[k, 1]
            if slot_values[slot] == 0 and slot_radii[slot] == 0:
                continue
            if column < 0:
                return False
            # Exact: the multiple is +-1, or a small integer on the slot that holds 1.
            value, radius = self.template.terms[k, 2] * slot_values[slot], slot_radii[slot]
            if end > first and self.columns[end - 1] == column:
                end -= 1
                total = value + self.values[end]
                radius += self.radii[end] + fabs(sum_error(value, self.values[end], total))
                radius *= 1 + 8 * unit_roundoff()
                value = total
            self.columns[end], self.values[end], self.radii[end] = column, value, radius
            end += 1
        for k in range(first, end):
            largest = max(largest, fabs(self.values[k]))
            noise += self.radii[k]
            least += self.values[k] * (self.least[self.columns[k]] if self.values[k] > 0 else 1)
        if not (largest > 4 * noise and 1e-100 < largest < 1e100 and least == least):
            return False
        if product >= self.template.equalities and least >= 0:
            return False
        frexp(largest, &exponent)
        scale = ldexp(1, 1 - exponent)
        for k in range(first, end):
            self.values[k] *= scale
            self.radii[k] = self.radii[k] * scale + tiny()  # scaling is exact but for underflow
        self.row_origins[self.rows], self.scales[self.rows] = product, scale
        self.rows += 1
        self.starts[self.rows] = end
        return True

    cdef void add_single(self, double constant, int column, double value) noexcept nogil:
        cdef int end = self.starts[self.rows]
        if constant:
            self.columns[end], self.values[end], self.radii[end] = 0, constant, 0
            end += 1
        self.columns[end], self.values[end], self.radii[end] = column, value, 0
        self.rows += 1
        self.starts[self.rows] = end + 1

    cdef void add_ranges(self) noexcept nogil:
        """Quadratic columns need none: McCormick rows or a block bound them."""
        cdef int column, k, degree
        for column in range(1, self.width):
            degree = 0
            for k in range(self.template.column_variables.shape[1]):
                degree += self.template.column_variables[self.origins[column], k] >= 0
            if degree != 2:
                self.add_single(-self.least[column], column, 1)
                self.add_single(1, column, -1)

    cdef void add_blocks(self) noexcept nogil:
        cdef int block, a, b, size, first, basis = 0, entry = 0
        for block in range(self.template.block_sizes.shape[0]):
            size, first = self.template.block_sizes[block], self.basis_count
            for a in range(size):
                if self.place[self.template.basis_columns[basis + a]] >= 0:
                    self.basis_origins[self.basis_count] = basis + a
                    self.basis_count += 1
            if self.basis_count - first < 2:
                self.basis_count = first
            else:
                self.sizes[self.blocks] = self.basis_count - first
                self.blocks += 1
            for a in range(first, self.basis_count):
                for b in range(first, a + 1):
                    self.add_single(0, self.place[self.template.block_columns[
                        entry + (self.basis_origins[a] - basis) * (self.basis_origins[a] - basis + 1) // 2
                        + self.basis_origins[b] - basis
                    ]], 1)
            basis += size
            entry += size * (size + 1) // 2

    def dual_of(self, Y):
        """Ranges get no weight: the corrector charges residuals to the same ranges, and learns the slopes."""
        dual = dual_of(self.sdp, Y)
        cdef double[::1] weights = dual.weights
        weights[self.product_rows:] = 0
        return dual

    def identity(self, dual, bint with_objective, double bound, shrinks):
        cdef const double[::1] weights = dual.weights
        cdef const int[::1] all_ranks = dual.ranks
        cdef int row, k, j, block, count = 0, blocks = 0, basis_count = 0, first = 0
        for row in range(self.product_rows):
            count += weights[row] != 0
        for block in range(self.blocks):
            blocks += all_ranks[block] > 0
            basis_count += self.sizes[block] if all_ranks[block] else 0
        result = Identity(
            with_objective, np.empty((count, self.template.products.shape[1]), np.int32), np.empty(count),
            np.empty((basis_count, self.template.basis_codes.shape[1]), np.int32), np.empty(blocks, np.int32),
            np.empty(blocks, np.int32), dual.vectors, bound, shrinks,
        )
        cdef int[:, ::1] products = result.products, basis = result.basis
        cdef int[::1] sizes = result.sizes, ranks = result.ranks
        cdef double[::1] unscaled = result.weights
        count = blocks = basis_count = 0
        for row in range(self.product_rows):
            if weights[row] != 0:
                for k in range(products.shape[1]):
                    products[count, k] = self.template.products[self.row_origins[row], k]
                unscaled[count] = weights[row] * self.scales[row]  # exact: both lie within 1e+-101
                count += 1
        for block in range(self.blocks):
            if all_ranks[block]:
                sizes[blocks], ranks[blocks] = self.sizes[block], all_ranks[block]
                blocks += 1
                for j in range(first, first + self.sizes[block]):
                    for k in range(basis.shape[1]):
                        basis[basis_count, k] = self.template.basis_codes[self.basis_origins[j], k]
                    basis_count += 1
            first += self.sizes[block]
        return result

    def point(self, const double[::1] x):
        """The first-order moments in the program's coordinates; what the SDP left out is put nearest to 0."""
        result = np.empty(self.lower.shape[0])
        cdef double[::1] point = result
        cdef int i
        for i in range(point.shape[0]):
            point[i] = 0
            if self.place[i + 1] >= 0:
                point[i] = self.lower[i] + 0.5 * (self.upper[i] - self.lower[i]) * (1 + x[self.place[i + 1]])
            point[i] = min(max(point[i], self.lower[i]), self.upper[i])
        return result

    def violation(self, const double[::1] x, const double[::1] Y):
        """By variable: how far its moments are from products, weighted by what the Lagrangian pays for them."""
        result = np.zeros(self.lower.shape[0])
        cdef double[::1] score = result, price = np.zeros(self.width)
        cdef int row, k, column, variable
        cdef double error, scale = 0
        for column in range(1, self.width):
            price[column] = fabs(self.cost[column])
            scale = max(scale, price[column])
        scale = 1e-4 * (scale or 1)  # rows without a multiplier still break ties
        for row in range(self.product_rows):
            if (self.template.products[self.row_origins[row], 0] % CODES == ROW
                    and self.template.parents[self.row_origins[row]] < 0):
                for k in range(self.starts[row], self.starts[row + 1]):
                    price[self.columns[k]] += (fabs(Y[row]) + scale) * fabs(self.values[k])
        for column in range(1, self.width):
            error = 1
            for k in range(self.template.column_variables.shape[1]):
                variable = self.template.column_variables[self.origins[column], k]
                if variable >= 0:
                    error *= x[self.place[variable + 1]]
            error = price[column] * fabs(x[column] - error)
            for k in range(self.template.column_variables.shape[1]):
                variable = self.template.column_variables[self.origins[column], k]
                if variable >= 0:
                    score[variable] += error
        return result
