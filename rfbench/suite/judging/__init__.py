"""Running a method on one problem, and judging what it gives."""
