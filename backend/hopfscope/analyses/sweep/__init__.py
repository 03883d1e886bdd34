"""The analysis `sweep`: the attractors met along one parameter, with their maxima and Lyapunov exponents."""
