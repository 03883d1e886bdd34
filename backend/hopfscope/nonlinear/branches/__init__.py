"""Branches of constant states, steady patterns and periodic orbits along one parameter: the `diagram` analysis."""
