"""Pictures of ACROSS: lines over their noise, the panels of a tensor, and change against date."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from seistools.errors import printable
from seistools.plotting.figure import label_panels, panel_figure

Size = tuple[float, float] | None
_MOST_IN_LEGEND = 8


class Spectrum(NamedTuple):
    title: str
    lines_hz: np.ndarray
    lines: np.ndarray
    noise_hz: np.ndarray
    noise: np.ndarray
    noise_rms: np.ndarray  # at the lines


class Curve(NamedTuple):
    label: str
    x: np.ndarray
    y: np.ndarray
    error: np.ndarray | float


def draw_lines(spectra: Sequence[Spectrum], size_in: Size) -> Figure:
    figure, panels = panel_figure(len(spectra), 0.45, size_in)
    for panel, one in zip(panels, spectra, strict=True):
        panel.semilogy(one.noise_hz, one.noise, ".", ms=1.5, color="0.65", label="noise bins")
        panel.semilogy(one.lines_hz, one.noise_rms, color="black", lw=0.8, label="their RMS")
        panel.semilogy(one.lines_hz, one.lines, ".", ms=3.5, color="tab:red", label="source lines")
        panel.set_title(printable(one.title), fontsize=8)
    panels[0].yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    top = 2 * max(max(one.lines.max(), one.noise.max()) for one in spectra)
    panels[0].set_ylim(max(min(one.noise_rms.min() for one in spectra) / 20, 1e-9 * top), top)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=3)
    label_panels(panels, "Frequency (Hz)", "Amplitude 2|X| (record's unit)")
    return figure


def draw_tensor(components: Mapping[str, Sequence[Curve]], unit: str, size_in: Size) -> Figure:
    """A row for each direction of motion, and a column for each of force. Grey is two standard errors."""
    motions, forces = (sorted({name[place:][:1] for name in components}) for place in (0, 1))
    figure = Figure(figsize=size_in or (12, 1 + 2.1 * len(motions)), layout="constrained")
    panels = figure.subplots(len(motions), len(forces), sharex=True, sharey=True, squeeze=False)
    for name, curves in components.items():
        panel = panels[motions.index(name[:1]), forces.index(name[1:2])]
        error = 2 * float(np.median([curve.error for curve in curves]))
        panel.axhspan(-error, error, color="0.8", lw=0)
        for curve in curves:
            color = "black" if len(curves) == 1 else None
            panel.plot(curve.x, curve.y, lw=0.6, color=color, label=printable(curve.label))
        panel.set_title(printable(name), loc="left")
        panel.margins(x=0)
    if len(curves) <= _MOST_IN_LEGEND:
        figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    label_panels(list(panels.flat), "Time (s)", unit)
    return figure


def draw_changes(quantities: Mapping[str, Sequence[Curve]], size_in: Size) -> Figure:
    """A panel for each quantity. A curve's x is in seconds since 1970."""
    figure = Figure(figsize=size_in or (10, 1 + 2.2 * len(quantities)), layout="constrained")
    panels = figure.subplots(len(quantities), sharex=True, squeeze=False)[:, 0]
    for panel, (label, curves) in zip(panels, quantities.items(), strict=True):
        for curve in curves:
            dates = curve.x.astype(np.int64).astype("datetime64[s]")
            panel.errorbar(dates, curve.y, curve.error, fmt="o", ms=3, lw=0.8, label=printable(curve.label))
        panel.set_ylabel(label)
        panel.grid(color="0.9")
    locator = AutoDateLocator()
    panels[-1].xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    panels[-1].set_xlabel("Date (UTC)")
    if len(curves) <= 2 * _MOST_IN_LEGEND:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
