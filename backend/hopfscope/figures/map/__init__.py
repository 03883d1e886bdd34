"""The stability map, and the unfolding of its meeting points."""
