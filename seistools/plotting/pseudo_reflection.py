"""A filled time section under a map of its line, as in Tsutsui et al. (2004)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seistools.plotting.sections import PlacedTrace, draw_wiggles, usual_spacing


def draw_line_section(
    traces: list[PlacedTrace], stations: np.ndarray, time_label: str, size_in: tuple[float, float] | None
) -> tuple[Figure, Axes, Axes]:
    """The figure, its section and its map. The traces are in order, at `stations`: east + i north in km."""
    figure = Figure(figsize=size_in or (10, 9), layout="constrained")
    frame, section = figure.subplots(2, height_ratios=(1, 2.6))
    frame.set_axis_off()
    chart = frame.inset_axes((0, 0, 1, 1))  # an inset, so that --xlim and --ylim leave it alone
    spacing_km, line_km = usual_spacing(traces), np.array([trace.position for trace in traces])
    draw_wiggles(section, traces, spacing_km, filled=True)
    section.set(
        xlim=(line_km[0] - 2 * spacing_km, line_km[-1] + 2 * spacing_km),
        ylim=(max(trace.times[-1] for trace in traces), min(trace.start for trace in traces)),
        xlabel="Distance along the line (km)",
        ylabel=time_label,
    )
    chart.plot(stations.real, stations.imag, "k.-", linewidth=0.6, markersize=3)
    for mark_km in MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(line_km[0], line_km[-1]):
        if line_km[0] - spacing_km <= mark_km <= line_km[-1] + spacing_km:
            place = complex(np.interp(mark_km, line_km, stations))
            chart.plot(place.real, place.imag, "o", color="tab:red", markersize=4)
            chart.annotate(
                f"{mark_km:g}", (place.real, place.imag), (0, 5), textcoords="offset points", color="tab:red"
            )
    chart.set(xlabel="East (km)", ylabel="North (km)")
    chart.margins(0.05, 0.15)
    chart.set_aspect(1, adjustable="datalim")
    return figure, section, chart
