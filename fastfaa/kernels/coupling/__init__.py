"""The loops of `_coupling`."""
