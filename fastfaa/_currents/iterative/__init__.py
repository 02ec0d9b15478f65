"""The route that knows the Gram matrix and the network by their products alone."""
