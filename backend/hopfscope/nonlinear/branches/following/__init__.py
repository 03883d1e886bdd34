"""Following one branch: its steps, its events and its ends."""
