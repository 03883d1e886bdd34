"""The processes that compute, and their supervision. Both runners use them alike."""
