"""D, the losses, the norm, a point with its dual bound, and results. The lowest layer of the solver."""
