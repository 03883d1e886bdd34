"""Linear analysis of constant steady states."""
