"""The ways from a problem to a design, each written once for both backends."""
