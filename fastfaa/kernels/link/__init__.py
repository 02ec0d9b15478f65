"""The rates of `fastfaa.link`, their gradients, and the search. A thread does one draw at a time.

The gains include √P, so the power and the noise are both 1. Rates are in nats, and a position or
a direction is one complex number, x + jy or u + jv.

The *slope* of a rate in a complex matrix X is the matrix S for which d(rate) = 2·Re Σ S_mn·dX_mn.
It passes back through a product by transposes alone.

The two kernels, `rate.rates` and `search.search`, have no parallel drivers. One would compile all
that they call several times more, for ten seconds, so Python's threads run their parts.
"""
