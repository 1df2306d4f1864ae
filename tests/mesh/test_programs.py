"""Files that other programs wrote, by write_with_peers.py, all give the bar that they hold."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.case.samples import refusal
from tests.mesh.facts import assert_is_the_bar, mesh_from

WRITTEN = Path(__file__).with_name("written")
FILES = sorted(path for path in WRITTEN.glob("[a-z]*") if path.suffix != ".h5")


def keys_of(path):
    """The keys of [mesh] for a file, and the labels of its bottom and its top."""
    if path.name.startswith(("netgen", "medcoupling")):
        return {}, ("bottom", "top")
    return {"solid": 1, "liquid": 2}, ("11", "12")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_file_from_its_own_program_gives_the_bar(path, capfd):
    keys, walls = keys_of(path)
    mesh = mesh_from(path, **keys)
    assert_is_the_bar(mesh, *walls)
    assert mesh.warnings == ()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_file_that_is_cut_short_is_refused_with_that_cause(path, tmp_path):
    keys, _ = keys_of(path)
    content, copy = path.read_bytes(), tmp_path / path.name
    for arrays in WRITTEN.glob(f"{path.stem}.h5"):
        shutil.copy(arrays, tmp_path)
    # Without what FreeFEM writes after the triangles, the mesh is still whole.
    last = len(content.partition(b"SubDomainFromMesh")[0].rstrip()) - 4
    for end in np.random.default_rng(0).integers(1, last, 12):
        copy.write_bytes(content[:end])
        assert "cut short" in refusal(mesh_from, copy, **keys), end


@pytest.mark.parametrize(
    ("size", "cause"),
    [(0, "is empty"), (5, "cut short"), (3000, "cut short"), (None, "there is no")],
)
def test_the_arrays_beside_an_xdmf_file_are_named_when_they_are_broken(size, cause, tmp_path):
    shutil.copy(WRITTEN / "dolfinx.xdmf", tmp_path)
    if size is not None:
        (tmp_path / "dolfinx.h5").write_bytes((WRITTEN / "dolfinx.h5").read_bytes()[:size])
    message = refusal(mesh_from, tmp_path / "dolfinx.xdmf", solid=1, liquid=2)
    assert cause in message
    assert str(tmp_path / "dolfinx.h5") in message
