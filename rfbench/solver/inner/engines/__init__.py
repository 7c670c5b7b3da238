"""The engines, which move a point on given columns. None knows of another."""
