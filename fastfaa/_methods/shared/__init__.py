"""One layout for several beams and a band.

`designer` checks the request, `between` searches and tries the states between the samples, and
`design` is the result. The methods themselves see only `states.States`.
"""
