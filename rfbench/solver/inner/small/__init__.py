"""Least squares on a small real array, where calls into NumPy would take longer than all the arithmetic."""
