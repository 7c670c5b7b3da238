"""Solving cells in workers: local processes, or a Dask cluster."""
