"""The paper's experiments, its figures beside ours, and the pictures."""
