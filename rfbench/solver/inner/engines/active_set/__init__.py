"""Exact steps on a dense block of columns."""
