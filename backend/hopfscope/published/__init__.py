"""The values printed in papers, beside those that the engine computes from the same equations."""
