"""Sums of plane waves: stencils, meshes and FFTs, for a plane and for a line."""
