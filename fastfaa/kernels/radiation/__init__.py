"""The loops of `_radiation`."""
