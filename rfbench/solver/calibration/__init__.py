"""Choosing σ and the loss's scale by cross-validation: the folds, the validation curve and the choice."""

from rfbench.solver.calibration.choice import Calibration  # pickles name it here

__all__ = ["Calibration"]
