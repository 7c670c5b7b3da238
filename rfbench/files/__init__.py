"""Reading and writing users' arrays."""
