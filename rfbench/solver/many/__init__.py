"""`solve_many`: each of many signals on its own, with one D."""
