"""The route that stores the Gram matrix and the network."""
