"""Parameter values at which several modes are critical at once."""
