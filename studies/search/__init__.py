"""The search for the best design, and its storage."""
