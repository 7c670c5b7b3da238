import numpy as np
import pytest
import pywt
from PIL import Image
from scipy import fft

from rfbench import toolkit

FRAMES = {"wavelets": lambda shape: toolkit.wavelet_basis(shape, "db2"), "cosines": toolkit.local_cosines}


@pytest.mark.parametrize("shape", [(64,), (37,), (32, 32), (21, 50), (5, 9, 17)])
@pytest.mark.parametrize("frame", FRAMES)
def test_frames_are_tight_and_compose_with_the_operators(frame, shape):
    rng, (synthesis, analysis, *_) = np.random.default_rng(0), FRAMES[frame](shape)
    signal, seen = rng.standard_normal(shape), rng.random(shape) < 0.6
    x = analysis(signal)
    np.testing.assert_allclose(synthesis(x), signal, atol=1e-12)
    for rows in (seen, np.flatnonzero(seen)):
        np.testing.assert_allclose(
            toolkit.sampled(rows, signal.size, synthesis, analysis) @ x, signal[seen], atol=1e-12
        )
    both = toolkit.with_spikes(signal.size, synthesis, analysis)
    np.testing.assert_allclose(both @ np.append(x, signal), 2 * signal.ravel(), atol=1e-12)
    for D in (both, toolkit.sampled(seen, signal.size, both.matvec, both.rmatvec)):
        v, w = rng.standard_normal(D.shape[1]), rng.standard_normal(D.shape[0])
        assert w @ (D @ v) == pytest.approx((D.T @ w) @ v)


def test_a_block_of_local_cosines_by_hand():
    image, window = np.random.default_rng(0).random((32, 32)), np.sin(np.pi * np.arange(0.5, 16) / 16)
    _, analysis, weights = toolkit.local_cosines(image.shape)
    block = np.s_[16:32, 32:48]  # the second along the rows and the third along the columns
    expected = fft.dctn(np.outer(window, window) * image[:16, 8:24], norm="ortho")
    np.testing.assert_allclose(analysis(image).reshape(80, 80)[block], expected, atol=1e-12)
    assert weights.reshape(80, 80)[block][[0, 3], [0, 4]] == pytest.approx([0.3, 5.3])


GREY = np.tile(np.arange(0, 256, 51, np.uint8), (4, 1))


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA", "LA", "I;16", "F", "CMYK"])
def test_pictures_of_any_kind(mode, tmp_path):
    path = tmp_path / ("mine.tif" if mode in ("F", "CMYK") else "mine.png")
    image = Image.fromarray(GREY.astype(np.uint16) * 257) if mode == "I;16" else Image.fromarray(GREY).convert(mode)
    image.save(path)
    np.testing.assert_allclose(toolkit.sample_image(path), GREY / 255)
    np.testing.assert_allclose(toolkit.sample_image(str(path), 2), [[0.3, 0.7]] * 2)


def test_a_picture_is_turned_upright_and_lies_on_white(tmp_path):
    (exif := Image.Exif())[0x0112] = 6  # taken on its side
    Image.fromarray(GREY).save(tmp_path / "turned.png", exif=exif)
    np.testing.assert_allclose(toolkit.sample_image(tmp_path / "turned.png"), GREY.T / 255)
    Image.fromarray(np.dstack([0 * GREY, GREY])).save(tmp_path / "ink.png")
    np.testing.assert_allclose(toolkit.sample_image(tmp_path / "ink.png"), 1 - GREY / 255)


@pytest.mark.parametrize(
    ("name", "said"),
    [("lena", "portrait"), ("gone.png", "No such file"), ("text.png", "PNG, JPEG"), ("small.png", "between 1 and 4")],
)
def test_bad_pictures(name, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "text.png").write_text("no picture")
    Image.fromarray(GREY).save("small.png")
    with pytest.raises(ValueError, match=said):
        toolkit.sample_image(name, 8)


@pytest.mark.parametrize("family", ["haar", "db", "sym", "coif", "bior", "rbio", "dmey"])
def test_a_wavelet_is_refused_unless_its_synthesis_is_the_adjoint(family):
    x, signal = np.random.default_rng(0).normal(size=(2, 256))
    for name in pywt.wavelist(family)[:15]:
        halves = pywt.dwt(signal, name, "periodization")
        if np.isclose(pywt.idwt(x[:128], x[128:], name, "periodization") @ signal, x @ np.ravel(halves)):
            synthesis, analysis = toolkit.wavelet_basis((256,), name)
            assert synthesis(x) @ signal == pytest.approx(x @ analysis(signal))
        else:
            with pytest.raises(ValueError, match=f"{name} is not orthogonal"):
                toolkit.wavelet_basis((256,), name)
