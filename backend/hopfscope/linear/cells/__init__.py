"""The verdict at many points of parameter space at once."""
