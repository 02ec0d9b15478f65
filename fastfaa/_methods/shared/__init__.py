"""One layout for several beams and a band.

`designer` takes a request, which is a `sharing`. `between` searches, and tries the states between
the samples. `design` is the result. The methods themselves see only `states.States`.
"""
