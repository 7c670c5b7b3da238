"""Several images of the digit 3, in a dictionary of a thousand other handwritten digits."""

import numpy as np
from sklearn import datasets

from rfbench.suite.model.problem import Signals


def build(count: int = 20) -> Signals:
    """scikit-learn's copy of the UCI digits."""
    pixels, digit = datasets.load_digits(return_X_y=True)
    atoms, threes = pixels[:1000].T, pixels[1000:][digit[1000:] == 3].T
    return Signals(atoms / np.linalg.norm(atoms, axis=0), threes[:, :count], signals="joint")
