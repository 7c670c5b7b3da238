"""The benchmark suite: from a config, through problems and the solver, to stored records."""
