# cython: language_level=3, boundscheck=False, wraparound=False
"""One PARDISO handle, called through an entry point that was loaded at run time."""

from libc.stdint cimport uintptr_t

import numpy as np

ctypedef void (*Entry)(
    void *pt, const int *maxfct, const int *mnum, const int *mtype, const int *phase,
    const int *n, const void *a, const int *ia, const int *ja, int *perm, const int *nrhs,
    int *iparm, const int *msglvl, void *b, void *x, int *error,
) noexcept nogil

ctypedef fused Scalar:
    double
    double complex

cdef enum:
    ANALYSE = 11
    FACTOR = 22
    SOLVE = 33
    RELEASE = -1
    REAL_UNSYMMETRIC = 11
    COMPLEX_UNSYMMETRIC = 13
    OUT_OF_MEMORY = -2


cdef class Pardiso:
    """The factors of square CSR matrices that share one sorted pattern.

    A handle must not be used by two threads at once. With `matching`, large entries are moved to
    the diagonal first; that depends on the values, so the analysis is then repeated each time.
    """

    cdef Entry entry
    cdef void *handle[64]
    cdef int iparm[64]
    cdef int kind, size
    cdef bint matching, analysed
    cdef const int[::1] indptr, indices
    cdef int[::1] permutation
    # PARDISO reads the values again when it refines a solution, and MKL 2024 factors whatever lies
    # at the address that it analysed. So the handle has one copy of them, which never moves.
    cdef object values
    cdef const void *values_address

    def __cinit__(
        self, uintptr_t entry, const int[::1] indptr, const int[::1] indices,
        bint is_complex, bint matching,
    ):
        self.entry = <Entry> entry
        self.indptr, self.indices = indptr, indices
        self.size = indptr.shape[0] - 1
        self.kind = COMPLEX_UNSYMMETRIC if is_complex else REAL_UNSYMMETRIC
        self.matching = matching
        self.iparm[0] = 1  # every setting is given here; those not named are zero
        self.iparm[1] = 2  # nested dissection
        self.iparm[9] = 13  # pivots below 1e-13 are perturbed
        self.iparm[10] = self.iparm[12] = matching
        # The two-level factorisation is faster, and solves for blocks three times as fast, but
        # does not go with matching. Its variant 10 crashes under MKL's GNU threading layer.
        self.iparm[23] = not matching
        self.iparm[34] = 1  # indices count from zero

    def __dealloc__(self):
        if self.analysed:
            self.call(RELEASE, 1, NULL, NULL)

    def order(self):
        """Return the unknowns in the order of elimination that keeps the factors sparse, or None.

        The handle serves nothing else afterwards.
        """
        cdef const double[::1] ones = np.ones(2 * self.indices.shape[0])
        self.values_address, self.permutation = &ones[0], np.empty(self.size, np.intc)
        self.iparm[4], self.analysed = 2, True
        return None if self.run(ANALYSE, 1, NULL, NULL) else np.asarray(self.permutation)

    def factor(self, const Scalar[::1] values):
        """Factor the matrix with these values, and return whether no pivot was perturbed."""
        self.require_kind(Scalar is not double)
        if values.shape[0] != self.indices.shape[0]:
            raise ValueError("the values do not fit the pattern")
        if self.values is None:
            self.values = np.empty(values.shape[0], float if Scalar is double else complex)
        cdef Scalar[::1] kept = self.values
        kept[:] = values
        self.values_address = &kept[0]
        if self.matching and self.analysed:
            self.run(RELEASE, 1, NULL, NULL)
        if self.matching or not self.analysed:
            self.analysed = True
            if self.run(ANALYSE, 1, NULL, NULL):
                return False
        return self.run(FACTOR, 1, NULL, NULL) == 0 and self.iparm[13] == 0

    def solve(self, Scalar[:, ::1] sides, bint transpose):
        """Return the solution for each row of `sides`, with the matrix or its plain transpose."""
        self.require_kind(Scalar is not double)
        if self.values is None or sides.shape[1] != self.size:
            raise ValueError("there are no factors that fit these right-hand sides")
        solutions = np.empty((sides.shape[0], self.size), float if Scalar is double else complex)
        cdef Scalar[:, ::1] view = solutions
        self.iparm[11] = 2 if transpose else 0
        error = self.run(SOLVE, sides.shape[0], &sides[0, 0], &view[0, 0])
        self.iparm[11] = 0
        if error:
            raise RuntimeError(f"PARDISO could not solve: error {error}")
        return solutions

    cdef require_kind(self, bint is_complex):
        if is_complex != (self.kind == COMPLEX_UNSYMMETRIC):
            raise TypeError("real and complex values cannot be mixed on one handle")

    cdef int run(self, int phase, int count, void *sides, void *solutions) except? -99:
        cdef int error
        with nogil:
            error = self.call(phase, count, sides, solutions)
        if error == OUT_OF_MEMORY:
            raise MemoryError("PARDISO ran out of memory")
        return error

    cdef int call(self, int phase, int count, void *sides, void *solutions) noexcept nogil:
        cdef int one = 1, quiet = 0, error = 0, unused = 0
        cdef const int *indptr = NULL
        cdef const int *indices = NULL
        cdef int *permutation = &unused
        # The arrays may be gone already when a handle is collected; a release does not read them.
        if phase != RELEASE:
            indptr, indices = &self.indptr[0], &self.indices[0]
            if self.iparm[4]:
                permutation = &self.permutation[0]
        self.entry(
            self.handle, &one, &one, &self.kind, &phase, &self.size, self.values_address,
            indptr if indptr else &unused, indices if indices else &unused, permutation, &count,
            self.iparm, &quiet, sides, solutions, &error,
        )
        return error
