import numpy as np
import pytest

from rfbench.files.atomic import replacing
from rfbench.files.write import SUFFIXES, write_answer
from tests.files.reading import read


@pytest.mark.parametrize("names", [None, ["=a", "b,c", "d"]])
@pytest.mark.parametrize("x", [np.array([0.1, 0, -1 / 3]), np.array([1j / 3, 0, 2 - 1e-20j])])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_digit_comes_back(tmp_path, suffix, x, names):
    np.save(tmp_path / "D.npy", np.eye(3))
    write_answer(tmp_path / f"x{suffix}", x, None, names, None)
    data = read(str(tmp_path / "D.npy"), str(tmp_path / f"x{suffix}"))
    assert np.array_equal(data.y, x)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("old")
    with pytest.raises(TypeError), replacing(path) as file:
        file.writelines([b"new", None])
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir() if p.suffix != ".npy"] == [("x.csv", "old")]
