"""The resolution of a scatter-point image: Takeda (2005), equations 7 to 10."""

from collections.abc import Sequence

import numpy as np


def resolution_table(
    z_km: np.ndarray,
    velocity_km_s: np.ndarray,
    frequency_hz: float,
    spacing_km: float,
    control_factors: Sequence[float],
) -> dict[str, np.ndarray]:
    """One row for each F and depth. The horizontal resolution is the largest of its three limits."""
    control_factor = np.repeat(control_factors, len(z_km))
    depth_km, wavelength_km = (
        np.tile(column, len(control_factors)) for column in (z_km, velocity_km_s / frequency_hz)
    )
    below_km = np.maximum(depth_km, 0)
    limits = {
        "fresnel_km": np.sqrt(below_km * wavelength_km / 2),
        "sampling_km": np.full(len(depth_km), 2 * spacing_km),
        "aperture_km": 2 * below_km * np.sin(np.pi / 2 / np.maximum(control_factor, 1)),
    }
    horizontal_km = np.fmax.reduce(list(limits.values()))
    return {
        "control_factor": control_factor,
        "z_km": depth_km,
        "vertical_km": wavelength_km / 4,
        "horizontal_km": horizontal_km,
    } | limits
