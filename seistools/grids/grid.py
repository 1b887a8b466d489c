"""A grid, its axes, and what its usual quantities mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seistools.errors import DataError

MAX_AXIS_NODES = 10_000_000
SPACE = ("z", "y", "x")  # in the order of a field's dimensions

# Name: (long name, units)
QUANTITIES = {
    "x": ("distance", "km"),
    "y": ("distance across", "km"),
    "z": ("depth", "km"),
    "vp": ("P velocity", "km/s"),
    "vs": ("S velocity", "km/s"),
    "rho": ("density", "g/cm3"),
    "time": ("travel time", "s"),
    "image": ("image amplitude", "1"),
    "fold": ("summed weight", "1"),
    "control_factor": ("control factor F", "1"),
    "source": ("source number", "1"),
    "source_x": ("source x", "km"),
    "source_y": ("source y", "km"),
    "source_z": ("source depth", "km"),
}


def regular_axis(start: float, stop: float, step: float) -> np.ndarray:
    """Nodes from start to stop, both included. Raises ValueError if the step does not lead there."""
    if not (step > 0 and stop > start):
        raise ValueError("the stop must lie beyond the start, and the step must be positive")
    steps = (stop - start) / step
    if steps >= MAX_AXIS_NODES:
        raise ValueError(f"it has {steps:.3g} nodes and the limit is {MAX_AXIS_NODES}")
    if abs(steps - round(steps)) > 1e-4 or round(steps) == 0:
        raise ValueError(
            f"the step does not lead to the stop; try {start + np.ceil(steps) * step:g} as the stop"
        )
    return np.linspace(start, stop, round(steps) + 1)


def axis_step(axis: np.ndarray) -> float:
    """The spacing of an evenly spaced, rising axis."""
    step = float(axis[-1] - axis[0]) / max(len(axis) - 1, 1)
    if not step > 0 or np.abs(np.diff(axis) - step).max() > 0.02 * step:
        raise DataError(f"the axis from {axis[0]:g} to {axis[-1]:g} needs two or more evenly spaced nodes")
    return step


@dataclass(eq=False)
class Grid:
    """Fields on shared axes, with x last as in netCDF. A field may lack leading axes.

    A 2-D field is indexed [z, x] and a 3-D one [z, y, x]. Several images or travel-time fields lie along
    a leading axis, `control_factor` or `source`.
    """

    axes: dict[str, np.ndarray]
    fields: dict[str, np.ndarray]
    attributes: dict[str, Any] = field(default_factory=dict)
    along: dict[str, tuple[str, np.ndarray]] = field(default_factory=dict)  # name: (axis, one value a node)
    quantities: dict[str, tuple[str, str]] = field(default_factory=dict)  # beyond QUANTITIES
    name: str = "grid"

    @property
    def space_axes(self) -> dict[str, np.ndarray]:
        if "x" not in self.axes or "z" not in self.axes:
            raise DataError(f"{self.name}: has the axes {', '.join(self.axes)}, and needs x and z")
        return {name: self.axes[name] for name in SPACE if name in self.axes}

    @property
    def history(self) -> list[str]:
        return str(self.attributes.get("history", "")).splitlines()

    def dimensions(self, name: str) -> tuple[str, ...]:
        return tuple(self.axes)[len(self.axes) - self.fields[name].ndim :]

    def describe(self, name: str) -> tuple[str, str]:
        """The long name and the units of a field or an axis."""
        return (QUANTITIES | self.quantities).get(name, (name, "1"))

    def require(self, name: str) -> np.ndarray:
        if name not in self.fields:
            raise DataError(f"{self.name}: has no {name}; it holds {', '.join(self.fields)}")
        return self.fields[name]


def interpolate(values: np.ndarray, axis: np.ndarray, at: np.ndarray, dimension: int) -> np.ndarray:
    """Linear interpolation along one dimension, constant beyond its ends."""
    place = np.interp(at, axis, np.arange(len(axis)))
    place = np.where(np.abs(place - np.rint(place)) < 1e-6, np.rint(place), place)
    lower, upper = np.floor(place).astype(int), np.ceil(place).astype(int)
    if np.array_equal(place, np.arange(len(axis))):
        return values
    if np.array_equal(lower, upper):
        return values.take(lower, dimension)
    share = (
        (place - lower).astype(values.dtype).reshape(-1, *[1] * (values.ndim - 1 - dimension % values.ndim))
    )
    return values.take(lower, dimension) * (1 - share) + values.take(upper, dimension) * share


def resample(
    values: np.ndarray, axes: Mapping[str, np.ndarray], onto: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Values on `axes`, which are in the order of their dimensions, interpolated on others of the same names."""
    for dimension, (name, axis) in reversed(list(enumerate(axes.items()))):
        values = interpolate(values, axis, onto[name], dimension)
    return values
