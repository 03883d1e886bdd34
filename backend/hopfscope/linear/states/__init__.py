"""Constant steady states: finding them all, choosing one, and following it."""
