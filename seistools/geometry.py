"""Distances on the WGS84 ellipsoid, and positions along and across a straight line."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seistools.errors import DataError, warn


def _ellipsoid() -> Any:
    import pyproj

    return pyproj.Geod(ellps="WGS84")


def geodesic(
    from_latitude: Any, from_longitude: Any, to_latitude: Any, to_longitude: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distance in km, azimuth at the first point and back azimuth at the second, in degrees."""
    ends = np.broadcast_arrays(from_longitude, from_latitude, to_longitude, to_latitude)
    latitudes = np.concatenate([ends[1].ravel(), ends[3].ravel()])
    for impossible in latitudes[np.abs(latitudes) > 90]:
        raise DataError(f"{impossible:g} is no latitude; are latitude and longitude swapped, or in metres?")
    results = _ellipsoid().inv(*(end.ravel().tolist() for end in ends))
    azimuth, back_azimuth, distance_m = (np.reshape(result, ends[0].shape) for result in results)
    return distance_m / 1000, azimuth % 360, back_azimuth % 360


@dataclass(frozen=True)
class Profile:
    """A line from `start` to `end`: (latitude, longitude) on the globe, else (x, y) in km."""

    start: tuple[float, float]
    end: tuple[float, float]
    on_globe: bool = True

    def __str__(self) -> str:
        return "/".join(
            f"{round(first, 5):.10g},{round(second, 5):.10g}" for first, second in (self.start, self.end)
        )

    def project(self, first: Any, second: Any) -> tuple[np.ndarray, np.ndarray]:
        """Kilometres along the line from its start, and across it to the left."""
        heading = _on_plane(self.start, *self.end, self.on_globe)
        turned = _on_plane(self.start, first, second, self.on_globe) * np.conj(heading) / abs(heading)
        return turned.real, turned.imag

    def position(self, along_km: Any) -> tuple[np.ndarray, np.ndarray]:
        """The points of the line at these distances from its start."""
        heading = _on_plane(self.start, *self.end, self.on_globe)
        return _off_plane(self.start, np.asarray(along_km) * heading / abs(heading), self.on_globe)


def _on_plane(centre: tuple[float, float], first: Any, second: Any, on_globe: bool) -> np.ndarray:
    """East + i north in km; on the globe, true in distance and direction from the centre."""
    if not on_globe:
        return np.asarray(first - centre[0] + 1j * (second - centre[1]))
    distance_km, azimuth, _ = geodesic(*centre, first, second)
    return distance_km * 1j * np.exp(-1j * np.radians(azimuth))


def _off_plane(
    centre: tuple[float, float], points: np.ndarray, on_globe: bool
) -> tuple[np.ndarray, np.ndarray]:
    if not on_globe:
        return centre[0] + points.real, centre[1] + points.imag
    ends = np.broadcast_arrays(centre[1], centre[0], 90 - np.angle(points, deg=True), np.abs(points) * 1000)
    longitude, latitude, _ = _ellipsoid().fwd(*(end.ravel().tolist() for end in ends))
    return np.reshape(latitude, points.shape), np.reshape(longitude, points.shape)


def fit_profile(first: np.ndarray, second: np.ndarray, on_globe: bool = True) -> Profile:
    """The least-squares line through the distinct points, end to end, heading east or else north."""
    first, second = np.unique([first, second], axis=1)
    middle = (float(first[len(first) // 2]), float(second[len(first) // 2]))
    points = _on_plane(middle, first, second, on_globe)
    mean = points.mean()
    heading = np.exp(0.5j * np.angle(np.sum((points - mean) ** 2)))  # the principal axis, heading east
    if -heading.imag > heading.real:
        heading = -heading
    along_km = ((points - mean) / heading).real
    if np.ptp(along_km) < 1e-3:
        raise DataError("all the positions are the same, so no line fits them; give --profile")
    ends = _off_plane(middle, mean + heading * np.array([along_km.min(), along_km.max()]), on_globe)
    start, end = np.round(np.transpose(ends), 5).tolist()  # as printed, so that --profile repeats it
    return Profile((start[0], start[1]), (end[0], end[1]), on_globe)


def along_line(
    first: np.ndarray, second: np.ndarray, on_globe: bool, profile: Profile | None
) -> tuple[np.ndarray, np.ndarray, Profile | None]:
    """Distance along and across the line, and the line. Without one, x and y stand, or one is fitted."""
    if profile and profile.on_globe != on_globe:
        held, option = ("degrees", "--profile") if on_globe else ("lengths", "--profile-km")
        raise DataError(f"the coordinates are {held}; give the line with {option}")
    if not on_globe and not profile:
        return first, second, None
    if not profile:
        profile = fit_profile(first, second)
        warn(f"x is the distance along the fitted line --profile={profile}")
    return *profile.project(first, second), profile
