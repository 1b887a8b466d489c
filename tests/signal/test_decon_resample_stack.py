import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from seistools.signal.prediction import prediction_error
from seistools.signal.resampling import resample
from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces


@pytest.mark.parametrize("lag, scale", [(1, 1.0), (7, 1e25), (7, 1e-25)])
def test_prediction_error_solves_the_normal_equations(lag, scale):
    noise = np.random.default_rng(1).normal(size=(3, 900))
    samples = scipy.signal.lfilter([1], [1, -1.2, 0.7], noise)
    result = prediction_error((samples * scale).astype(np.float32), 0.01, 0.3, lag * 0.01)
    for trace, ours in zip(samples, result, strict=True):
        lags = np.correlate(trace, trace, "full")[899:]
        operator = scipy.linalg.solve_toeplitz(np.r_[lags[0] * 1.001, lags[1:30]], lags[lag : lag + 30])
        expected = np.convolve(trace, np.r_[1, np.zeros(lag - 1), -operator])[:900]
        np.testing.assert_allclose(ours / scale, expected, atol=2e-3)


def test_decon_removes_a_reverberation_and_keeps_mutes(sh):
    samples = np.zeros((2, 2000))
    samples[0, 100::150] = (-0.5) ** np.arange(13)
    write_traces("in.sgy", Traces.create(samples, 0.01))
    for design in ("", "--design 0.5:30"):
        result = sh.traces(f"st-decon --lag 1.4 --length 0.2 {design} < in.sgy").samples
        assert result[0, 100] == pytest.approx(1, abs=1e-5) and np.abs(result[0, 101:]).max() < 1e-3
        assert not result[0, :100].any() and not result[1].any()
    assert "only 20 s" in sh.fails("st-decon --length 30 in.sgy -o out.sgy")
    assert "no trace has a signal" in sh.fails("st-decon --length 1 --design 40:50 in.sgy -o out.sgy")


@pytest.mark.parametrize("new_interval", [0.004, 0.0099997, 0.025, 0.04])
def test_resampling_keeps_the_pass_band_and_removes_aliases(new_interval):
    def wave(times):
        return 100 + times + np.sin(2 * np.pi * 0.79 * 0.5 / max(new_interval, 0.01) * times + 1)

    times = 0.01 * np.arange(4001)
    alias = np.sin(2 * np.pi * 1.02 * 0.5 / new_interval * times) if new_interval > 0.01 else 0
    result = resample((wave(times) + alias)[None].astype(np.float32), 0.01, new_interval)[0]
    assert len(result) == int(40 / new_interval + 1e-6) + 1
    assert np.abs(result - wave(new_interval * np.arange(len(result))))[60:-60].max() < 1.2e-3


def test_resample_keeps_the_start_and_a_trend(sh):
    write_traces("in.sac", Traces.create(np.arange(1001.0), 0.01, "sac", start=-2.5, pick=1.0))
    result = sh.traces("st-resample --rate 40 < in.sac")
    assert (result.interval, result.headers["start"][0], result.headers["pick"][0]) == (0.025, -2.5, 1)
    np.testing.assert_allclose(result.samples[0], 2.5 * np.arange(401), atol=0.02)
    sh.fails("st-resample in.sac -o out.sac", 2)


def test_stacks_by_key_with_weights_and_mutes(sh):
    samples = [[1, 1], [5, 5], [3, 0], [0, 0]]
    write_traces("in.sgy", Traces.create(samples, 0.01, shot=[2, 1, 2, 2], offset_km=[1, 2, 3, 4]))
    stacked = sh.traces("st-stack -k shot in.sgy")
    assert stacked.samples.tolist() == [[5, 5], [2, 0.5]]
    assert stacked.headers["fold"].tolist() == [1, 2] and stacked.headers["offset_km"].tolist() == [2, 2]
    for options, expected in {
        "--live": [2, 1],
        "--sum": [4, 1],
        "--weight offset_km": [2.5, 0.25],
        "--method weighted": [1.2, 0.9],
    }.items():
        np.testing.assert_allclose(sh.traces(f"st-stack -k shot {options} in.sgy").samples[1], expected, 1e-6)
    assert "has no pick" in sh.fails("st-stack -k pick in.sgy -o out.sgy")


def test_phase_weighting_follows_the_closed_form(sh):
    phase = 2 * np.pi * 5 * 0.01 * np.arange(2000)
    write_traces("in.su", Traces.create([np.cos(phase + 0.6), np.cos(phase - 0.6)], 0.01, "su"))
    stacked = sh.traces("st-stack --method phase-weighted in.su").samples[0]
    np.testing.assert_allclose(stacked[200:-200], np.cos(0.6) ** 3 * np.cos(phase[200:-200]), atol=5e-3)


def test_stack_aligns_starts_within_a_sample_and_refuses_others(sh):
    start = np.array([0, 0.004, 1])
    samples = np.sin(60 * (start[:, None] + 0.01 * np.arange(200)))
    write_traces("in.sacs", Traces.create(samples, 0.01, "sac", start=start))
    stacked = sh.traces("st-stack --weight 'n < 3' in.sacs").samples[0]
    np.testing.assert_allclose(stacked[10:-10], samples[0, 10:-10], atol=2e-3)
    assert "trace 3: starts at 1" in sh.fails("st-stack in.sacs -o out.sac")
