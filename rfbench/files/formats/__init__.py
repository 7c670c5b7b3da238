"""A reader for each format, which gives an array or a grid of cells."""
