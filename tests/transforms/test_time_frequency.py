import numpy as np
import pytest
import pywt
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sweepgraph import InputError
from sweepgraph_transforms.lattice import lattice_filters, undecimated_frame
from sweepgraph_transforms.time_frequency.gabor import GaborFrame, adjust_phase, analytic_signal
from sweepgraph_transforms.time_frequency.wavelets import Wavelet, wavelet_scales, wavelet_transform

sweeps = np.random.default_rng(0).normal(size=(3, 101))
angles = st.lists(st.floats(0, np.pi), min_size=1, max_size=4)


@pytest.mark.parametrize("name", [*(f"cgau{n}" for n in range(1, 9)), "cmor1.5-1.0"])
def test_wavelets_are_those_of_pywavelets(name):
    theirs, t = pywt.ContinuousWavelet(name).wavefun(10)
    ours = Wavelet.named(name)
    theirs = theirs / np.sqrt(np.trapezoid(np.abs(theirs) ** 2, t))
    assert_allclose(ours(t), theirs, atol=1e-5)
    assert ours.centre_frequency == pytest.approx(pywt.central_frequency(name))


@pytest.mark.parametrize("order", [12, 40, 200])
def test_high_orders_have_the_spectrum_of_a_derivative(order):
    t = np.arange(-512, 512) / 32
    w = 2 * np.pi * np.fft.fftfreq(1024, 1 / 32)
    found = np.abs(np.fft.fft(Wavelet.named(f"cgau{order}")(t)))
    expected = (np.abs(w) / 20) ** order * np.exp(-((w + 1) ** 2) / 4)
    assert_allclose(found / found.max(), expected / expected.max(), atol=1e-9)


def test_pseudo_frequencies_of_the_papers():
    assert wavelet_scales([288], 19200, "cgau6") == pytest.approx(40)
    assert wavelet_scales([320], 19200, "cgau4") == pytest.approx(30)


@pytest.mark.parametrize("name", ["cgau6", "morlet"])
def test_wavelet_transform_is_its_defining_sum(name):
    psi, t, scales = Wavelet.named(name), np.arange(101), [3, 7.5, 40]
    expected = [[sweeps @ psi((t - b) / a).conj() / np.sqrt(a) for b in t] for a in scales]
    assert_allclose(wavelet_transform(sweeps, scales, name), np.moveaxis(expected, 2, 0), atol=1e-9)


def test_unusable_wavelets_and_scales_are_refused():
    with pytest.raises(InputError, match="no complex wavelet"):
        Wavelet.named("db4")
    with pytest.raises(InputError, match="half the sampling rate"):
        wavelet_transform(sweeps, [0.5])


@pytest.mark.parametrize("n", [100, 101])
def test_analytic_signal(n):
    assert_allclose(analytic_signal(sweeps[:, :n]), scipy.signal.hilbert(sweeps[:, :n]), atol=1e-12)


def test_gabor_analysis_is_its_defining_sum():
    frame, x, t = GaborFrame(101, bands=6, hop=2, width=5), analytic_signal(sweeps), np.arange(101)
    found, few = frame.analyse(x), np.tensordot(sweeps, frame.weights([1, 4], [0, 50]), 1)
    for m in range(12):
        for centre in range(0, 101, 2):
            window = np.exp(-((t - centre) ** 2) / 50) / (25 * np.pi) ** 0.25
            atom = window * np.exp(2j * np.pi * (m + 0.5) * t / 12)
            assert_allclose(found[:, m, centre // 2], x @ atom.conj(), atol=1e-9)
    assert_allclose(few[:, 1, 1], found[:, 4, 25] * np.exp(2j * np.pi * 4.5 * 50 / 12), atol=1e-9)


@pytest.mark.parametrize(("bands", "hop", "width"), [(60, 1, None), (8, 4, None), (6, 5, 3.0)])
def test_gabor_synthesis_reconstructs(bands, hop, width):
    frame, x = GaborFrame(101, bands, hop, width), analytic_signal(sweeps)
    assert np.abs(frame.synthesise(frame.analyse(x)) - x).max() < 1e-10


def test_the_thesis_bands_are_160_hz_wide():
    frame = GaborFrame.at_rate(1920, 19200, 160)
    tones = np.cos(2 * np.pi * np.outer([320, 400, 480], np.arange(1920)) / 19200)
    power = np.abs(tones @ frame.weights([2], [960])[:, 0, 0]) ** 2
    assert frame.bands == 60
    assert_allclose(power / power[1], [0.5, 1, 0.5], atol=1e-6)


def test_phase_adjustment_is_analysis_change_and_synthesis():
    frame, noise = GaborFrame(101, 8, 2), np.random.default_rng(1).normal(size=(40, 101))
    coefficients = frame.analyse(analytic_signal(noise))
    part = coefficients[:, 2:4, 15:35]
    part[:] = np.abs(part) * np.exp(1j * np.angle((part / np.abs(part)).sum(axis=0)))
    found = adjust_phase(noise, frame, [2, 3], slice(30, 70), np.random.default_rng(0), jitter=0)
    assert_allclose(found, frame.synthesise(coefficients).real, atol=1e-10)
    assert found.mean(axis=0)[30:70].std() > 2 * noise.mean(axis=0)[30:70].std()


@given(angles)
def test_lattice_filters_are_orthonormal_with_a_zero_mean_high_pass(angles):
    filters = lattice_filters(angles)
    n = filters.shape[1]
    assert n == 2 * len(angles) + 2
    for shift in range(0, n, 2):
        products = filters[:, shift:] @ filters[:, : n - shift].T
        assert_allclose(products, np.eye(2) * (shift == 0), atol=1e-12)
    assert_allclose(filters.sum(axis=1), [np.sqrt(2), 0], atol=1e-12)


def test_one_angle_gives_the_daubechies_filter():
    assert_allclose(lattice_filters([-np.pi / 12])[0], pywt.Wavelet("db2").rec_lo, atol=1e-12)


@given(angles)
def test_the_undecimated_frame_is_tight(angles):
    energy = (undecimated_frame(sweeps, angles, 4) ** 2).sum(axis=-1) @ [2, 4, 8, 16, 16]
    assert_allclose(energy, (sweeps**2).sum(axis=1))


def test_the_undecimated_frame_is_its_defining_sum():
    low, high = lattice_filters([1.89, 0.63])
    q = np.convolve(np.convolve(low, np.kron(low, [1, 0])), np.kron(high, [1, 0, 0, 0]))
    expected = [sweeps[:, (m + np.arange(len(q))) % 101] @ q / 8 for m in range(101)]
    assert_allclose(undecimated_frame(sweeps, [1.89, 0.63], 3)[:, 2].T, expected, atol=1e-12)
