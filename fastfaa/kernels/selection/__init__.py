"""The loops of `_selection`."""
