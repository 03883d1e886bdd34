"""The series on a rectangle: a double cosine series on the lattice of modes that a pattern generates."""
