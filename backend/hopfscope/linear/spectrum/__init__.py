"""The linearisation at a steady state, and the roots of its characteristic equation."""
