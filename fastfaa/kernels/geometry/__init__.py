"""The loops of `_geometry`."""
