"""Wiener prediction-error deconvolution (Peacock & Treitel 1969)."""

import numpy as np

from seistools.errors import DataError
from seistools.signal.fourier import fast_length, spectra
from seistools.signal.gain import normalise


def prediction_error(
    samples: np.ndarray,
    interval_s: float,
    length_s: float,
    lag_s: float | None = None,
    white_noise: float = 0.001,
    design: np.ndarray | None = None,
) -> np.ndarray:
    """Take from each sample what the `length_s` of trace that ends `lag_s` before it predicts.

    A lag of one sample, the default, is spiking deconvolution. Each trace's operator comes from its own
    autocorrelation, or from that of its row of `design`.
    """
    lag = 1 if lag_s is None else round(lag_s / interval_s)
    taps, count = round(length_s / interval_s), samples.shape[1]
    if min(lag, taps) < 1:
        raise DataError(f"the lag and the operator must each be a sample of {interval_s:g} s or more")
    design_count = count if design is None else design.shape[1]
    if lag + taps > design_count:
        raise DataError(
            f"the lag and the operator span {(lag + taps) * interval_s:g} s, "
            f"and there are only {design_count * interval_s:g} s to design them on"
        )
    length = fast_length(max(count, design_count) + lag + taps)
    spectrum = spectra(samples, length)
    # Scaled so that no square overflows, whatever the record's units.
    power = normalise(np.abs(spectrum if design is None else spectra(design, length))) ** 2
    correlation = np.fft.irfft(power.astype(spectrum.dtype), length)[:, : lag + taps].T.astype(float, "C")
    correlation[0] = np.where(correlation[0] > 0, correlation[0] * (1 + white_noise), 1)

    operator = np.zeros((len(samples), lag + taps), samples.dtype)
    operator[:, 0], operator[:, lag:] = 1, -solve_toeplitz(correlation[:taps], correlation[lag:]).T
    spectrum *= spectra(operator, length)
    spectrum *= np.float32(length) ** 2
    result = np.fft.irfft(spectrum, length)[:, :count]
    _keep_top_mute(samples, result)
    return result


def solve_toeplitz(correlation: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Levinson's recursion for many systems at once. All three arrays are [lag, system]."""
    error_filter, solution = np.zeros_like(target), np.zeros_like(target)
    error_filter[0], solution[0], error = 1, target[0] / correlation[0], correlation[0].copy()
    for order in range(1, len(target)):
        lags = correlation[order:0:-1]
        reflection = np.einsum("ij,ij->j", error_filter[:order], lags) / error
        error_filter[1 : order + 1] -= reflection * error_filter[order - 1 :: -1]
        error *= 1 - reflection * reflection
        step = (target[order] - np.einsum("ij,ij->j", solution[:order], lags)) / error
        solution[: order + 1] += step * error_filter[order::-1]
    return solution


def _keep_top_mute(samples: np.ndarray, result: np.ndarray) -> None:
    """The filter is causal, so all that it puts before the first live sample is the FFT's rounding."""
    for row in np.flatnonzero(samples[:, 0] == 0):
        result[row, : np.argmax(samples[row] != 0)] = 0
