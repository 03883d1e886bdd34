"""Finite volumes in one dimension where reflection does not serve: between ends of any kind, and on a ring."""
