"""What all pictures share: size, panels, safe text and reproducible files."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, LogFormatterMathtext

from seistools.errors import DataError, printable

MAX_PANELS = 48
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a station's name is a $
    "text.usetex": False,
    "svg.hashsalt": "seistools",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "agg.path.chunksize": 20000,
}
_NO_DATES: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def use_style() -> None:
    matplotlib.rcParams.update(_STYLE)


def panel_figure(
    count: int, aspect: float, size_in: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """`count` panels on shared axes, each about `aspect` times as high as it is wide."""
    if count > MAX_PANELS:
        raise DataError(
            f"that makes {count} panels, and the limit is {MAX_PANELS}; choose some with st-select"
        )
    columns = int(np.clip(round(np.sqrt(count * aspect * 1.5)), 1, count))
    rows = -(-count // columns)
    width_in = 10 if columns == 1 else 13
    height_in = rows * ((width_in - 1.8) / columns * aspect + 0.35) + 0.6
    figure = Figure(figsize=size_in or (width_in, min(height_in, 30)), layout="compressed")
    panels = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for index, unused in enumerate(panels[count:], count):
        unused.remove()
        panels[index - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def label_panels(panels: list[Axes], x_label: str, y_label: str) -> None:
    """Label the outer axes only."""
    columns = panels[0].get_subplotspec().get_geometry()[1]  # type: ignore[union-attr]
    for index, panel in enumerate(panels):
        panel.set_xlabel(printable(x_label) if index >= len(panels) - columns else "")
        panel.set_ylabel(printable(y_label) if index % columns == 0 else "")


def clip_level(values: np.ndarray, percentile: float) -> float:
    """The absolute value under which this share of the non-zero values lie."""
    sizes = np.abs(values.ravel()[:: max(1, values.size // 1_000_003) | 1])
    sizes = sizes[sizes > 1e-6 * np.fmax.reduce(sizes, initial=0)]
    return float(np.percentile(sizes, percentile)) if len(sizes) else 1.0


def cell_edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def save(figure: Figure, file: Any, format: str, dots_per_inch: float) -> None:
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):  # its markup would be shown as it is
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
    figure.savefig(file, format=format, dpi=dots_per_inch, metadata=_NO_DATES[format])
