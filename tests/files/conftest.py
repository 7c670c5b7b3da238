import numpy as np
import pytest

from tests.files.reading import D, Y


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("D.npy", D)
    np.save("y.npy", Y)
