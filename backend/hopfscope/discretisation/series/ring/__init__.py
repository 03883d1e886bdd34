"""Series on a ring: cosines and sines, in a frame that travels with the solution."""
