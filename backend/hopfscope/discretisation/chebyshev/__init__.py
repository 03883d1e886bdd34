"""Collocation on pieces of Chebyshev points, for any boundary conditions and any coefficients in one dimension."""
