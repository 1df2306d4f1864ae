"""The readers of mesh files. Each turns one format into a `Drawing`, and knows of no case."""

from stefanfast._mesh.formats.catalogue import read_drawing

__all__ = ["read_drawing"]
