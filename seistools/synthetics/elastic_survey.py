"""Finite-difference records of a line of receivers, as traces with their geometry and first-arrival times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seistools.errors import warn
from seistools.models.layers import Layers
from seistools.models.model import Model
from seistools.streams.traces import Traces
from seistools.synthetics.elastic import ElasticSolver
from seistools.synthetics.elastic_grid import ABSORBING_CELLS, ElasticGrid
from seistools.traveltime.eikonal import EikonalSolver, Lattice


class Shot(NamedTuple):
    x_km: float
    depth_km: float
    kind: str = "explosion"  # or "force"


class PlaneWave(NamedTuple):
    angle_deg: float


@dataclass(frozen=True, eq=False)
class ElasticSurvey:
    solver: ElasticSolver
    eikonal: EikonalSolver
    sources: Sequence[Shot | PlaneWave]
    receivers_km: np.ndarray  # rows of (x, z)
    interval_s: float

    @classmethod
    def of(
        cls,
        model: Model,
        axes: dict[str, np.ndarray],
        sources: Sequence[Shot | PlaneWave],
        receiver_x_km: np.ndarray,
        burial_km: float,
        frequency_hz: float,
        interval_s: float,
        *,
        step_s: float | None = None,
        free_surface: bool = True,
        runs: int = 1,
    ) -> "ElasticSurvey":
        """Receivers are `burial_km` under the top of the solid. `runs` records may be made at once."""
        grid = ElasticGrid.of(model, axes, free_surface, runs)
        receivers_km = np.column_stack(
            [receiver_x_km, np.interp(receiver_x_km, grid.x_km, grid.floor_km) + burial_km]
        )
        lattice = Lattice.of(axes)
        lattice.place(receivers_km, "receiver")
        for shot in (source for source in sources if isinstance(source, Shot)):
            lattice.place(shot[:2], "shot")
        surface_km = model.boundary_km(0, axes["x"]) if isinstance(model, Layers) else axes["z"][:1]
        if free_surface and np.abs(surface_km - axes["z"][0]).max() > grid.steps_km[1] / 2:
            warn(f"the free surface is flat at the top of the grid, and not at the surface of {model.name}")
        solver = ElasticSolver.of(grid, frequency_hz, interval_s, step_s)
        return cls(solver, EikonalSolver.for_model(model, axes), sources, receivers_km, interval_s)

    def record(self, index: int, length_s: float, threads: int = 1) -> Traces:
        """Of one source: Z and X of each receiver in turn."""
        solver, source, (x_km, depth_km) = (
            self.solver,
            self.sources[index],
            np.repeat(self.receivers_km, 2, axis=0).T,
        )
        headers: dict[str, Any]
        if isinstance(source, Shot):
            forcing = (solver.explosion if source.kind == "explosion" else solver.force)(*source[:2])
            times = self.eikonal.from_point(source[:2])
            headers = {
                "source_x_km": source.x_km,
                "source_depth_km": source.depth_km,
                "offset_km": x_km - source.x_km,
            }
        else:
            forcing, slowness = solver.plane_wave(source.angle_deg), solver.slowness_s_km(source.angle_deg)
            front_s = np.full(self.eikonal.slowness_s_km.shape, np.inf)
            front_s[-1] = solver.base_times_s(source.angle_deg)[ABSORBING_CELLS:-ABSORBING_CELLS]
            times = self.eikonal.from_front(front_s)
            headers = {"ray_parameter": abs(slowness), "back_azimuth_deg": 270 if slowness >= 0 else 90}
        picks_s = times.at(self.receivers_km)
        if (picks_s > length_s).any():
            warn("some traces end before their first arrival; give a larger --length")
        count, pair = solver.lead_samples + round(length_s / self.interval_s) + 1, np.arange(len(x_km)) % 2
        return Traces.create(
            solver.record(forcing, self.receivers_km, count, threads).reshape(len(x_km), count),
            self.interval_s,
            tracl=index * len(x_km) + np.arange(len(x_km)) + 1,
            trid=12 + 2 * pair,
            shot=index + 1,
            receiver=np.arange(len(x_km)) // 2 + 1,
            channel=np.array(["Z", "X"])[pair],
            component_azimuth_deg=90 * pair,
            component_inclination_deg=90 * pair,
            start=-solver.lead_samples * self.interval_s,
            pick=np.repeat(picks_s, 2),
            receiver_x_km=x_km,
            receiver_depth_km=depth_km,
            **headers,
        )
