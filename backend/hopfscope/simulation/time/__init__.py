"""Stepping in time: the stored solution, and backward differentiation formulas on it."""
