"""Sources and receivers, given one by one or as a table."""

from dataclasses import dataclass

import click
import numpy as np

from seistools.cli.files import InputFile
from seistools.cli.frame import option
from seistools.cli.options import Decorator, bundle
from seistools.cli.values import POINT
from seistools.tables import read_table

_SPELLINGS = {"x": ("x", "x_km"), "y": ("y", "y_km"), "z": ("z", "z_km", "depth", "depth_km")}


@dataclass(frozen=True, eq=False)
class Points:
    names: list[str]
    positions_km: np.ndarray  # rows of (x, z) or (x, y, z)

    def __len__(self) -> int:
        return len(self.names)


def read_points(path: str, role: str) -> Points:
    """A table of x, z or depth, and optionally y and a name."""
    table = read_table(path, [spelling for spellings in _SPELLINGS.values() for spelling in spellings])
    axes = "xyz" if any(spelling in table for spelling in _SPELLINGS["y"]) else "xz"
    positions_km = np.column_stack([table.numbers(table.find(*_SPELLINGS[axis]), "km") for axis in axes])
    name = next((name for name in ("name", role, "station", "id") if name in table), None)
    return Points(table.texts(name).tolist() if name else _counted(len(table)), positions_km)


def _counted(count: int) -> list[str]:
    return [str(number + 1) for number in range(count)]


def points_options(role: str) -> Decorator:
    """--source and --sources for the role "source". Passes `sources`: Points, or None."""

    def build(listed: tuple[tuple[float, ...], ...], path: str | None) -> Points | None:
        if listed and path:
            raise click.UsageError(f"give --{role} or --{role}s, not both")
        if len(set(map(len, listed))) > 1:
            raise click.UsageError(f"every --{role} needs the same number of coordinates")
        return (
            read_points(path, role)
            if path
            else Points(_counted(len(listed)), np.array(listed))
            if listed
            else None
        )

    return bundle(
        f"{role}s",
        build,
        option(f"--{role}", type=POINT, multiple=True, help="In km; may be repeated."),
        option(
            f"--{role}s", type=InputFile(), help="A table with the columns x, (y,) z and optionally name."
        ),
        names=(role, f"{role}s"),
    )
