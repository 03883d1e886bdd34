"""The stability of a pattern or an orbit: its roots, or its Floquet multipliers."""
