# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The factors of `sparse_lu.pyx` in single precision, for iterations that correct their own error.

They are cut into blocks of 4 × 4, and a solve is one list of updates x[target] -= block x[source]:
those of L, then those of D, then those of U. That needs no branch, and four numbers fill a vector
register of any processor.
"""

from libc.math cimport fabs

import numpy as np

from stefanfast._kernels.clones cimport cloned

cdef enum:
    W = 4

# Products with smaller entries could be subnormal, and some processors take long over those.
cdef double NEGLIGIBLE = 1e-12


cdef class RoundedLU:
    """Solves for one vector at a time. It must not serve two threads at once."""

    cdef const int[::1] places
    cdef const double[::1] before, after
    cdef float[:, :, ::1] blocks  # each column by column
    cdef int[:, ::1] pairs  # the first unknown of each block's target and source
    cdef float[::1] x
    cdef Py_ssize_t count

    def __init__(self, panels, const double[:, :, ::1] entries, scales):
        """`scales` multiply the right-hand side and the solution."""
        cdef const int[::1] starts = panels.starts, rows = panels.rows
        cdef const int[:, ::1] updates = panels.updates
        cdef Py_ssize_t size = starts.shape[0] - 1, panel, p, k, j
        self.places = panels.places
        self.before, self.after = scales
        self.blocks = _aligned_zeros(2 * updates.shape[0] + size)
        self.pairs = np.empty((self.blocks.shape[0], 2), np.intc)
        self.x = np.zeros(W * size, np.float32)
        for panel in range(size):
            p = starts[panel] + W
            while p < starts[panel + 1]:
                p = self._add(&entries[0, 0, 0], &rows[0], panel, p, starts[panel + 1], False)
        for panel in range(size):
            for k in range(W):
                for j in range(W):
                    self.blocks[self.count, k, j] = (k == j) - entries[1, starts[panel] + k, j]
            self.pairs[self.count, 0] = self.pairs[self.count, 1] = W * panel
            self.count += 1
        for k in range(updates.shape[0] - 1, -1, -1):
            panel, p = updates[k, 0], updates[k, 1]
            self._add(&entries[1, 0, 0], &rows[0], panel, p, starts[panel + 1], True)

    cdef Py_ssize_t _add(
        self, const double *entries, const int *rows, Py_ssize_t panel, Py_ssize_t p,
        Py_ssize_t stop, bint upper,
    ) noexcept:
        """Add the block of a panel that starts at its row p. Return the row after it."""
        cdef float *block = &self.blocks[self.count, 0, 0]
        cdef Py_ssize_t other = rows[p] // W, j
        cdef Py_ssize_t across = 1 if upper else W, down = W if upper else 1
        while p < stop and rows[p] // W == other:
            for j in range(W):
                if fabs(entries[W * p + j]) > NEGLIGIBLE:
                    block[down * (rows[p] % W) + across * j] = entries[W * p + j]
            p += 1
        self.pairs[self.count, <int> upper] = W * other
        self.pairs[self.count, 1 - upper] = W * panel
        self.count += 1
        return p

    def __call__(self, const double[::1] side):
        cdef Py_ssize_t size = self.places.shape[0], i
        if side.shape[0] != size:
            raise ValueError("the right-hand side does not fit the factors")
        solution = np.empty(size)
        cdef double[::1] out = solution
        cdef const int *places = &self.places[0]
        cdef const double *scales = &self.before[0]
        cdef float *x = &self.x[0]
        with nogil:
            for i in range(self.x.shape[0]):
                x[i] = 0
            for i in range(size):
                x[places[i]] = side[i] * scales[i]
            _update(x, &self.blocks[0, 0, 0], &self.pairs[0, 0], self.count)
            scales = &self.after[0]
            for i in range(size):
                out[i] = x[places[i]] * scales[i]
        return solution


cdef _aligned_zeros(Py_ssize_t count):
    """Blocks that fill one cache line each."""
    flat = np.zeros(W * W * (count + 1), np.float32)
    return flat[-flat.ctypes.data % 64 // 4 :][: W * W * count].reshape(count, W, W)


cdef cloned _update(
    float *x, const float *block, const int *pairs, Py_ssize_t count
) noexcept nogil:
    cdef float[W] source, total
    cdef float *target
    cdef Py_ssize_t k, i
    for k in range(count):
        target = x + pairs[2 * k]
        for i in range(W):
            source[i] = x[<Py_ssize_t> pairs[2 * k + 1] + i]
        for i in range(W):
            total[i] = target[i] - (
                (block[i] * source[0] + block[W + i] * source[1])
                + (block[2 * W + i] * source[2] + block[3 * W + i] * source[3])
            )
        for i in range(W):
            target[i] = total[i]
        block += W * W
