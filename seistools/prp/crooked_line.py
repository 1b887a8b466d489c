"""Order and position along a line that bends. Points are east + i north, in km."""

from collections.abc import Iterable, Iterator

import numpy as np

from seistools.errors import DataError, located, warn
from seistools.geometry import geodesic
from seistools.streams.spool import Spool
from seistools.streams.traces import Traces
from seistools.tables import read_table

_MOST_STATIONS = 5000  # the search for a path takes the square of their number


def on_map(first: np.ndarray, second: np.ndarray, centre: tuple[float, float] | None) -> np.ndarray:
    """Latitudes and longitudes about a centre or, without one, x and y."""
    if centre is None:
        return first + 1j * second
    distance_km, azimuth_deg, _ = geodesic(*centre, first, second)
    return distance_km * 1j * np.exp(-1j * np.radians(azimuth_deg))


def station_coordinates(traces: Traces, on_globe: bool) -> np.ndarray:
    """Rows of latitude and longitude, or of x and y."""
    if on_globe:
        return np.column_stack([traces.require(f"receiver_{name}") for name in ("latitude", "longitude")])
    return np.column_stack([traces.require("receiver_x_km"), np.nan_to_num(traces.headers["receiver_y_km"])])


def path_through(points: np.ndarray) -> np.ndarray:
    """The distinct points in the order of a short path, which heads east or else north.

    It starts as their order along the principal axis, and stretches are reversed while that shortens it.
    """
    points = np.unique(points)
    if not 2 <= len(points) <= _MOST_STATIONS:
        raise DataError(
            f"a line is found through 2 to {_MOST_STATIONS} places, and the traces have {len(points)}; "
            "set their positions with st-sethead, or give --line a table"
        )
    heading = np.exp(0.5j * np.angle(np.sum((points - points.mean()) ** 2)))
    heading *= -1 if -heading.imag > heading.real else 1
    path = np.pad(points[np.argsort((points / heading).real)], 1, constant_values=np.nan)  # the ends are free

    def gaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.abs(one - other))

    is_shorter = True
    while is_shorter:
        is_shorter = False
        for first in range(1, len(points)):
            before, lasts, afters = path[first - 1], path[first:-1], path[first + 1 :]
            gains = (
                gaps(before, path[first])
                + gaps(lasts, afters)
                - gaps(before, lasts)
                - gaps(path[first], afters)
            )
            if gains.max() > 1e-9:
                stretch = slice(first, first + int(gains.argmax()) + 1)
                path[stretch], is_shorter = path[stretch][::-1].copy(), True
    return path[1:-1] if ((path[-2] - path[1]) / heading).real >= 0 else path[-2:0:-1]


def along_path(points: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distance along a path to its place nearest each point, and distance from there. Its ends run on."""
    corners = corners[np.append(True, np.diff(corners) != 0)]
    if len(corners) < 2:
        raise DataError("a line needs two different points")
    along_km, aside_km, passed_km = np.zeros(len(points)), np.full(len(points), np.inf), 0.0
    legs, reach_km = np.diff(corners), np.full(len(points), np.inf)
    for index, (corner, leg) in enumerate(zip(corners, legs, strict=False)):
        turned = (points - corner) * np.conj(leg) / abs(leg)
        to_leg_km = np.abs(turned - np.clip(turned.real, 0, abs(leg)))
        foot_km = np.clip(turned.real, 0 if index else -np.inf, abs(leg) if index < len(legs) - 1 else np.inf)
        nearer = to_leg_km < reach_km
        reach_km[nearer], along_km[nearer] = to_leg_km[nearer], passed_km + foot_km[nearer]
        aside_km[nearer] = np.abs(turned - foot_km)[nearer]
        passed_km += abs(leg)
    return along_km, aside_km


def read_corners(path: str, on_globe: bool) -> np.ndarray:
    """Rows of the same coordinates as the stations have."""
    spellings = (
        (("latitude", "lat"), ("longitude", "lon", "long")) if on_globe else (("x", "x_km"), ("y", "y_km"))
    )
    table = read_table(path, [*spellings[0], *spellings[1]])
    return np.column_stack(
        [table.numbers(table.find(*names), None if on_globe else "km") for names in spellings]
    )


def in_line_order(batches: Iterable[Traces], corner_file: str | None) -> Iterator[Traces]:
    """The traces sorted by line_km, which is set: along the corners in a table, or from station to station."""
    with Spool() as spool:
        parts, on_globe, file = [], None, ""
        for traces in batches:
            if on_globe is None:
                on_globe, file = bool(~np.isnan(traces.headers["receiver_latitude"][0])), traces.files[0]
            parts.append(station_coordinates(traces, on_globe))
            spool.add(traces)
        places, place_of = np.unique(np.vstack(parts), axis=0, return_inverse=True)
        centre = tuple(places[0]) if on_globe else None
        points = on_map(places[:, 0], places[:, 1], centre)
        given = read_corners(corner_file, bool(on_globe)) if corner_file else None
        with located(corner_file or file):
            corners = path_through(points) if given is None else on_map(given[:, 0], given[:, 1], centre)
            along_km, aside_km = along_path(points, corners)
        if aside_km.max() > max(0.1 * np.ptp(along_km), 1e-3):
            warn(f"{corner_file}: stations lie up to {aside_km.max():.3g} km from this line")
        line_km = along_km[place_of.ravel()]
        order, done = np.argsort(line_km, kind="stable"), 0
        for traces in spool.take(order):
            traces.headers["line_km"] = line_km[order[done : (done := done + len(traces))]]
            yield traces
