"""Steady states with roots on the imaginary axis: the equations, their continuation, and the search for solutions."""
