"""Starts, and escapes from local minima, for a loss that is not convex."""
