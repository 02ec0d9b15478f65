"""The lowest peak sidelobe under a mask.

`options` is the request, and `limits` has a `constraint` for each of its limits. `method` runs a
`search` from each of the `starts`. A search follows a `schedule` of stages, in each of which
`lbfgs` lowers the `merit` of its `variables`. The merit reads the pattern on the samples of a
`mask`, which `directions` lays out. `verdict` checks the result. Several `beams` that share a
layout are searched together, and then one by one.

Under errors, the `variance` of the field gives each sample one of the `margins`, and `as_built`
checks the result on draws. For phase shifters, `stepping` adds a second search.
"""
