import numpy as np
import pytest
import scipy.fft
import scipy.signal

from seistools.signal import filters, gain
from seistools.signal.fourier import envelope, fast_length
from seistools.signal.window import cut, cut_between_samples

NOISE = np.random.default_rng(0).normal(size=(3, 1500)).astype(np.float32)


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize(
    ("low", "high", "kind"),
    [
        (3, 8, "bandpass"),
        (2, None, "highpass"),
        (None, 20, "lowpass"),
        (0.05, 1, "bandpass"),
        (7.9, 8, "bandpass"),
    ],
)
def test_butterworth_is_scipys(low, high, kind, causal):
    sections = scipy.signal.butter(4, np.squeeze([c for c in (low, high) if c]), kind, fs=100, output="sos")
    expected = scipy.signal.sosfilt(sections, np.pad(NOISE, ((0, 0), (0, 60000))).astype(float))
    if not causal:
        expected = scipy.signal.sosfilt(sections, expected[:, ::-1])[:, ::-1]
    result = filters.butterworth(NOISE, 0.01, low, high, causal=causal)
    np.testing.assert_allclose(result, expected[:, :1500], atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(("frequency_hz", "passed"), [(1, 0), (3, 0.5), (6, 1), (12, 0.5), (20, 0)])
def test_trapezoid_gain(frequency_hz, passed):
    wave = np.sin(2 * np.pi * frequency_hz * np.arange(4000) * 0.01).astype(np.float32)
    result = filters.trapezoid(wave, 0.01, (2, 4, 10, 14))
    np.testing.assert_allclose(result[1000:3000], passed * wave[1000:3000], atol=1e-3)


def test_detrend_and_taper_are_scipys():
    sloping = NOISE + np.linspace(5, 90, 1500, dtype=np.float32)
    np.testing.assert_allclose(
        filters.detrend(sloping), scipy.signal.detrend(sloping.astype(float)), atol=1e-5
    )
    np.testing.assert_allclose(
        filters.taper(NOISE, 0.1), NOISE * scipy.signal.windows.tukey(1500, 0.2), atol=1e-6
    )


def test_agc_follows_its_definition_even_after_a_loud_burst():
    samples = NOISE[0] * np.where(np.arange(1500) < 100, 1e9, 1e-3).astype(np.float32)
    samples[900:1200] = 0
    rms = np.array(
        [np.sqrt(np.mean(samples[max(i - 25, 0) : i + 26].astype(float) ** 2)) for i in range(1500)]
    )
    np.testing.assert_allclose(gain.agc(samples, 0.01, 0.5), samples / np.where(rms > 0, rms, 1), atol=1e-5)


def test_envelope_of_a_modulated_tone():
    time_s = np.arange(1000) * 0.01
    bell = np.exp(-((time_s - 5) ** 2))
    np.testing.assert_allclose(envelope(bell * np.sin(60 * time_s)), bell, atol=1e-6)


def test_cut_pads_with_zeros():
    result = cut(np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]]), np.array([-1, 2, 50]), 3)
    assert result.tolist() == [[0, 1, 2], [6, 0, 0], [0, 0, 0]]


def test_cut_between_samples_follows_the_true_wave():
    first = np.array([100.3, 99.5])
    result = cut_between_samples(np.tile(np.sin(2.0 * np.arange(400)), (2, 1)), first, 100)
    np.testing.assert_allclose(result, np.sin(2.0 * (first[:, None] + np.arange(100))), atol=1e-3)


def test_fast_length():
    for least in range(2, 3000, 7):
        assert fast_length(least) == 2 * scipy.fft.next_fast_len(-(-least // 2), real=True)
