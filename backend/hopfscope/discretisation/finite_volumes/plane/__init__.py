"""The finite volumes in two dimensions, on a product of two axes: y and x, or the radius and the angle."""
