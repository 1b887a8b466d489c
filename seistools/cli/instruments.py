"""The options that describe an instrument, and the choice of one for each trace."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import click
import numpy as np

from seistools.cli.files import InputFile
from seistools.cli.frame import option
from seistools.cli.options import bundle
from seistools.cli.values import SECONDS, number
from seistools.errors import DataError
from seistools.signal.instruments import Instrument, pendulum, poles_and_zeros
from seistools.streams.headers import Headers

if TYPE_CHECKING:
    from seistools.signal.response_files import Epoch

SAC_NANOMETRE_MOTIONS = (6, 7, 8)  # idep for nm, nm/s and nm/s2
_SECTION = "Instrument"


@dataclass(frozen=True)
class Instruments:
    epochs: Sequence["Epoch"]
    delay_s: float
    shape_only: bool
    has_gain: bool
    _finished: dict[Instrument, Instrument] = field(default_factory=dict)

    def of(self, headers: Headers) -> Instrument:
        """For one row of headers. The same instrument is always the same object."""
        from seistools.signal.response_files import choose_instrument

        codes = [str(headers[name][0]) for name in ("network", "station", "location", "channel")]
        chosen = choose_instrument(self.epochs, codes, headers["reference_time"][0] + headers["start"][0])
        if chosen not in self._finished:
            shaped = chosen.shape_only() if self.shape_only else chosen
            self._finished[chosen] = replace(shaped, delay_s=self.delay_s)
        return self._finished[chosen]

    def to_remove(self, headers: Headers) -> Instrument:
        """The same, after making sure that nothing is removed twice."""
        if not np.isnan(headers["ground_motion"][0]):
            raise DataError("its instrument has been removed already (ground_motion is set)")
        if self.has_gain and headers.format == "sac" and headers["idep"][0] in SAC_NANOMETRE_MOTIONS:
            raise DataError(
                "idep says that it is in nanometres, so its sensitivity has been removed already; "
                "give --shape-only, or set idep to 5 with st-sethead if it holds counts"
            )
        return self.of(headers)


def _instruments(
    response: tuple[str, ...],
    period: float | None,
    damping: float | None,
    sensitivity: float | None,
    filter_delay: float | None,
    shape_only: bool,
) -> Instruments | None:
    if (period is None) != (damping is None):
        raise click.UsageError("--period and --damping go together")
    if (response and (period or sensitivity)) or (shape_only and not response):
        raise click.UsageError(
            "give --response and perhaps --shape-only, or --period, --damping and --sensitivity"
        )
    if not (response or period or sensitivity or filter_delay):
        return None
    from seistools.signal.response_files import Epoch, read_responses

    gain = sensitivity or 1.0
    given = pendulum(period, damping, gain) if period and damping else poles_and_zeros([], [], gain, 1)
    epochs = [epoch for path in response for epoch in read_responses(path)]
    if not response:
        epochs = [Epoch((None,) * 4, lambda: given)]
    return Instruments(
        epochs, filter_delay or 0.0, shape_only, bool(response or sensitivity) and not shape_only
    )


# Passes `instruments`, or None.
instrument_options = bundle(
    "instruments",
    _instruments,
    option(
        "--response",
        type=InputFile(),
        multiple=True,
        section=_SECTION,
        help="SAC poles and zeros, StationXML, RESP or a WIN channel table; chosen by channel and date.",
    ),
    option("--period", type=SECONDS, section=_SECTION, help="The natural period of a velocity sensor."),
    option(
        "--damping", type=number("H", above=0, most=100), section=_SECTION, help="Its damping, such as 0.7."
    ),
    option("--sensitivity", type=number("COUNTS", above=0), section=_SECTION, help="Per m/s. Default: 1."),
    option(
        "--filter-delay",
        type=number("S", least=-60, most=60),
        section=_SECTION,
        help="A further delay, such as the 0.05 s of Hi-net's anti-alias filters.",
    ),
    option(
        "--shape-only",
        is_flag=True,
        section=_SECTION,
        help="Leave out the sensitivity in --response, as for SAC from win2sac, which is in nm/s.",
    ),
)
