"""The ray parameter: where a stream keeps it, in what unit, and the tilt of L that follows from it."""

from dataclasses import dataclass

import numpy as np

from seistools.cli.frame import option
from seistools.cli.values import VELOCITY, Parsed, number
from seistools.errors import DataError
from seistools.streams.names import KM_PER_DEGREE
from seistools.streams.traces import Traces

_IN_S_PER_KM = {"s/km": 1.0, "s/deg": 1 / KM_PER_DEGREE, "s/rad": 1 / 6371.0, "s/m": 1000.0}
_PLAUSIBLE_S_KM = (0.0015, 0.7)  # from half a degree off the vertical, to sound in water
_USUAL_S_KM = (0.03, 0.2)
NO_RAY_PARAMETER = "name its header and unit, as in --ray-parameter user0:s/km"


@dataclass(frozen=True)
class RayParameter:
    """A header's name, or one value for all traces, and its unit."""

    source: str | float = "ray_parameter"
    unit: str = "s/km"

    def s_km(self, traces: Traces, *, required: bool = False, below_s_km: float = np.inf) -> np.ndarray:
        """NaN where a trace has none. A value that cannot be in the stated unit is an error."""
        if isinstance(self.source, float):
            stated = np.full(len(traces), self.source)
        elif self.source in traces.headers and traces.headers.is_text(self.source):
            raise DataError(f"header {self.source} holds text; {NO_RAY_PARAMETER}")
        else:
            stated = (
                traces.require(self.source, NO_RAY_PARAMETER) if required else traces.headers[self.source]
            )
        size = np.abs(stated) * _IN_S_PER_KM[self.unit]
        most = min(_PLAUSIBLE_S_KM[1], below_s_km)
        for row in np.flatnonzero((size >= most) | ((size > 0) & (size < _PLAUSIBLE_S_KM[0])))[:1]:
            likely = [
                f"it looks like {unit}: give --ray-parameter {self.source}:{unit}"
                for unit, factor in _IN_S_PER_KM.items()
                if unit != self.unit and _USUAL_S_KM[0] < abs(stated[row]) * factor < _USUAL_S_KM[1]
            ]
            raise DataError(
                f"{traces.label(row)}: a ray parameter of {stated[row]:.5g} {self.unit} is implausible "
                f"(expected {_PLAUSIBLE_S_KM[0]:g} to {most:.3g} s/km); {[*likely, NO_RAY_PARAMETER][0]}"
            )
        return stated * _IN_S_PER_KM[self.unit]


def _ray_parameter(text: str) -> RayParameter:
    source, _, unit = text.partition(":")
    unit = unit.lower().replace("degree", "deg")
    if unit not in _IN_S_PER_KM:
        raise ValueError(f"expected HEADER:UNIT or VALUE:UNIT, with one of {', '.join(_IN_S_PER_KM)}")
    return RayParameter(source if source.isidentifier() else float(source), unit)


ray_parameter_option = option(
    "--ray-parameter",
    type=Parsed("HEADER:UNIT", _ray_parameter),
    default="ray_parameter:s/km",
    help="For other programs' files: user0:s/km (seispy), user1:s/deg (rf), user4:s/km (CPS), or a value "
    "such as 0.06:s/km. s/rad and s/m are known too.",
)
incidence_option = option(
    "--incidence",
    type=number("DEG", least=0, most=90),
    help="The tilt of L from the vertical. Default: that of the ground's motion, from the ray parameter.",
)
surface_vs_option = option("--surface-vs", type=VELOCITY, default=3.36, help="For the default --incidence.")
