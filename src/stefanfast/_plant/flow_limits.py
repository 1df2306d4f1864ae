"""How thin the melt's boundary layers are, and which flows are beyond the model or the mesh."""

import math

import numpy as np

from stefanfast._arrays import Floats
from stefanfast._mesh.topology import signed_areas
from stefanfast._plant.melt import Melt
from stefanfast._plant.options import FLOW


def layer_thickness(melt: Melt, points: Floats, theta: Floats) -> float:
    """δ = H / Ra^¼ for the melt's height H. Infinite if nothing drives a flow."""
    acceleration = melt.acceleration(theta)
    if not acceleration:
        return math.inf
    return (melt.viscosity * melt.diffusivity * melt.height(points) / acceleration) ** 0.25


def flow_objection(melt: Melt, points: Floats, theta: Floats, A: Floats) -> str | None:
    """Why this flow cannot be trusted, if it cannot."""
    if not A.any():
        return None
    width = math.sqrt(signed_areas(points, melt.triangles).sum())
    reynolds = melt.fastest(points, A) * width / melt.viscosity
    if reynolds > FLOW.laminar:
        return (
            f"the melt's Reynolds number is {reynolds:,.0f}, and the laminar limit is "
            f"{FLOW.laminar:,.0f}. Such a flow is turbulent, which this model cannot follow"
        )
    if np.abs(A).max() < FLOW.felt * melt.diffusivity:
        return None
    depth = melt.lining_depth(points)
    thickness = layer_thickness(melt, points, theta)
    if depth > FLOW.deepest_lining * thickness:
        return (
            f"the mesh is too coarse for the flow, at a Reynolds number of {reynolds:,.0f}: its "
            f"boundary layers are {thickness:.2g} thick, and the triangles along the melt's walls "
            f"{depth:.2g}. Lower flow.wall_size, or leave it out and allow mesh.remesh"
        )
    if roughness(melt, points, A) > FLOW.roughest:
        return (
            f"the mesh is too coarse for the flow, at a Reynolds number of {reynolds:,.0f}: its "
            "eddies are as small as the triangles. Lower mesh.size"
        )
    return None


def roughness(melt: Melt, points: Floats, A: Floats) -> float:
    """The flow's rms wave number times the size of the triangles. It is about 2 for noise."""
    omega, shares = melt.vorticity(points, A, melt.triangles)
    inner = np.flatnonzero((shares != 0) & (A != 0))
    circulation = omega[inner] / shares[inner]
    radii = points[inner, 0] if melt.rings else 1.0
    energy = A[inner] @ circulation
    return math.sqrt((circulation**2 / radii).sum() / energy) if energy > 0 else 0.0
