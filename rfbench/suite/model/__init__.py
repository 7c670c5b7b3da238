"""What an experiment is made of: problems, methods, the files that define them, cells and records."""
