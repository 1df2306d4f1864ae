# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""A sparse matrix times many columns. The sums stay in registers, where SciPy's go to memory."""

import numpy as np

from stefanfast._kernels.clones cimport cloned

cdef enum:
    W = 16  # the most columns that are summed together


def csr_times(
    const int[::1] starts, const int[::1] columns, const double[::1] values, const double[:, ::1] V
):
    """Return the product of a CSR matrix and some columns."""
    product = np.empty((starts.shape[0] - 1, V.shape[1]))
    cdef double[:, ::1] out = product
    with nogil:
        _times(&out[0, 0], out.shape[0], V.shape[1], &starts[0], &columns[0], &values[0], &V[0, 0])
    return product


cdef cloned _times(
    double *out, Py_ssize_t rows, Py_ssize_t width,
    const int *starts, const int *columns, const double *values, const double *V,
) noexcept nogil:
    # Each call has a constant size of block, for which the compiler unrolls it.
    if width >= W:
        _in_blocks(W, out, rows, width, starts, columns, values, V)
    elif width >= 8:
        _in_blocks(8, out, rows, width, starts, columns, values, V)
    elif width >= 4:
        _in_blocks(4, out, rows, width, starts, columns, values, V)
    else:
        _in_blocks(1, out, rows, width, starts, columns, values, V)


cdef inline void _in_blocks(
    Py_ssize_t size, double *out, Py_ssize_t rows, Py_ssize_t width,
    const int *starts, const int *columns, const double *values, const double *V,
) noexcept nogil:
    cdef double[W] total
    cdef const double *source
    cdef Py_ssize_t i, p, c, block, first
    for i in range(rows):
        for block in range((width + size - 1) // size):
            first = min(size * block, width - size)  # the last block overlaps the one before
            for c in range(size):
                total[c] = 0
            for p in range(starts[i], starts[i + 1]):
                source = V + width * columns[p] + first
                for c in range(size):
                    total[c] += values[p] * source[c]
            for c in range(size):
                out[width * i + first + c] = total[c]
