"""To the level σ: the paper's root finders with their bracket (its Section II), and `auto`."""
