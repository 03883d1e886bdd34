"""`planforms`: the stripes, spots, holes and squares that are born at the Turing onsets of the plane."""
