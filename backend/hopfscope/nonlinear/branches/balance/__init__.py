"""The equations that the coefficients of a solution satisfy (harmonic balance), and their solution."""
