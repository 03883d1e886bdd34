"""The constant steady states of a diagram, which the linear analysis follows."""
