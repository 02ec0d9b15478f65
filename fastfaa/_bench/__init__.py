"""What ``fastfaa bench`` runs: the table of cases, the timer, and other libraries as peers.

The tools in ``benchmarks/`` load `cases` and `timing` from a checkout, and run them on other
commits of the package. So those two import only its public names, and each other.
"""
