"""The network C of a layout: the laws, the matrix, the operator and the gradient."""
