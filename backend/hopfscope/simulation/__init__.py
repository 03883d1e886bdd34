"""Simulation: differences in space, steps in time, what a run settles on, and the atlas of those outcomes."""
