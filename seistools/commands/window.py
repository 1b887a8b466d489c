from collections.abc import Iterator

import numpy as np

from seistools.cli.frame import command, option
from seistools.cli.inputs import TraceStream, trace_input
from seistools.cli.outputs import trace_output
from seistools.cli.values import span
from seistools.errors import DataError, Tally
from seistools.streams.timing import window
from seistools.streams.traces import Traces


@command(
    "st-window --time=1:5 shots.sgy > cut.sgy",
    "st-sethead -s 'pick = abs(offset_km) / 6' shots.sgy | st-window --time=-1:4 --around pick > cut.sgy",
    reads="start, and that of --around",
    writes="start; with --align also reference_time and the picks",
)
@option(
    "--time",
    "--depth",
    "limits",
    type=span(),
    required=True,
    help="In s after time zero, or in km for depth traces; ends included.",
)
@option("--around", metavar="HEADER", help="Count from this header's time in s, such as pick, a or t0.")
@option("--align", is_flag=True, help="Make the time of --around the new time zero.")
@option("--exact", is_flag=True, help="Interpolate, so that every trace starts exactly at START.")
@trace_input()
@trace_output()
def main(
    stream: TraceStream, limits: tuple[float, float], around: str | None, align: bool, exact: bool
) -> Iterator[Traces]:
    """Cut the same span of time from every trace.

    Samples keep their times: the window starts on the sample nearest to START. What a record lacks
    is filled with zeros, and such traces are counted.
    """
    from_s, to_s = limits
    has_data = False
    with Tally("trace", "padded") as padded:
        for traces in stream:
            centre_s = traces.require(around) if around else np.zeros(len(traces))
            if align:
                traces.headers.move_time_zero(centre_s)
                centre_s = np.zeros(len(traces))
            start_s = traces.headers["start"] - centre_s
            has_data |= ((start_s <= to_s) & (start_s + traces.sample_count * traces.interval > from_s)).any()
            yield from window(traces, centre_s + from_s, to_s - from_s, padded, exact=exact)
        if not has_data:
            raise DataError(
                f"no trace has samples from {from_s:g} to {to_s:g}; st-info shows where they start"
            )
