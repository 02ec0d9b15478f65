"""What a design is about: the problem, its target, the figures of merit and the result."""
