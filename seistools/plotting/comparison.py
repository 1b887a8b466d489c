"""Several depth images on shared axes. Each is scaled by its own clip level, because their units differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from seistools.errors import printable
from seistools.plotting.figure import cell_edges, clip_level, label_panels, panel_figure

_OVERLAY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe & Ito's
_OVERLAY_LEVEL = 0.5


@dataclass(frozen=True, eq=False)
class Image:
    label: str
    x_km: np.ndarray
    z_km: np.ndarray
    values: np.ndarray  # [z, x]


def draw_images(
    images: Sequence[Image],
    arrangement: str = "panels",
    *,
    colours: str = "RdBu_r",
    percentile: float = 99.5,
    exaggeration: float | None = None,
    size_in: tuple[float, float] | None = None,
) -> tuple[Figure, list[Axes]]:
    """The arrangement is a panel for each ("panels"), their peaks in one ("overlay"), or "both"."""
    x_km, z_km = (np.concatenate([cell_edges(getattr(i, axis)) for i in images]) for axis in ("x_km", "z_km"))
    shape = np.ptp(z_km) / np.ptp(x_km)
    exaggeration = exaggeration or max(1, np.ceil(0.2 / shape))
    count = len(images) * (arrangement != "overlay") + (arrangement != "panels")
    figure, panels = panel_figure(count, min(shape * exaggeration, 1.5), size_in)
    norm, patches = Normalize(-1, 1), []
    for index, (image, colour) in enumerate(zip(images, cycle(_OVERLAY_COLOURS))):
        scaled, label = image.values / clip_level(image.values, percentile), printable(image.label)
        if arrangement != "overlay":
            edges = cell_edges(image.x_km), cell_edges(image.z_km)
            panels[index].pcolormesh(*edges, scaled, cmap=colours, norm=norm, rasterized=True)
            panels[index].set_title(label)
        if arrangement != "panels":
            peaks = image.x_km, image.z_km, scaled
            panels[-1].contourf(*peaks, [_OVERLAY_LEVEL, np.inf], colors=[colour], alpha=0.25)
            panels[-1].contour(*peaks, [_OVERLAY_LEVEL], colors=[colour], linewidths=0.9)
            patches.append(Patch(facecolor=(colour, 0.25), edgecolor=colour, label=label))
    if patches:
        panels[-1].legend(handles=patches, loc="lower left", fontsize="small")
        panels[-1].set_title("Peaks above half of each full scale")
    for panel in panels:
        panel.set(xlim=(x_km.min(), x_km.max()), ylim=(z_km.max(), z_km.min()), aspect=exaggeration)
    stretched = f", exaggerated {exaggeration:g} times" if exaggeration != 1 else ""
    label_panels(panels, "Distance (km)", f"Depth (km){stretched}")
    if arrangement != "overlay":
        label = "Amplitude, scaled in each panel"
        figure.colorbar(ScalarMappable(norm, colours), ax=panels, label=label, aspect=30, pad=0.02)
    return figure, panels
