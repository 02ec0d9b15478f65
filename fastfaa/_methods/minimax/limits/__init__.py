"""The limits of a request, a file for each. `options.Minimax` lists them."""
