import numpy as np
import pytest

from seistools.errors import DataError, DataWarning
from seistools.streams.convert import convert
from seistools.streams.headers import Headers
from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces
from tests.shell import load

VALUES = {
    "start": -1.2345,
    "pick": 3.25,
    "origin": 0.5,
    "shot": 12,
    "station": "N.AAKH",
    "channel": "BHZ",
    "source_latitude": 35.123456,
    "source_longitude": -139.5,
    "receiver_latitude": -8.25,
    "receiver_longitude": 110.75,
    "source_depth_km": 33.0,
    "receiver_depth_km": -1.25,
    "ray_parameter": 0.0625,
    "reference_time": 1.5e9,
    "component_azimuth_deg": 91.25,
}


@pytest.mark.parametrize("first", ["segy", "su", "sac"])
@pytest.mark.parametrize("second", ["segy", "su", "sac"])
def test_neutral_names_survive_every_conversion(tmp_path, first, second):
    write_traces(tmp_path / "f", Traces.create(np.ones((2, 9)), 0.01, first, **VALUES), second)
    headers = load(tmp_path / "f").headers
    assert {name: headers[name][1] for name in VALUES} == pytest.approx(VALUES, abs=4e-6)


def test_scalars_divide_multiply_or_are_one():
    headers = Headers.blank(3)
    headers["sx"], headers["scalco"] = 2500, [-100, 10, 0]
    np.testing.assert_allclose(headers["source_x_km"], [0.025, 25, 2.5])


def test_a_coordinate_that_needs_another_scalar_leaves_its_neighbours_right():
    headers = Headers.blank(1)
    headers["scalco"], headers["sx"], headers["cdpx"] = 1, 500_000, 7
    headers["receiver_y_km"] = 9876.54321
    assert (headers["scalco"][0], headers["gy"][0]) == (-100, 987654321)
    assert (headers["sx"][0], headers["cdpx"][0]) == (50_000_000, 700)


@pytest.mark.parametrize(("unit", "stored"), [(2, -127800), (3, -35.5), (4, -353000)])
def test_geographic_units(unit, stored):
    headers = Headers.blank(1)
    headers["counit"], headers["gy"] = unit, stored * 100
    assert headers["receiver_latitude"][0] == pytest.approx(-35.5)
    assert np.isnan(headers["receiver_y_km"][0])


def test_the_time_scalar_applies_and_a_late_start_gets_one():
    headers = Headers.blank(1)
    headers["delrt"], headers["scalt"], headers["muts"] = 125, -10, 5000
    assert headers["start"][0] == pytest.approx(0.0125)
    headers["start"] = 100.0125
    assert (headers["delrt"][0], headers["scalt"][0], headers["muts"][0]) == (10001, 10, 50)
    assert headers["start"][0] == pytest.approx(100.0125, abs=1e-9)


def test_a_value_never_wraps():
    with pytest.raises(DataError, match="trid cannot hold 40000"):
        Headers.blank(1)["trid"] = 40000
    with pytest.raises(DataError, match="SU cannot hold a start time of 40"):
        convert(Traces.create(np.ones(3), 0.01, start=40), "su")
    with pytest.raises(DataError, match="longer than the 8 bytes"):
        Headers.blank(1, "sac")["station"] = "STATION_1"


def test_a_fold_too_large_to_hold_costs_only_the_fold():
    headers = Headers.blank(2)
    with pytest.warns(DataWarning, match="fold above 32767"):
        headers["fold"] = [7, 50000]
    assert headers["nhs"].tolist() == [7, 0]


def test_other_programs_values_are_not_taken_for_ours():
    sac, segy = Headers.blank(1, "sac"), Headers.blank(1)
    sac["user0"], segy["afilf"] = 87.0, 125
    assert np.isnan(sac["ray_parameter"][0]) and np.isnan(segy["ray_parameter"][0])
    with pytest.warns(DataWarning, match="overwrote header user0"):
        sac["ray_parameter"] = 0.06
    with pytest.warns(DataWarning, match="overwrote trace header bytes 141-144"):
        segy["ray_parameter"] = 0.06


def test_the_borrowed_fields_are_where_the_manual_says():
    headers = Headers.blank(1)
    headers["pick"], headers["station"] = 1.0, "AB"
    stored = headers.raw.tobytes()
    assert stored[220:224] == bytes.fromhex("3f800000") and stored[172:175] == b"AB\0"
    assert stored[232:] == bytes.fromhex("5354 0001 0088 0000")


def test_fields_without_a_place_are_named():
    traces = Traces.create(np.ones(3), 0.01, "sac", t3=4.0)
    with pytest.warns(DataWarning, match="SEG-Y has no place for the headers t3"):
        convert(traces, "segy")


def test_distance_and_azimuth_from_coordinates():
    headers = Headers.blank(1, "sac")
    for name, value in {"evla": 0, "evlo": 179.5, "stla": 0, "stlo": -179.5}.items():
        headers[name] = value
    assert headers["distance_km"][0] == pytest.approx(6378.137 * np.pi / 180)
    assert (headers["azimuth_deg"][0], headers["back_azimuth_deg"][0]) == pytest.approx((90, 270))


def test_sac_version_7_keeps_a_start_that_version_6_would_move(tmp_path):
    with pytest.warns(DataWarning, match="version 7"):
        write_traces(tmp_path / "f.sac", Traces.create(np.ones(4), 0.001, "sac", start=86399.001))
    stored = (tmp_path / "f.sac").read_bytes()
    assert len(stored) == 632 + 16 + 176 and np.frombuffer(stored, "<f8", 2, 648).tolist() == [
        0.001,
        86399.001,
    ]
    assert load(tmp_path / "f.sac").headers["start"][0] == 86399.001


@pytest.mark.parametrize("rate", [30, 100, 128, 40, 0.1])
def test_sac_delta_is_the_rate_that_was_meant(tmp_path, rate):
    write_traces(tmp_path / "f.sac", Traces.create(np.ones(4), 1 / rate, "sac"))
    assert load(tmp_path / "f.sac").interval == pytest.approx(1 / rate, rel=1e-14)
