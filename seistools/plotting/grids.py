"""Depth images, velocity models and travel times over distance and depth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from seistools.grids.grid import Grid
from seistools.models.depth_model import DepthModel
from seistools.models.layers import Layers
from seistools.plotting.figure import cell_edges, clip_level, label_panels, panel_figure

_ABSOLUTE_COLOURS = {"vp": "viridis", "vs": "viridis", "rho": "cividis", "time": "cividis"}


def draw_grid(
    grid: Grid,
    name: str,
    *,
    colours: str | None = None,
    limits: tuple[float, float] | None = None,
    percentile: float = 99.5,
    exaggeration: float | None = None,
    size_in: tuple[float, float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """One field of a 2-D grid, with a panel for each F or source.

    Images whose scales differ from panel to panel are each divided by their own clip level.
    """
    x_km, z_km = grid.axes["x"], grid.axes["z"]
    sections = grid.require(name).reshape(-1, len(z_km), len(x_km))
    label = "{} ({})".format(*grid.describe(name)).removesuffix(" (1)")
    if limits is None and name in _ABSOLUTE_COLOURS:
        limits = (float(np.nanmin(sections)), float(np.nanmax(sections)))
    elif limits is None:
        levels = np.array([clip_level(section, percentile) for section in sections])
        if len(sections) > 1:
            sections, levels, label = (
                sections / levels[:, None, None],
                np.ones(1),
                f"{label}, scaled in each panel",
            )
        limits = (-levels[0] if np.nanmin(sections) < -0.01 * levels[0] else 0, levels[0])
    colours = colours or _ABSOLUTE_COLOURS.get(name, "RdBu_r" if limits[0] < 0 else "magma_r")

    shape = np.ptp(cell_edges(z_km)) / np.ptp(cell_edges(x_km))
    exaggeration = exaggeration or max(1, np.ceil(0.2 / shape))
    figure, panels = panel_figure(len(sections), min(shape * exaggeration, 1.5), size_in)
    norm = Normalize(*limits)
    for panel, section, title in zip(panels, sections, _panel_titles(grid, name), strict=True):
        edges = cell_edges(x_km), cell_edges(z_km)
        panel.pcolormesh(*edges, section, cmap=colours, norm=norm, rasterized=True)
        if name == "time" and np.isfinite(section).any():
            panel.clabel(panel.contour(x_km, z_km, section, 12, colors="white", linewidths=0.6), fmt="%g s")
        panel.set(title=title, xlim=edges[0][[0, -1]], ylim=edges[1][[-1, 0]], aspect=exaggeration)
    stretched = f", exaggerated {exaggeration:g} times" if exaggeration != 1 else ""
    label_panels(panels, "Distance (km)", f"Depth (km){stretched}")
    figure.colorbar(
        ScalarMappable(norm, colours), ax=panels, label=label[0].upper() + label[1:], aspect=30, pad=0.02
    )
    return figure, panels


def _panel_titles(grid: Grid, name: str) -> list[str]:
    axis = grid.dimensions(name)[0]
    if axis == "control_factor":
        return [f"F = {value:g}" for value in grid.axes[axis]]
    if axis != "z":
        return [f"{axis} {value:g}" for value in grid.axes[axis]]
    return [f"F = {grid.attributes['control_factor']:g}" if "control_factor" in grid.attributes else ""]


def draw_boundaries(panel: Axes, model: Layers, colour: str, style: str = "-") -> None:
    left_km, right_km = np.clip(panel.get_xlim(), *model.extent().get("x", (-np.inf, np.inf)))
    x_km = np.linspace(left_km, right_km, 1000)
    for boundary in range(model.layer_count):
        depth_km = model.boundary_km(boundary, x_km)
        panel.plot(x_km, depth_km, color=colour, linestyle=style, linewidth=0.7, scalex=False, scaley=False)


def draw_hypocentres(panel: Axes, x_km: np.ndarray, z_km: np.ndarray, magnitudes: np.ndarray) -> None:
    """Open circles, which hide little of the image, and grow with the magnitude."""
    diameters = np.clip(3 + 1.2 * np.nan_to_num(magnitudes, nan=1), 2, 14)
    panel.scatter(x_km, z_km, diameters**2, facecolors="none", edgecolors="tab:blue", linewidths=0.8)


def draw_depth_model(model: DepthModel, size_in: tuple[float, float] | None = None) -> Figure:
    figure = Figure(figsize=size_in or (5, 7), layout="constrained")
    panel = figure.subplots()
    depth_km = np.append(model.depth_km, model.depth_km[-1] + max(0.05 * np.ptp(model.depth_km), 1))
    for quantity, label in (
        ("vp", "Vp"),
        ("vs", "Vs" if model.vs is not None else f"Vs = Vp / {model.vp_vs:g}"),
    ):
        panel.plot(np.pad(model.rows(quantity), (0, 1), "edge"), depth_km, label=label)
    panel.set(xlabel="Velocity (km/s)", ylabel="Depth (km)", ylim=depth_km[[-1, 0]])
    panel.grid(alpha=0.3)
    panel.legend()
    return figure
