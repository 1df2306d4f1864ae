"""Writes the files in written/, each with the program whose format it is.

    python -P tests/mesh/write_with_peers.py PROGRAM...

The programs are too large to install for every test. All files hold one bar, 0.5 wide and 1 high:
`solid` (1) below y = 0.5 and `liquid` (2) above, with the walls `bottom` (11) and `top` (12).
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

POINTS = np.array([(x, y, 0) for y in (0, 0.5, 1) for x in (0, 0.25, 0.5)])
# The nodes and the number of each cell.
CELLS = [
    *(((0, 1), 11), ((1, 2), 11), ((6, 7), 12), ((7, 8), 12)),
    *(((0, 1, 4), 1), ((0, 4, 3), 1), ((3, 4, 7), 2), ((3, 7, 6), 2)),
    *(((1, 2, 5, 4), 1), ((4, 5, 8, 7), 2)),
]


def netgen():
    """Netgen 6.2.2608, from netgen-mesher."""
    from netgen import geom2d, meshing, occ

    geometry = geom2d.SplineGeometry()
    corners = [(0, 0), (0.5, 0), (0.5, 0.5), (0.5, 1), (0, 1), (0, 0.5)]
    p = [geometry.AppendPoint(*corner) for corner in corners]
    walls = [("bottom", 1), ("side wall", 1), ("side wall", 2), ("top", 2), ("a", 2), ("a", 1)]
    for index, (name, domain) in enumerate(walls):
        geometry.Append(["line", p[index], p[(index + 1) % 6]], leftdomain=domain, bc=name)
    geometry.Append(["line", p[5], p[2]], leftdomain=2, rightdomain=1, bc="front")
    geometry.SetMaterial(1, "solid")
    geometry.SetMaterial(2, "liquid")
    geometry.GenerateMesh(maxh=0.3).Save("netgen-splines.vol.gz")
    geometry.GenerateMesh(maxh=0.3, quad_dominated=True).Save("netgen-quadrilaterals.vol")
    curved = geometry.GenerateMesh(maxh=0.5)
    curved.SecondOrder()
    curved.Save("netgen-second-order.vol")

    liquid, solid = (occ.WorkPlane().MoveTo(0, y).Rectangle(0.5, 0.5).Face() for y in (0.5, 0))
    solid.name, liquid.name = "solid", "liquid"
    solid.edges.Min(occ.Y).name, liquid.edges.Max(occ.Y).name = "bottom", "top"
    for dimension in (2, 3):
        shape = occ.OCCGeometry(occ.Glue([liquid, solid]), dim=dimension)
        mesh = shape.GenerateMesh(meshing.MeshingParameters(maxh=0.3))
        mesh.Save(path := Path(f"netgen-occ-{dimension}d.vol"))
        # What follows is the geometry, which is long and is not read.
        path.write_bytes(b"".join(path.read_bytes().partition(b"endmesh\n")[:2]))


def vtk():
    """VTK 9.7, which is also how ParaView saves."""
    import vtk
    from vtk.util.numpy_support import numpy_to_vtk

    grid, points = vtk.vtkUnstructuredGrid(), vtk.vtkPoints()
    points.SetData(numpy_to_vtk(POINTS, deep=True))
    points.GetData().GetRange(-1)  # This makes the legacy writer add METADATA.
    grid.SetPoints(points)
    for nodes, _ in CELLS:
        grid.InsertNextCell({2: 3, 3: 5, 4: 9}[len(nodes)], len(nodes), nodes)
    numbers = np.array([number for _, number in CELLS], dtype=np.int32)
    arrays = {"heat flux": np.ones((10, 3)), "ProcessId": numbers % 2, "Material Ids": numbers}
    for name, values in arrays.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        grid.GetCellData().AddArray(array)
    grid.GetCellData().SetActiveVectors("heat flux")
    note = vtk.vtkStringArray()
    note.SetName("note")
    note.InsertNextValue("a bar")
    grid.GetFieldData().AddArray(note)
    surface = vtk.vtkGeometryFilter()
    surface.SetInputData(grid)
    surface.Update()

    def write(writer, name, data=grid, **settings):
        writer.SetFileName(f"vtk-{name}")
        writer.SetInputData(data)
        for setting, value in settings.items():
            getattr(writer, f"Set{setting}")(value)
        writer.Write()

    for version in (42, 51):
        for kind, form in enumerate(("text", "binary"), 1):
            name = f"{version}-{form}.vtk"
            write(vtk.vtkUnstructuredGridWriter(), name, FileVersion=version, FileType=kind)
    write(vtk.vtkPolyDataWriter(), "polygons.vtk", surface.GetOutput())
    write(vtk.vtkXMLPolyDataWriter(), "polygons.vtp", surface.GetOutput())
    xml = vtk.vtkXMLUnstructuredGridWriter
    write(xml(), "appended.vtu")
    write(xml(), "text.vtu", DataMode=0)
    write(xml(), "inline.vtu", DataMode=1, CompressorType=0, ByteOrder=0)
    write(xml(), "raw.vtu", EncodeAppendedData=False, CompressorType=3, HeaderType=64)


def medcoupling():
    """MEDCoupling 9.15, Salome's library."""
    import medcoupling as mc

    file, coordinates = mc.MEDFileUMesh(), mc.DataArrayDouble(POINTS[:, :2].copy())
    shapes = {2: mc.NORM_SEG2, 3: mc.NORM_TRI3, 4: mc.NORM_QUAD4}
    for level, cells in ((0, CELLS[4:]), (-1, CELLS[:2])):
        mesh = mc.MEDCouplingUMesh("bar", 2 + level)
        mesh.setCoords(coordinates)
        mesh.allocateCells()
        for nodes, _ in cells:
            mesh.insertNextCell(shapes[len(nodes)], list(nodes))
        file.setMeshAtLevel(level, mesh)
    groups = {0: {"solid": [0, 1, 4], "liquid": [2, 3, 5], "all": range(6)}}
    groups |= {-1: {"bottom": [0, 1]}, 1: {"top": [6, 7, 8]}}
    for level, members in groups.items():
        arrays = [mc.DataArrayInt(list(rows)) for rows in members.values()]
        for array, name in zip(arrays, members, strict=True):
            array.setName(name)
        file.setGroupsAtLevel(level, arrays)
    file.write("medcoupling.med", 2)


def pynastran():
    """pyNastran 1.4, which needs NumPy 1."""
    from pyNastran.bdf.bdf import BDF

    model = BDF(debug=None)
    for tag, point in enumerate(POINTS + np.array([0, 0, 1.5e-9]), 101):
        model.add_grid(tag, point)
    for tag, (nodes, number) in enumerate(CELLS, 1):
        add = {2: model.add_crod, 3: model.add_ctria3, 4: model.add_cquad4}[len(nodes)]
        add(tag, number, [101 + node for node in nodes])
    model.add_mat1(1, 2e11, None, 0.3, St=1.0, Sc=2.0)
    for name, size, double in (("small", 8, False), ("large", 16, False), ("double", 16, True)):
        model.write_bdf(f"pynastran-{name}.bdf", size=size, is_double=double, enddata=True)


def dolfinx():
    """DOLFINx 0.5, from Debian."""
    from dolfinx import io, mesh
    from mpi4py import MPI

    bar = mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), (0.5, 1)], (2, 2))
    bar.topology.create_connectivity(1, 2)
    cells = np.arange(8, dtype=np.int32)
    facets = mesh.locate_entities_boundary(bar, 1, lambda x: x[1] % 1 == 0)
    heights = [
        mesh.compute_midpoints(bar, *entities)[:, 1] for entities in ((2, cells), (1, facets))
    ]
    regions = mesh.meshtags(bar, 2, cells, np.int32(1 + (heights[0] > 0.5)))
    walls = mesh.meshtags(bar, 1, facets, np.int32(11 + (heights[1] > 0.5)))
    regions.name, walls.name = "Cell tags", "Facet tags"
    with io.XDMFFile(bar.comm, "dolfinx.xdmf", "w") as file:
        file.write_mesh(bar)
        file.write_meshtags(regions)
        file.write_meshtags(walls)


def dolfin():
    """DOLFIN 2019, from Debian. It labels every edge, and the unmarked ones with 0."""
    import dolfin

    bar = dolfin.RectangleMesh(dolfin.Point(0, 0), dolfin.Point(0.5, 1), 2, 2)
    regions, walls = (dolfin.MeshFunction("size_t", bar, dimension, 0) for dimension in (2, 1))
    for cell in dolfin.cells(bar):
        regions[cell] = 1 + (cell.midpoint().y() > 0.5)
    for edge in dolfin.facets(bar):
        walls[edge] = {0: 11, 1: 12}.get(edge.midpoint().y(), 0)
    with dolfin.XDMFFile("dolfin.xdmf") as file:
        file.write(regions, dolfin.XDMFFile.Encoding.ASCII)
        file.write(walls, dolfin.XDMFFile.Encoding.ASCII)


def freefem():
    """FreeFEM 4.11, from Debian."""
    Path("bar.edp").write_text("""
        int[int] labels = [11, 3, 12, 4];
        mesh Th = square(2, 2, [x/2, y], label=labels);
        Th = change(Th, fregion = 1 + (y > 0.5));
        savemesh(Th, "freefem.mesh");
    """)
    subprocess.run(["FreeFem++", "-nw", "-v", "0", "bar.edp"], check=True)
    for name in ("bar.edp", "freefem.mesh.gmsh"):
        Path(name).unlink(missing_ok=True)


if __name__ == "__main__":
    os.chdir(Path(__file__).with_name("written"))
    for program in sys.argv[1:]:
        globals()[program]()
