"""Normal forms at Hopf and Turing points, and unfoldings where two of them meet."""
