from typing import TYPE_CHECKING

import numpy as np

from seistools.commands.plots import Content, Kind
from seistools.errors import DataError, printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _is_stack(content: Content) -> bool:
    return content.form == "grid" and set(content.grids[0].axes) == {"vp_vs", "thickness"}


def draw(content: Content, size_in: tuple[float, float] | None, colours: str | None) -> "Figure":
    from matplotlib.figure import Figure

    from seistools.plotting.figure import cell_edges

    if not _is_stack(content) or len(content.grids) > 1:
        raise DataError(f"{content.name}: this picture shows one stack that st-hk -o wrote")
    grid = content.grids[0]
    thickness_km, vp_vs, result = grid.axes["thickness"], grid.axes["vp_vs"], grid.attributes
    stack = grid.require("stack")
    figure = Figure(figsize=size_in or (7.5, 5.5), layout="constrained")
    panel = figure.subplots()
    edges = cell_edges(thickness_km), cell_edges(vp_vs)
    mesh = panel.pcolormesh(
        *edges, stack, cmap=colours or "YlGnBu", vmin=min(0, 2 * stack.max()), rasterized=True
    )
    rows, columns = np.nonzero(grid.require("bootstrap"))
    if len(rows):
        panel.plot(
            thickness_km[columns], vp_vs[rows], ".", color="orange", markersize=2.5, label="Bootstrap maxima"
        )
    panel.plot(result["thickness_km"], result["vp_vs"], "+", color="red", markersize=14, label="Maximum")

    def stated(value: str, error: str, digits: int) -> str:
        return f"{result[value]:.{digits}f}" + (
            "" if np.isnan(result[error]) else f" ± {result[error]:.{digits}f}"
        )

    panel.set(
        xlabel="Crustal thickness (km)",
        ylabel="Vp/Vs",
        title=printable(
            f"{result['station']}: H = {stated('thickness_km', 'thickness_error_km', 1)} km, "
            f"Vp/Vs = {stated('vp_vs', 'vp_vs_error', 3)} (Vp {result['vp_km_s']:g} km/s, {result['traces']} traces)"
        ),
    )
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.colorbar(mesh, ax=panel, label="Stacked amplitude", extend="min", aspect=30, pad=0.02)
    return figure


KIND = Kind(
    "hk",
    "the stack of st-hk, with its maximum and those of the bootstrap",
    lambda content: 2 * _is_stack(content),
    draw,
    examples=("st-rfunc quakes.sacs | st-hk -o hk.nc && st-plot hk.nc -o hk.png",),
)
