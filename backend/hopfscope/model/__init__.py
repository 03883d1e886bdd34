"""Text → a checked symbolic model → its numeric form."""
