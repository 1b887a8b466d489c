"""Directions of sensors and rays as unit vectors (up, north, east), and rotation between them."""

from typing import Any

import numpy as np

FRAMES = ("ZNE", "ZRT", "LQT")


def direction(azimuth_deg: Any, inclination_deg: Any) -> np.ndarray:
    """Azimuth is clockwise from north. Inclination is 0 for up and 90 for horizontal."""
    azimuth, inclination = np.radians(np.broadcast_arrays(azimuth_deg, inclination_deg))
    level = np.sin(inclination)
    vectors = np.stack([np.cos(inclination), level * np.cos(azimuth), level * np.sin(azimuth)], axis=-1)
    return np.where(np.abs(vectors) < 1e-12, 0, vectors)


def frame_angles(
    frame: str, back_azimuth_deg: Any, incidence_deg: Any = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and inclinations of a frame's three axes, along a new last dimension.

    R points away from the source and T is 90 degrees clockwise from it. L points up along the ray, and
    Q is R tilted down to be square to L, so a Ps conversion has the same sign on Q as on R.
    """
    away, tilt = np.broadcast_arrays(np.asarray(back_azimuth_deg, float) + 180, incidence_deg)
    zero = np.zeros(away.shape)
    azimuths, inclinations = {
        "ZNE": ((zero, zero, zero + 90), (zero, zero + 90, zero + 90)),
        "ZRT": ((zero, away, away + 90), (zero, zero + 90, zero + 90)),
        "LQT": ((away, away, away + 90), (tilt, tilt + 90, zero + 90)),
    }[frame]
    return np.stack(azimuths, axis=-1) % 360, np.stack(inclinations, axis=-1)


def rotate(samples: np.ndarray, from_axes: np.ndarray, to_axes: np.ndarray) -> np.ndarray:
    """Records [..., component, sample] along other directions. `from_axes` need not be at right angles."""
    return (to_axes @ np.linalg.inv(from_axes)).astype(samples.dtype) @ samples


def apparent_incidence_deg(ray_parameter_s_km: Any, vs_km_s: float, phase: str = "P") -> np.ndarray:
    """The tilt of L that keeps direct P off Q, or direct S off L, at a free surface. NaN if there is none.

    For S, Vp is taken as sqrt(3) Vs.
    """
    sine = np.abs(ray_parameter_s_km) * vs_km_s
    with np.errstate(invalid="ignore"):
        if phase == "P":
            return np.degrees(2 * np.arcsin(sine))
        return np.degrees(np.arctan2(2 * sine * np.sqrt(1 / 3 - sine**2), 1 - 2 * sine**2))
