"""Where antennas can be: regions, lattices, packing, and the repair of a layout."""
