"""The analyses at one point of parameter space: equilibria, stability, dispersion, characteristic, crossings."""
