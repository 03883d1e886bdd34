"""Results as tables, and tables as CSV, NPZ and LaTeX."""
