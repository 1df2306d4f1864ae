"""Meshes of any regions: drawn as polygons, cut by a front, and made again when it has moved."""
