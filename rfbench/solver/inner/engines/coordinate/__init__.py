"""Coordinate descent on the columns of a sparse matrix."""
