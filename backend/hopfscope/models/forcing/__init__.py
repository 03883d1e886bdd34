"""What the time does in a model's equations: when something happens, whether it repeats, and whether it acts at all."""
