"""Orbits as piecewise polynomials in time, by collocation on a mesh that adapts, over any `SemiDiscretisation`."""
