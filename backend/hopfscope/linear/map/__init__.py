"""Stability in a plane of two parameters: cells, the curves between them, and the points where those meet."""
