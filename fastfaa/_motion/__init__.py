"""Moving the antennas from one layout to the next.

`planner` takes the request, which becomes a `site`. `assignment` gives each antenna its place, by
the ways that `detours` finds around the aperture's holes. `search` has `bending` turn those ways
into paths on one `timing`, until they pass the exact tests of `curves`. `motion` is the result.
"""
