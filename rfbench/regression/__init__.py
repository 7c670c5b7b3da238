"""From named columns to a model that predicts. It lies above the solver, never prints, and reads no tables."""
