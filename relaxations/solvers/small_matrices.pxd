# Dense symmetric matrices of a few dozen rows, where calling LAPACK costs more than the arithmetic.
# "Packed" is the lower triangle row by row.

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dgemm


cdef inline int packed_size(int size) noexcept nogil:
    return size * (size + 1) // 2


cdef inline void unpack(const double* packed, int size, double* full) noexcept nogil:
    cdef int a, b
    for a in range(size):
        for b in range(a + 1):
            full[a * size + b] = full[b * size + a] = packed[b]
        packed += a + 1


cdef inline void multiply(double* left, double* right, int size, double* out) noexcept nogil:
    cdef int a, b, k
    cdef double one = 1, zero = 0, total
    if size > 4:
        dgemm(b"N", b"N", &size, &size, &size, &one, right, &size, left, &size, &zero, out, &size)
        return
    for a in range(size):
        for b in range(size):
            total = 0
            for k in range(size):
                total += left[a * size + k] * right[k * size + b]
            out[a * size + b] = total


cdef inline bint cholesky(const double* packed, const double* change, double step, int size,
                          double* upper) noexcept nogil:
    # Factors packed + step * change as U'U, with the reciprocals of U's diagonal; False if it is not definite.
    cdef int a, b, k
    cdef double factor
    cdef double* row
    for a in range(size):
        for b in range(a + 1):
            upper[b * size + a] = packed[b] + step * change[b]
        packed += a + 1
        change += a + 1
    for k in range(size):
        row = upper + k * size
        if not row[k] > 0:
            return False
        factor = row[k] = 1 / sqrt(row[k])
        for b in range(k + 1, size):
            row[b] *= factor
        for a in range(k + 1, size):
            factor = row[a]
            for b in range(a, size):
                upper[a * size + b] -= factor * row[b]
    return True


cdef inline void inverse_from(const double* upper, int size, double* out) noexcept nogil:
    # Solves U out = inverse(U') from the last row up, using the symmetry of the result.
    cdef int a, b, k
    cdef double total
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            out[a * size + b] = 0
        for k in range(a + 1, size):
            total = upper[a * size + k] * upper[a * size + a]
            for b in range(a + 1, size):
                out[a * size + b] -= total * out[k * size + b]
        total = upper[a * size + a]
        for b in range(a + 1, size):
            out[b * size + a] = out[a * size + b]
            total -= upper[a * size + b] * out[a * size + b]
        out[a * size + a] = total * upper[a * size + a]
