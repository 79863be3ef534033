"""Many designs around one: safe-gain maps, the safe box, and curves."""
