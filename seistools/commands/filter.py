from collections.abc import Iterator

import click

from seistools.cli.frame import command, option
from seistools.cli.inputs import TraceStream, trace_input
from seistools.cli.options import was_given
from seistools.cli.outputs import trace_output
from seistools.cli.values import CORNERS, number, span
from seistools.errors import located
from seistools.signal import filters
from seistools.streams.traces import Traces


@command(
    "st-filter --band 3:8 shots.sgy > filtered.sgy",
    "st-filter --detrend linear --taper 0.05 --band 2: --causal shots.sgy > high.sgy",
)
@option(
    "--band",
    type=span("LOW:HIGH", open_ends=True),
    help="Butterworth corners in Hz. LOW: or :HIGH opens an end.",
)
@option(
    "--poles", type=click.IntRange(1, 16), metavar="N", default=4, help="Of --band, on each side and pass."
)
@option("--causal", is_flag=True, help="One forward pass of --band, which keeps onsets sharp.")
@option("--trapezoid", type=CORNERS, help="Pass F2 to F3 Hz, with sine-squared flanks.")
@option("--detrend", type=click.Choice(["mean", "linear"]), help="Remove this first.")
@option("--taper", type=number("FRACTION", above=0, most=0.5), help="Then taper this much of each end.")
@trace_input()
@trace_output()
def main(
    stream: TraceStream,
    band: tuple[float | None, float | None] | None,
    poles: int,
    causal: bool,
    trapezoid: tuple[float, ...] | None,
    detrend: str | None,
    taper: float | None,
) -> Iterator[Traces]:
    """Band-pass, high-pass or low-pass each trace, with zero phase unless asked.

    The zero-phase Butterworth filter is a forward and a backward pass, so it halves the amplitude at a
    corner. A trace counts as zero beyond its ends: give raw records --detrend and --taper.
    """
    if not (band or trapezoid or detrend or taper):
        raise click.UsageError("give --band, --trapezoid, --detrend or --taper")
    if not band and (causal or was_given("poles")):
        raise click.UsageError("--causal and --poles go with --band")
    for traces in stream:
        samples = traces.samples
        if detrend:
            samples = filters.detrend(samples, linear=detrend == "linear")
        if taper:
            samples = filters.taper(samples, taper)
        with located(traces.files[0]):
            if band:
                samples = filters.butterworth(samples, traces.interval, *band, poles, causal=causal)
            if trapezoid:
                samples = filters.trapezoid(samples, traces.interval, trapezoid)
        yield traces.with_samples(samples)
