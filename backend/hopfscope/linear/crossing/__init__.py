"""The frequencies at which some value of one or two delays puts a root on the imaginary axis."""
