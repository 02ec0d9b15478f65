"""The loops of `_fourier`."""
