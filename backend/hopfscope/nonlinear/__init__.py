"""Beyond the threshold: normal forms, and branches of patterns and orbits."""
