"""Solutions as cosine series in space and Fourier series in time."""
