"""Points of codimension two on curves of constant states, which `map` and `locate` both look for."""
