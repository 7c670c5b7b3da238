"""A handwritten digit from the products of two of its pixels: sparse, and with columns of very unequal lengths."""

from scipy import sparse
from sklearn import datasets
from sklearn.preprocessing import PolynomialFeatures

from rfbench import Problem


def build(m: int = 600) -> Problem:
    """scikit-learn's copy of the UCI digits."""
    pixels, digit = datasets.load_digits(return_X_y=True)
    return Problem(sparse.csr_array(PolynomialFeatures(2).fit_transform(pixels[:m])), digit[:m] - digit.mean())
