"""Systems of any size that are unlike a Stefan problem."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from stefanfast.riccati import LinearSystem


def tridiagonal(n, below, middle, above):
    values = [float(below), float(middle), float(above)]
    return sparse.diags_array(values, offsets=[-1, 0, 1], shape=(n, n), format="csr")


def patches(n, *places):
    """Return a column for each place in [0, 1], which is one on a tenth of the states."""
    columns = np.zeros((n, len(places)))
    for column, place in zip(columns.T, places, strict=True):
        first = round(0.9 * place * (n - 1))
        column[first : first + max(1, n // 10)] = 1
    return columns


def rod(n, speed=0.0, growth=0.0):
    """Linear finite elements for convection, diffusion and reaction."""
    h = 1 / (n + 1)
    E = tridiagonal(n, 1, 4, 1) * h / 6
    A = tridiagonal(n, 1, -2, 1) / h + speed * tridiagonal(n, 1, 0, -1) / 2 + growth * E
    return LinearSystem(A, h * patches(n, 0.1, 0.4), 10 * h * patches(n, 0.6, 0.9).T, E)


def convection(n):
    """Upwind differences at a cell Péclet number of 20, with no mass matrix."""
    A = n * tridiagonal(n, 1.05, -1.1, 0.05)
    return LinearSystem(A, patches(n, 0.0), patches(n, 0.7).T / n)


def unstable(n):
    return rod(n, growth=12.5)


def springs(n):
    """A lightly damped chain of masses, in positions and velocities."""
    half = n // 2
    stiffness, identity = 400 * tridiagonal(half, -1, 2, -1), sparse.eye_array(half)
    A = sparse.block_array([[None, identity], [-stiffness, -0.01 * identity]], format="csr")
    none = np.zeros((half, 1))
    return LinearSystem(A, np.r_[none, patches(half, 0.2)], np.r_[patches(half, 0.35), none].T)


def oscillators(n):
    """Barely damped modes whose frequencies span two decades."""
    blocks = [[[-1e-3 * w, w], [-w, -1e-3 * w]] for w in np.geomspace(1, 100, n // 2)]
    random = np.random.default_rng(0)
    A = sparse.block_diag(blocks, format="csr")
    return LinearSystem(A, random.standard_normal((n, 2)), random.standard_normal((1, n)))


def shuffled(n):
    """A rod whose equations are in another order and of either sign, so that E is indefinite."""
    random = np.random.default_rng(0)
    mix = sparse.diags_array(random.choice([-1.0, 1.0], n), format="csr")[random.permutation(n)]
    plain = rod(n, speed=5)
    return replace(plain, A=mix @ plain.A, B=mix @ plain.B, E=mix @ plain.E)


def redundant(n):
    """A rod with repeated and zero outputs, and an input that does nothing."""
    plain = rod(n)
    return replace(plain, B=np.c_[plain.B, np.zeros(n)], C=np.r_[plain.C, plain.C, [np.zeros(n)]])


def moving(n):
    """A rod that stretches, with an input that wanders."""
    plain, x = rod(n), np.linspace(0, 1, n)
    return LinearSystem(
        A=lambda t: plain.A / (1 + t),
        B=lambda t: np.exp(-50 * (x[:, None] - 0.2 - 0.5 * t) ** 2) / n,
        C=plain.C,
        E=lambda t: plain.E * (1 + t),
        dE=plain.E,
    )


def constrained(n, *, changing_rows=2, through="inputs"):
    """A rod coupled to an elliptic equation, which feels the rod in its first two rows only."""
    plain, k = rod(n), max(4, n // 3)
    A12 = sparse.eye_array(n, k) / n
    A21 = sparse.csr_array(np.r_[patches(n, 0.3, 0.5).T, np.zeros((k - 2, n))])
    changing = sparse.diags_array((np.arange(k) < changing_rows).astype(float))

    def A(t):
        A22 = tridiagonal(k, 1, -2.1, 1) - t * changing
        return sparse.block_array([[plain.A, A12], [(1 + t) * A21, A22]])

    B2, C2 = np.full((k, 2), through == "inputs"), np.full((2, k), through == "outputs")
    E = sparse.block_diag([plain.E, sparse.csr_array((k, k))])
    return LinearSystem(A, np.r_[plain.B, B2 / n], np.c_[plain.C, C2 / n], E)


def dense(moving_system):
    """The same with dense A and E, which the dense answers evaluate far faster."""
    A, E, dE = moving_system.A(0).toarray(), moving_system.E(0).toarray(), moving_system.dE
    return replace(moving_system, A=lambda t: A / (1 + t), E=lambda t: E * (1 + t), dE=dE.toarray())


def in_other_units(system, units):
    """Return the constant system for the state x / units. Its gains are K units."""
    D, inverse = sparse.diags_array(units), sparse.diags_array(1 / units)
    E = None if system.E is None else inverse @ system.E @ D
    return LinearSystem(inverse @ system.A @ D, inverse @ system.B, system.C @ D, E)


UNLIKE_OURS = [
    rod,
    convection,
    unstable,
    springs,
    oscillators,
    shuffled,
    redundant,
    moving,
    constrained,
]
