"""Every bifurcation of a steady state along one parameter."""
