"""Linear, weighted and phase-weighted stacks that take their traces a batch at a time."""

import numpy as np

from seistools.signal.fourier import analytic_signal


class Stack:
    """Running sums of traces on one time axis.

    With a `phase_power`, the result is multiplied by the coherence of the instantaneous phases to that
    power (Schimmel & Paulssen 1997). With `live_only`, a sample of exactly 0 counts as muted.
    """

    def __init__(self, sample_count: int, phase_power: float = 0.0, *, live_only: bool = False) -> None:
        self.fold, self.total = 0, np.zeros(sample_count)
        self._phase_power, self._live_only = phase_power, live_only
        self._weight = np.zeros(sample_count if live_only else 1)
        self._phasors = np.zeros(sample_count if phase_power else 0, complex)

    def add(self, samples: np.ndarray, weights: np.ndarray | None = None) -> None:
        weights = np.ones(len(samples)) if weights is None else weights
        self.fold += len(samples)
        self.total += weights @ samples
        self._weight += weights @ (samples != 0) if self._live_only else weights.sum()
        if self._phase_power:
            analytic = analytic_signal(samples)
            size = np.abs(analytic)
            counts = samples != 0 if self._live_only else size > 0
            self._phasors += weights @ np.divide(analytic, size, out=np.zeros_like(analytic), where=counts)

    def result(self, *, as_sum: bool = False) -> np.ndarray:
        """The weighted mean, or the weighted sum."""
        weight = np.where(self._weight > 0, self._weight, 1)
        linear = self.total if as_sum else self.total / weight
        return linear * (np.abs(self._phasors) / weight) ** self._phase_power if self._phase_power else linear
