"""The analysis `phase_plane`: the portrait of the kinetics of two species."""
