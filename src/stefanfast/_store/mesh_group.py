"""A mesh as a group of an HDF5 file. What a plain mesh does not have is left out."""

import h5py

from stefanfast._mesh import FrontPiece, Mesh
from stefanfast._store.hdf5 import get_array, get_texts, put, put_fields, texts


def put_mesh(parent: h5py.Group, mesh: Mesh, name: str = "mesh") -> None:
    """Only the case's own mesh keeps the one that it was cut from, which all later ones share."""
    group = parent.create_group(name)
    group.attrs["mesher"] = mesh.mesher
    put_fields(
        group,
        mesh,
        "points",
        "triangles",
        "solid",
        "boundary",
        "warnings",
        "tangents",
        "temperature",
        "originals",
    )
    put(group, part_names=texts(mesh.parts), front_closed=[piece.closed for piece in mesh.front])
    for index, edges in enumerate(mesh.parts.values()):
        group[f"parts/{index}"] = edges
    for index, piece in enumerate(mesh.front):
        group[f"front/{index}"] = piece.nodes
    if mesh.regions:
        put(group, region_names=texts(mesh.regions), region=mesh.labels)
    if mesh.portions:
        put(group, portion_names=texts(mesh.portions))
    for index, rows in enumerate(mesh.portions.values()):
        group[f"portions/{index}"] = rows
    if mesh.fields:
        put(group, field_names=texts(mesh.fields), fields=list(mesh.fields.values()))

    if mesh.layered:
        group.attrs["layered"] = True
    if mesh.trimmed:
        group.attrs["trimmed"] = True
    if mesh.drawn is not None and name == "mesh":
        put_mesh(group, mesh.drawn, "drawn")


def get_mesh(parent: h5py.Group, name: str = "mesh") -> Mesh:
    group = parent[name]
    points = get_array(group, "points", None, 2)
    triangles = get_array(group, "triangles", None, 3)
    if triangles.min() < 0 or triangles.max() >= len(points):
        raise ValueError(f"{group.name}/triangles names vertices that do not exist")
    regions = {}
    if "region" in group:
        labels = get_array(group, "region", len(triangles))
        names = get_texts(group, "region_names")
        regions = {
            region: (labels == label).nonzero()[0] for label, region in enumerate(names, start=1)
        }
    portions = get_texts(group, "portion_names") if "portion_names" in group else ()
    fields = {}
    if "fields" in group:
        values = get_array(group, "fields", None, len(points))
        fields = dict(zip(get_texts(group, "field_names"), values, strict=True))
    return Mesh(
        points=points,
        triangles=triangles,
        solid=get_array(group, "solid", len(triangles)),
        boundary=get_array(group, "boundary", None, 2),
        parts={
            part: get_array(group, f"parts/{index}", None)
            for index, part in enumerate(get_texts(group, "part_names"))
        },
        front=tuple(
            FrontPiece(get_array(group, f"front/{index}", None), bool(closed))
            for index, closed in enumerate(get_array(group, "front_closed", None))
        ),
        mesher=group.attrs["mesher"],
        warnings=get_texts(group, "warnings"),
        regions=regions,
        portions={
            portion: get_array(group, f"portions/{index}", None)
            for index, portion in enumerate(portions)
        },
        drawn=get_mesh(group, "drawn") if name == "mesh" and "drawn" in group else None,
        tangents=get_array(group, "tangents", *points.shape) if "tangents" in group else None,
        temperature=get_array(group, "temperature", len(points))
        if "temperature" in group
        else None,
        originals=get_array(group, "originals", len(points)) if "originals" in group else None,
        fields=fields,
        layered=bool(group.attrs.get("layered", False)),
        trimmed=bool(group.attrs.get("trimmed", False)),
    )
