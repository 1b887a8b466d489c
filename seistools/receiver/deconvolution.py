"""Deconvolution of one component by another: damped Wiener, water level and iterative."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seistools.errors import DataError
from seistools.signal.fourier import fast_length, from_spectra, spectra

METHODS = ("iterative", "wiener", "waterlevel")


@dataclass(frozen=True)
class Deconvolution:
    method: str = "iterative"
    gauss: float = 2.5  # a of exp(-w^2 / 4a^2)
    damping: float = 0.02  # Wiener: the share of the zero-lag autocorrelation added to the diagonal
    water_level: float = 0.001  # the share of the source's greatest power
    iterations: int = 400
    least_gain_percent: float = 0.001  # iterative: stop at a spike that improves the fit by less


class Deconvolved(NamedTuple):
    functions: np.ndarray  # [record, component, lag]
    fit_percent: np.ndarray  # [record, component]: the share of the filtered response's energy explained


def deconvolve(
    responses: np.ndarray,
    sources: np.ndarray,
    interval_s: float,
    lags: range,
    settings: Deconvolution = Deconvolution(),
) -> Deconvolved:
    """Responses [record, component, sample] by sources [record, sample], at these lags in samples.

    A response of h times the source, delayed, gives a pulse of height h at that delay: the source
    deconvolved by itself peaks at 1.
    """
    if settings.method not in METHODS:
        raise DataError(f"{settings.method} is not one of {', '.join(METHODS)}")
    if not sources.any(axis=-1).all():
        raise DataError("a source trace is all zero")
    reach = max(len(lags), abs(lags.start), abs(lags.stop))
    length = fast_length(max(sources.shape[-1], len(lags)) + reach)
    # Unit peaks keep squares of counts, or of metres, within single precision.
    source_peak = np.abs(sources).max(axis=-1)[:, None, None].astype(float)
    response_peak = np.abs(responses).max(axis=-1, keepdims=True).astype(float)
    response_peak[response_peak == 0] = 1
    precision = np.float64 if settings.method == "wiener" else np.float32
    source = spectra((sources[:, None] / source_peak).astype(precision), length) * length
    response = spectra((responses / response_peak).astype(precision), length) * length
    angular = 2 * np.pi * np.fft.rfftfreq(length, interval_s)
    gaussian = np.exp(-np.minimum((angular / (2 * settings.gauss)) ** 2, 30)).astype(precision)
    places = np.arange(lags.start, lags.stop) % length

    if settings.method == "iterative":
        filters = _iterative(response * gaussian, source * gaussian, places, settings)
        own_peak = _mean_over_frequency(gaussian)
    else:
        solve = _wiener if settings.method == "wiener" else _water_level
        filters, own = solve(response, source, places, settings)
        own_peak = _mean_over_frequency(own.real * gaussian)[..., None]
    functions = np.fft.irfft(filters * gaussian, length)[..., places] * (
        response_peak / source_peak / own_peak
    )
    energy = _energy(response * gaussian)
    misfit = _energy((response - filters * source) * gaussian) / np.where(energy > 0, energy, 1)
    return Deconvolved(functions.astype(np.float32), 100 * (1 - misfit))


def _mean_over_frequency(values: np.ndarray) -> np.ndarray:
    """Over both signs of frequency, which is the inverse transform at time 0."""
    return (values.sum(axis=-1) - (values[..., 0] + values[..., -1]) / 2) / (values.shape[-1] - 1)


def _power(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.real**2 + spectrum.imag**2


def _energy(spectrum: np.ndarray) -> np.ndarray:
    return _mean_over_frequency(_power(spectrum))


def _spectrum_at(values: np.ndarray, places: np.ndarray, length: int) -> np.ndarray:
    whole = np.zeros((*values.shape[:-1], length), values.dtype)
    whole[..., places] = values
    return spectra(whole, length) * length


def _water_level(
    response: np.ndarray, source: np.ndarray, places: np.ndarray, settings: Deconvolution
) -> tuple[np.ndarray, np.ndarray]:
    """The spectra of the filters, cut to the lags so that the fit is theirs, and of the source's own."""
    power, length = _power(source), 2 * (source.shape[-1] - 1)
    filled = np.maximum(power, settings.water_level * power.max(axis=-1, keepdims=True))
    filters = np.fft.irfft(response * (source.conj() / filled), length)[..., places]
    return _spectrum_at(filters, places, length), power / filled


def _wiener(
    response: np.ndarray, source: np.ndarray, places: np.ndarray, settings: Deconvolution
) -> tuple[np.ndarray, np.ndarray]:
    power, length = _power(source), 2 * (source.shape[-1] - 1)
    autocorrelation = np.fft.irfft(power, length)
    column = autocorrelation[:, 0, : len(places)].copy()
    column[:, 0] *= 1 + settings.damping
    correlations = np.fft.irfft(response * source.conj(), length)[..., places]
    # The source's own filter is centred in the lags, so that it is whole wherever they start.
    centred = (np.arange(len(places)) - len(places) // 2) % length
    filters = _solve_toeplitz(column, np.concatenate([correlations, autocorrelation[..., centred]], axis=1))
    return _spectrum_at(filters[:, :-1], places, length), _spectrum_at(filters[:, -1:], centred, length)


def _solve_toeplitz(columns: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """By the Gohberg-Semencul formula, so that one recursion serves all the right-hand sides of a record."""
    from seistools.receiver.deconvolution_kernel import prediction_error_filters

    count = columns.shape[1]
    length = fast_length(2 * count)
    forward, powers = np.empty_like(columns), np.empty(len(columns))
    prediction_error_filters(columns, forward, powers)
    backward = np.zeros_like(forward)
    backward[:, 1:] = forward[:, :0:-1]
    side_spectra, total = spectra(sides, length), 0
    for sign, factor in ((1, forward), (-1, backward)):
        spectrum = spectra(factor[:, None], length) * length
        total += (
            sign
            * spectrum
            * spectra(from_spectra(side_spectra * spectrum.conj(), length)[..., :count], length)
        )
    return from_spectra(np.asarray(total), length)[..., :count] / powers[:, None, None]


def _iterative(
    response: np.ndarray, source: np.ndarray, places: np.ndarray, settings: Deconvolution
) -> np.ndarray:
    from seistools.receiver.deconvolution_kernel import pick_spikes

    count, length = len(places), 2 * (source.shape[-1] - 1)
    source_size, response_size = (np.sqrt(_energy(own))[..., None] for own in (source, response))
    response_size[response_size == 0] = 1
    source, response = source / source_size, response / response_size
    correlations = np.fft.irfft(response * source.conj(), length).take(places, axis=-1).reshape(-1, count)
    two_sided = np.fft.irfft(_power(source)[:, 0], length).take(np.arange(1 - count, count), axis=-1)
    spikes = np.zeros_like(correlations)
    two_sided = np.repeat(two_sided, response.shape[1], axis=0)
    pick_spikes(correlations, two_sided, settings.iterations, settings.least_gain_percent / 100, spikes)
    spikes = spikes.reshape(*response.shape[:2], count) * (response_size / source_size)
    return _spectrum_at(spikes, places, length)
