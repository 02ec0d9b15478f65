"""The lowest peak sidelobe under a mask: the request, its samples, the search and the verdict."""
