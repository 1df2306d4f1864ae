"""Formats that are not read, each with a way to one that is."""

import re

_GEOMETRY = "is a geometry with no mesh. Mesh it with `gmsh -2` first"
_MESHIO = "Convert it with `meshio convert FILE mesh.vtu`"

# A pattern for the file's name, one for its first bytes, and the advice.
_FOREIGN = (
    (r"\.(geo|geo_unrolled|step|stp|iges|igs|brep)$", rb"", _GEOMETRY),
    (
        r"\.(mphtxt|mphbin|mph)$",
        rb"",
        "is in a format of COMSOL's, which is not read. In COMSOL, export the mesh as a NASTRAN "
        "file (.nas), with the boundary elements and the geometric entity information",
    ),
    (
        r"^mesh\.(header|nodes|elements|boundary|names)$",
        rb"",
        "is an Elmer mesh, which is not read. Take the Gmsh file that it was made from, or convert "
        "its folder to one with `ElmerGrid 2 4 FOLDER`",
    ),
    (
        r"\.msh$",
        rb"\s*\(\d",
        "is a Fluent mesh, which is not read, and not a Gmsh mesh. Export it for Abaqus or Nastran",
    ),
    (
        r"\.msh$",
        rb"\s*\d+ +\d+ +\d+\s*\n",
        'is in FreeFEM\'s own format, and not a Gmsh mesh. Write it with savemesh(Th, "NAME.mesh")',
    ),
    (r"", rb"\$NOD\s", "is in Gmsh format 1: save it again from Gmsh in format 4.1 or 2.2"),
    (r"", rb"MFEM ", "is in MFEM's own format, which is not read. Write it with Mesh::PrintVTK"),
    (
        r"\.(pvtu|pvd|vtm)$",
        rb"",
        "only lists other VTK files. Name one of those, or join them in ParaView with Merge Blocks "
        "and save a .vtu file",
    ),
    (r"\.(h5|hdf5)$", rb"", "holds only arrays. Name the .xdmf file that describes them"),
    (r"\.(cae|odb)$", rb"", "is a database of Abaqus. In Abaqus/CAE, write an input file (.inp)"),
    (r"\.(e|exo|ex2)$", rb"", "is an Exodus file, which is not read. Export it for Abaqus (.inp)"),
    (r"\.su2$", rb"", f"is an SU2 mesh, which is not read. {_MESHIO}"),
)


def advice(name: str, content: bytes) -> str | None:
    """Return what a file is and how to convert it, if it is in a known format with no reader."""
    for name_pattern, start, remedy in _FOREIGN:
        if re.search(name_pattern, name) and re.match(start, content[:200]):
            return remedy
    return None
