"""From what the user passed to one checked model."""
