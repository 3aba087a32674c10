cdef struct Entry:
    # A nonzero of some F_i in a block, halved on the diagonal.
    int a
    int b
    int variable
    double value


cdef class InteriorPoint:
    cdef const int[::1] starts, columns, sizes
    cdef const double[::1] values, lower, upper
    cdef object memory
    cdef int m, rows, equalities, linear, blocks
    cdef double scale, constant, order, mu, penalty, spared, mismatch_left
    # By column:
    cdef double *cost
    cdef double *x
    cdef double *dx
    cdef double *pulled
    # By row:
    cdef double *X
    cdef double *Y
    cdef double *dX
    cdef double *dY
    cdef double *mismatch
    cdef double *aim
    cdef double *copies
    # Full matrices:
    cdef double *inverses
    cdef double *duals
    cdef double *schur
    cdef double *spare
    cdef Entry *entries

    cdef void start(self) noexcept nogil
    cdef void apply(self, const double* x, double* out) noexcept nogil
    cdef void apply_transposed(self, const double* Y, double* out) noexcept nogil
    cdef double least_on_box(self, double objective_weight) noexcept nogil
    cdef bint invert_blocks(self) noexcept nogil
    cdef void build_schur(self) noexcept nogil
    cdef bint factor_schur(self) noexcept nogil
    cdef void subtract_scaled(self, const double* change, const double* duals, double* out) noexcept nogil
    cdef void aim_at(self, double target) noexcept nogil
    cdef void solve_schur(self, double* vector) noexcept nogil
    cdef void find_direction(self, bint refine) noexcept nogil
    cdef void refine(self) noexcept nogil
    cdef double longest_step(self, const double* at, const double* change, double limit) noexcept nogil
    cdef double mean_product(self, double primal_step, double dual_step) noexcept nogil
    cdef double penalty_at(self, double mu) noexcept nogil
    cdef double spare_mismatch(self, double mu) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef double measure_mismatch(self) noexcept nogil
