"""Other solvers, as the plug-ins that a user would write. `run` and `compare` both load them from here."""
