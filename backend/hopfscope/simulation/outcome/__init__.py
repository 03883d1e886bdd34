"""What a run has settled on, judged from its last steps."""
