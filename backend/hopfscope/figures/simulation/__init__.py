"""The views of a run, and the atlas of many."""
