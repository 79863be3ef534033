"""How short the gap can be, where it goes, and what would shorten it."""
