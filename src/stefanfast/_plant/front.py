"""The front as a line of edges, and its geometry at any position."""

from statistics import median

import numpy as np

from stefanfast._arrays import Floats, Indices, summed
from stefanfast._mesh import Mesh
from stefanfast._mesh.plane import arc_length, edge_lengths, normalised


class Front:
    """Numbers the front's nodes from 0, piece after piece. A mesh of one phase has none.

    The methods take `corners`, the positions of those nodes, shaped (front nodes, 2).

    Attributes
    ----------
    nodes
        The mesh node of each front node.
    pieces
        For each piece, its front nodes in order and whether it is closed.
    edges
        Pairs of front nodes, with the liquid on the left.
    ends
        The front nodes that lie on a wall.
    """

    def __init__(self, mesh: Mesh, axisymmetric: bool) -> None:
        self.axisymmetric = axisymmetric
        self.nodes = np.concatenate([np.empty(0, np.int64), *(p.nodes for p in mesh.front)])
        self.pieces: list[tuple[Indices, bool]] = []
        edges, ends, first = [np.empty((0, 2), np.int64)], [], 0
        for piece in mesh.front:
            own = first + np.arange(len(piece.nodes))
            pairs = np.column_stack([own, np.roll(own, -1)])
            edges.append(pairs if piece.closed else pairs[:-1])
            ends += [] if piece.closed else [own[0], own[-1]]
            self.pieces.append((own, piece.closed))
            first += len(own)
        self.edges = np.concatenate(edges)
        self.ends = np.array(ends, dtype=np.int64)

    def edge_normals(self, corners: Floats) -> Floats:
        """From solid to liquid, and as long as the edges."""
        along = corners[self.edges[:, 1]] - corners[self.edges[:, 0]]
        return np.column_stack([-along[:, 1], along[:, 0]])

    def normals(self, corners: Floats) -> Floats:
        """Unit normals at the nodes, from solid to liquid."""
        total = np.zeros_like(corners)
        for end in self.edges.T:
            total[end] += self.edge_normals(corners)
        return normalised(total)

    def arc_lengths(self, corners: Floats, piece: Indices, closed: bool) -> tuple[Floats, float]:
        """How far along a piece each of its nodes lies, and the length of the piece."""
        line = corners[np.append(piece, piece[0]) if closed else piece]
        along = arc_length(line)
        return along[: len(piece)], float(along[-1])

    def edge_masses(self, corners: Floats) -> Floats:
        """∫ φ_j φ_i over each edge, shaped (edges, 2, 2); by surface when axisymmetric."""
        radii = corners[self.edges, 0] if self.axisymmetric else np.ones(self.edges.shape)
        local = radii.sum(axis=1)[:, None, None] + 2 * radii[:, :, None] * np.eye(2)
        return local * edge_lengths(corners[self.edges])[:, None, None] / 12

    def weights(self, corners: Floats) -> Floats:
        """∫ φ_i for each node."""
        return summed(self.edges, self._shares(corners))

    def spacing(self, corners: Floats) -> float:
        """The length of a typical edge, or infinity if there is none."""
        lengths = edge_lengths(corners[self.edges])
        return median(lengths.tolist()) if len(lengths) else np.inf

    def mean_height(self, corners: Floats) -> Floats:
        """For one position of the front, or for each of a stack."""
        shares, heights = self._shares(corners), corners[..., self.edges, 1]
        return (shares * heights).sum(axis=(-2, -1)) / shares.sum(axis=(-2, -1))

    def _shares(self, corners: Floats) -> Floats:
        """∫ φ_i over each edge, for its two ends, and for each of a stack of positions."""
        x, y = (corners[..., self.edges, k] for k in range(2))
        lengths = np.hypot(x[..., 1:] - x[..., :1], y[..., 1:] - y[..., :1])
        radii = x if self.axisymmetric else np.ones(self.edges.shape)
        return lengths * (2 * radii + radii[..., ::-1]) / 6

    def size_gradient(self, corners: Floats) -> Floats:
        """The derivative of the front's length, or surface, by the position of each node."""
        along = corners[self.edges[:, 1]] - corners[self.edges[:, 0]]
        lengths = np.linalg.norm(along, axis=1, keepdims=True)
        radii = corners[self.edges, :1].mean(axis=1) if self.axisymmetric else 1.0
        widening = lengths * [0.5 * self.axisymmetric, 0.0]
        gradient = np.zeros_like(corners)
        gradient[self.edges[:, 0]] += widening - radii * along / lengths
        gradient[self.edges[:, 1]] += widening + radii * along / lengths
        return gradient
