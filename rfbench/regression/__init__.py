"""From a table to a model that predicts. It lies above the solver and the files, and never prints."""
