"""The loops of `_currents`."""
