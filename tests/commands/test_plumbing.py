"""The commands that move and scale traces, through real pipes."""

from pathlib import Path

import numpy as np
import pytest

from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces
from tests.shell import load

RAMPS = np.arange(6)[:, None] * 1000 + np.arange(501.0)
OFFSETS_KM = np.array([-12, 3, 6.0004, -9, 0.5, 1])


@pytest.fixture(autouse=True)
def gather(sh):
    headers = {"shot": [2, 2, 2, 1, 1, 1], "station": list("CABCAB"), "receiver_x_km": OFFSETS_KM}
    write_traces("in.sgy", Traces.create(RAMPS, 0.01, **headers))


def test_info(sh):
    summary = sh.json("st-info --json --ranges < in.sgy")
    expected = {"traces": 6, "samples": 501, "interval_s": 0.01, "min": 0, "max": 5500, "sum": RAMPS.sum()}
    assert {key: summary[key] for key in expected} == expected
    assert summary["ranges"]["station"] == ["A", "C"] and summary["ranges"]["offset_km"] == pytest.approx(
        [-12, 6.0004]
    )


def test_headers(sh):
    table = sh.table("st-headers -k 'n,station,max(gx, 0) / 100' -k pick in.sgy")
    assert table == {
        "n": list("123456"),
        "station": list("CABCAB"),
        "max(gx, 0) / 100": ["0", "3000", "6000.4", "0", "500", "1000"],
        "pick": [""] * 6,
    }
    assert "did you mean offset_km?" in sh.fails("st-headers -k ofset_km in.sgy")


def test_sethead_works_in_floating_point_and_in_order(sh):
    headers = sh.traces("st-sethead -s 'source_x_km = 5 / 2000' -s 'cdp = sx * 2' in.sgy").headers
    assert (headers["sx"][0], headers["scalco"][0], headers["cdp"][0]) == (250, -100, 500)
    assert "rounded" in sh("st-sethead -s cdp=n/2 in.sgy > out").stderr
    assert "cannot hold 600000" in sh.fails("st-sethead -s trid=6e5 in.sgy -o new.sgy")


def test_sethead_from_a_table(sh):
    Path("t.csv").write_text("Station,receiver_depth_km (m),pick\nA,-250,1.5\nB,30,\n")
    assert "trace 1 (C): no row of t.csv" in sh.fails(
        "st-sethead --table t.csv --on station in.sgy -o out.sgy"
    )
    done = sh("st-sethead --table t.csv --on station --unmatched drop in.sgy -o out.sgy")
    assert "dropped 2 traces" in done.stderr
    headers = load("out.sgy").headers
    np.testing.assert_allclose(headers["receiver_depth_km"], [-0.25, 0.03] * 2)
    np.testing.assert_array_equal(headers["pick"], [1.5, np.nan] * 2)


@pytest.mark.parametrize(
    ("test", "rows"),
    [
        ("shot == 2 and abs(offset_km) < 10", [1, 2]),
        ("station in ('A', 'C') and not 1 < n <= 4", [0, 4]),
        ("match(station, '[AB]') and receiver_x_km == 6.0004 or n == 1", [0, 2]),
    ],
)
def test_select(sh, test, rows):
    np.testing.assert_array_equal(sh.traces(f'st-select -w "{test}" in.sgy').samples, RAMPS[rows])


def test_selecting_nothing_is_an_error(sh):
    assert "none of the 6 traces" in sh.fails("st-select -w 'shot > 5' in.sgy -o out.sgy")


def test_sort(sh):
    np.testing.assert_array_equal(
        sh.traces("cat in.sgy | st-sort -k station,-shot").samples, RAMPS[[1, 4, 2, 5, 0, 3]]
    )


def test_split_and_join(sh):
    sh("st-split -o 'by/{station}/{shot:02d}.su' in.sgy")
    assert len(list(Path("by").rglob("*"))) == 9
    np.testing.assert_array_equal(sh.traces("cat by/A/02.su by/C/01.su | st-convert").samples, RAMPS[[1, 3]])


def test_window_keeps_each_samples_time(sh):
    traces = sh.traces("st-window --time=1:2 in.sgy | st-window --time=0.98:1.5")
    np.testing.assert_array_equal(traces.samples[1], [0, 0, *range(1100, 1151)])
    assert traces.headers["start"][0] == pytest.approx(0.98)
    assert "no trace has samples" in sh.fails("st-window --time=9:10 in.sgy -o out.sgy")


def test_window_around_a_pick(sh):
    traces = sh.traces("st-sethead -s pick=n/2 in.sgy | st-window --time=-0.1:0.1 --around pick --align")
    np.testing.assert_array_equal(traces.samples[:, 10], 1000 * np.arange(6) + 50 * np.arange(1, 7))
    assert traces.headers["start"] == pytest.approx([-0.1] * 6) and not traces.headers["pick"].any()


@pytest.mark.parametrize("format", ["segy", "su", "sac"])
def test_reduction_uses_the_absolute_offset_and_is_undone_exactly(sh, format):
    reduced = sh.traces(f"st-sethead -s pick=2 --format {format} in.sgy | st-reduce --velocity 6")
    np.testing.assert_allclose(reduced.headers["start"], -np.abs(OFFSETS_KM) / 6, atol=1e-6)
    np.testing.assert_allclose(reduced.headers["pick"], 2 - np.abs(OFFSETS_KM) / 6, atol=1e-6)
    restored = sh.traces("mv piped reduced; st-reduce -v 8 reduced | st-reduce --undo")
    np.testing.assert_array_equal(restored.samples, RAMPS)
    np.testing.assert_allclose(restored.headers["start"], 0, atol=1e-6)


def test_reduction_on_one_axis(sh):
    samples = sh.traces("st-reduce --velocity 7 --time=0:2 in.sgy").samples
    np.testing.assert_allclose(samples[:, 100], RAMPS[:, 100] + 100 * np.abs(OFFSETS_KM) / 7, atol=0.01)
    assert "--velocity" in sh.fails("st-reduce --undo in.sgy -o out.sgy")


def test_gain(sh):
    traces = sh.traces("st-reduce -v 6 in.sgy | st-gain --time-power 2 --offset-power 1 --scale=-2")
    expected = -2 * RAMPS * (np.arange(501) * 0.01) ** 2 * np.abs(OFFSETS_KM)[:, None]
    np.testing.assert_allclose(traces.samples, expected, rtol=1e-4, atol=1e-6)
    peaks = sh.traces("st-gain --normalise max --clip 0.95 in.sgy").samples
    np.testing.assert_allclose(peaks, np.minimum(RAMPS / RAMPS[:, -1:], 0.95), rtol=1e-6)


def test_filter_halves_a_corner_frequency_without_delay(sh):
    wave = np.cos(2 * np.pi * 8 * np.arange(3000) * 0.01)
    write_traces("wave.sac", Traces.create(wave + 5, 0.01, "sac"))
    np.testing.assert_allclose(
        sh.traces("st-filter --band 3:8 < wave.sac").samples[0, 999:2000], wave[999:2000] / 2, atol=1e-4
    )
    assert "Nyquist frequency, 50 Hz" in sh.fails("st-filter --band 3:60 wave.sac -o out.sac")


def test_unchanged_headers_pass_through_and_the_bytes_repeat(sh):
    stored = bytearray(Path("in.sgy").read_bytes())
    stored[3600 + 180 : 3600 + 214] = bytes(range(1, 35))
    Path("in.sgy").write_bytes(stored)
    sh("st-gain --agc 0.5 in.sgy -o one.sgy; st-gain --agc 0.5 in.sgy > two.sgy; cmp one.sgy two.sgy")
    assert Path("one.sgy").read_bytes()[3200:3840] == stored[3200:3840]
    assert sh.json("st-info --json one.sgy")["history"] == ["seistools 0.1.0: st-gain --agc 0.5 in.sgy"]
