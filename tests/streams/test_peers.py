"""What we write, segyio and ObsPy read back; what they write, we read."""

import numpy as np
import obspy
import pytest
import segyio
from obspy.io.sac import SACTrace

from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces
from tests.shell import load

SAMPLES = np.random.default_rng(1).normal(size=(5, 300)).astype(np.float32)
RECEIVERS_KM = np.array([-1.25, 0.0125, 3.5, 412.34567, 7.0])


@pytest.fixture
def gather(sh):
    headers = {"shot": 7, "source_x_km": 2.0, "receiver_x_km": RECEIVERS_KM, "receiver_depth_km": -0.35}
    times = {"start": -0.2, "reference_time": obspy.UTCDateTime("2020-02-29T01:02:03").timestamp}
    write_traces("in.sgy", Traces.create(SAMPLES, 0.004, offset_km=RECEIVERS_KM - 2, **headers, **times))


def test_segyio_reads_our_segy(gather):
    with segyio.open("in.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], SAMPLES)
        assert (file.samples[0], file.samples[1], file.bin[segyio.BinField.SEGYRevision]) == (-200, -196, 1)
        header = file.header[3]
        su = segyio.su
        assert header[su.gx] / -header[su.scalco] == 412345.67
        assert header[su.gelev] / -header[su.scalel] == 350
        assert (header[su.fldr], header[su.offset], header[su.year], header[su.day]) == (7, 410346, 2020, 60)


@pytest.mark.parametrize(
    ("options", "format"),
    [("-o out.sgy", "SEGY"), ("-o out.su", "SU"), ("--byte-order big -o out.su", "SU")],
)
def test_obspy_reads_our_segy_and_su(gather, sh, options, format):
    sh(f"cat in.sgy | st-convert {options}")
    stream = obspy.read(options.split()[-1], format, unpack_trace_headers=True)
    np.testing.assert_array_equal([trace.data for trace in stream], SAMPLES)
    header = stream[0].stats[format.lower()].trace_header
    assert (header.group_coordinate_x, header.scalar_to_be_applied_to_all_coordinates) == (-125000, -100)
    assert (stream[0].stats.delta, header.delay_recording_time) == (0.004, -200)
    assert header.endian == ("<" if options == "-o out.su" else ">")


@pytest.mark.parametrize("order", ["big", "little"])
def test_obspy_reads_our_sac(gather, sh, order):
    sh(f"st-sethead in.sgy -s \"station='AB1'\" -s pick=0.5 | st-split --byte-order {order} -o '{{n}}.sac'")
    trace = obspy.read("4.sac")[0]
    np.testing.assert_array_equal(trace.data, SAMPLES[3])
    assert SACTrace.read("4.sac").byteorder == order
    assert abs(trace.stats.starttime - obspy.UTCDateTime("2020-02-29T01:02:02.8")) < 1e-6
    sac = trace.stats.sac
    assert (trace.stats.station, sac.a, sac.stel, sac.nevid) == ("AB1", 0.5, 350, 7)
    assert (sac.dist, sac.e, sac.depmax) == pytest.approx((410.346, -0.2 + 299 * 0.004, SAMPLES[3].max()))


@pytest.mark.parametrize(
    ("code", "order"), [(1, "big"), (2, "little"), (3, "big"), (5, "little"), (8, "big")]
)
def test_we_read_segyio(sh, code, order):
    specification = segyio.spec()
    specification.samples, specification.tracecount = np.arange(300) * 2.0, 5
    specification.format, specification.endian = code, order
    whole = np.rint(SAMPLES * 20)
    with segyio.create("in.sgy", specification) as file:
        for row, samples in enumerate(whole):
            file.trace[row] = samples.astype(file.dtype)
            file.header[row] = {
                segyio.su.sx: 1234 + row,
                segyio.su.scalco: -10,
                segyio.su.cdpx: -5,
                segyio.su.iline: 9,
            }
    traces = sh.traces("cat in.sgy | st-convert")
    np.testing.assert_array_equal(traces.samples, whole)
    np.testing.assert_allclose(traces.headers["source_x_km"], 0.1234 + np.arange(5) * 1e-4)
    assert (traces.interval, traces.headers["cdpx"][0], traces.headers["iline"][0]) == (0.002, -5, 9)


@pytest.mark.filterwarnings("ignore:CREATING")
@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("SEGY", {"data_encoding": 5}),
        ("SU", {"byteorder": "<"}),
        ("SU", {"byteorder": ">"}),
        ("SAC", {"byteorder": "<"}),
        ("SAC", {"byteorder": ">"}),
        ("MSEED", {}),
    ],
)
def test_we_read_obspy(sh, format, options):
    start = obspy.UTCDateTime("2011-03-11T05:46:24") + (0.123456 if format in ("SAC", "MSEED") else 0)
    obspy.Trace(SAMPLES[0], {"delta": 0.01, "starttime": start, "station": "TSK"}).write(
        "in", format, **options
    )
    traces = sh.traces("cat in | st-convert")
    np.testing.assert_array_equal(traces.samples[0], SAMPLES[0])
    headers = traces.headers
    assert (traces.interval, headers.format) == (0.01, format.lower().replace("mseed", "sac"))
    assert abs(headers["reference_time"][0] + headers["start"][0] - start.timestamp) < 1e-6


def test_ibm_floats_match_segyio_over_their_range(sh):
    samples = (SAMPLES * 10.0 ** np.linspace(-30, 30, 300)).astype(np.float32)
    segyio.tools.from_array2D("in.sgy", samples, format=1)
    with segyio.open("in.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(load("in.sgy").samples, file.trace.raw[:])


def test_a_trace_longer_than_65535_is_revision_2_that_segyio_reads(sh):
    samples = np.arange(140000, dtype=np.float32).reshape(2, -1)
    write_traces("long.sgy", Traces.create(samples, 0.002))
    with segyio.open("long.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], samples)
        assert file.bin[segyio.BinField.SEGYRevision] == 2
    done = sh("st-info --json long.sgy")
    assert '"samples": 70000' in done.stdout and done.stderr == ""
