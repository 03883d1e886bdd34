"""Points of codimension two on curves of critical profiles.

calculus.py      the multilinear forms and the solves of a centre manifold
centre_terms.py  the terms of its equation, converged in the mesh
curve_tests.py   the test functions
candidates.py    their zeros on a curve
checks.py        the checks of those, and their normal forms
"""
