"""The design-review report."""
