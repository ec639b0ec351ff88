import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from sweepgraph import InputError
from sweepgraph_transforms.dwt.matrix import (
    dwt,
    dwt_index,
    dwt_matrix,
    mallat_lowpass,
    split_matrix,
)

x = np.random.default_rng(0).normal(size=64)


def test_mallat_taps_are_the_published_ones():
    taps = mallat_lowpass()
    published = [0.54174, 0.30683, -0.03550, -0.07781, 0.02268, 0.02975, -0.01215, -0.01272]
    assert_allclose(taps[128:136], published, atol=6e-6)
    assert_allclose(taps, taps[::-1])
    assert taps.sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(
    ("extension", "mode"), [("symmetric", "reflect"), ("periodic", "wrap"), ("zero", "constant")]
)
def test_one_step_is_filtering_the_extended_signal(extension, mode):
    low = np.sqrt(2) * mallat_lowpass()
    high = low * (-1.0) ** np.arange(-128, 129)
    extended = np.pad(x, 128, mode)
    expected = np.r_[
        np.convolve(extended, low, "valid")[::2], np.convolve(extended, high, "valid")[1::2]
    ]
    assert_allclose(dwt(x, "mallat", extension, depth=1), expected, atol=1e-12)


@pytest.mark.parametrize("wavelet", ["haar", "db4", "sym5", "bior2.2"])
def test_periodic_transform_is_that_of_pywavelets(wavelet):
    expected = np.concatenate(pywt.wavedec(x, wavelet, "periodization", level=2))
    assert_allclose(dwt(x, wavelet, "periodic", 2), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("n", "extension", "weighted"),
    [(64, "periodic", False), (64, "symmetric", True), (45, "symmetric", True)],
)
def test_orthonormal(n, extension, weighted):
    matrix = dwt_matrix(n, "mallat", extension, None, weighted)
    assert_allclose(matrix @ matrix.T, np.eye(n), atol=1e-12)


@pytest.mark.parametrize("wavelet", ["mallat", "haar", "bior2.2", "bior3.3"])
def test_symmetric_extension_loses_nothing_and_a_constant_has_no_detail(wavelet):
    assert np.linalg.cond(dwt_matrix(64, wavelet)) < 30
    assert_allclose(dwt(np.ones(64), wavelet)[1:], 0, atol=1e-12)


def test_index_names_each_coefficient():
    assert dwt_index(8) == [(0, 0), (3, 0), (2, 0), (2, 1), (1, 0), (1, 1), (1, 2), (1, 3)]
    assert len(dwt_index(45)) == 45


def test_refusals():
    with pytest.raises(InputError, match="not symmetric"):
        split_matrix(8, "db4")
    with pytest.raises(InputError, match="Did you mean 'mallat'"):
        split_matrix(8, "malat")
    with pytest.raises(InputError, match="depth of 1 to 6"):
        dwt(x, depth=7)
    with pytest.raises(InputError, match="cannot be halved"):
        dwt(x[:6], extension="periodic")
