"""Deconvolution of 1,000 records of 2,400 samples, and H-kappa of 200 functions on 400 x 200 nodes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import Row, Timing, in_turn, peer_module

from seistools.receiver.deconvolution import Deconvolution, deconvolve
from seistools.receiver.hk import ReceiverFunction, hk_stack, phase_rates_s_km
from seistools.signal.filters import butterworth, taper

RECORDS, SAMPLES, INTERVAL_S, LEAD = 1000, 2400, 0.025, 400
PEER_RECORDS = 50  # the peer takes one record at a time, so its time is scaled up from these
GAUSS = 2.5
TIMES_S = (np.arange(SAMPLES) - LEAD) * INTERVAL_S


def records() -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    coda = random.normal(size=(RECORDS, SAMPLES)) * np.exp(-np.abs(TIMES_S) / 3) * (TIMES_S > 0)
    vertical = butterworth(coda, INTERVAL_S, 0.05, 3, causal=True)
    radial = sum(height * np.roll(vertical, lag, 1) for lag, height in ((0, 0.4), (170, 0.15), (580, -0.1)))
    radial += 0.01 * butterworth(random.normal(size=vertical.shape), INTERVAL_S, 0.05, 3)
    return taper(radial, 0.05).astype(np.float32), taper(vertical, 0.05).astype(np.float32)


def bench_deconvolution() -> Iterator[Row]:
    """Both sides on one thread, and with all 400 iterations."""
    rf = peer_module("rf.deconvolve")
    radial, vertical = records()
    shared = {"sampling_rate": 1 / INTERVAL_S, "tshift": LEAD * INTERVAL_S, "gauss": GAUSS / 4.443}
    peers = {
        "iterative": (
            30,
            lambda r, z: rf.deconv_iterative([r], z, **shared, minderr=0, normalize=None)[0][0],
        ),
        "wiener": (
            3,
            lambda r, z: rf.deconv_time([r], z, LEAD - SAMPLES // 2, spiking=0.02, normalize=None)[0],
        ),
    }

    def ours(method: str) -> np.ndarray:
        settings, lags = Deconvolution(method, GAUSS, least_gain_percent=0), range(-LEAD, SAMPLES - LEAD)
        batches = zip(np.split(radial[:, None], 20), np.split(vertical, 20), strict=True)
        return np.vstack(
            [deconvolve(*batch, INTERVAL_S, lags, settings).functions[:, 0] for batch in batches]
        )

    def theirs(method: str) -> list[np.ndarray]:
        pairs = zip(radial[:PEER_RECORDS].astype(float), vertical[:PEER_RECORDS].astype(float), strict=True)
        return [peers[method][1](*pair) for pair in pairs]

    pulse = np.exp(-((GAUSS * TIMES_S[: 2 * LEAD + 1]) ** 2))
    for method, (target, _) in peers.items():
        our_time, their_time = in_turn(partial(ours, method), partial(theirs, method), repeats=2)
        results = [np.convolve(own, pulse, "same") if method == "wiener" else own for own in theirs(method)]
        least = min(np.corrcoef(pair)[0, 1] for pair in zip(ours(method), results, strict=False))
        scaled, check = (
            Timing(their_time.seconds * RECORDS / PEER_RECORDS),
            f"correlation {least:.4f} or more",
        )
        yield Row(f"1,000 receiver functions, {method}", "rf", our_time, scaled, target, check, least > 0.98)


def bench_h_kappa() -> Iterator[Row]:
    seispy = peer_module("seispy.hk")
    thickness_km, ratios = 20 + 0.1 * np.arange(400), 1.6 + 0.002 * np.arange(200)
    slownesses = np.linspace(0.04, 0.08, 200)
    delays_s = 35 * phase_rates_s_km(6.3, np.array([1.75]), slownesses)[0]
    samples = np.array([0.3, 0.2, -0.1]) @ np.exp(-((GAUSS * (TIMES_S - delays_s[..., None])) ** 2))
    functions = [
        ReceiverFunction(own, TIMES_S[0], INTERVAL_S, p) for own, p in zip(samples, slownesses, strict=True)
    ]
    ours = partial(hk_stack, functions, 6.3, thickness_km, ratios)
    theirs = partial(seispy.hkstack, samples, -TIMES_S[0], INTERVAL_S, slownesses, thickness_km, ratios, 6.3)
    our_time, their_time = in_turn(ours, theirs, repeats=5)
    their_stack = theirs()[2]
    row, column = np.unravel_index(their_stack.argmax(), their_stack.shape)
    best, their_best = ours().best, (thickness_km[column], ratios[row])
    check = "H {:g} km and Vp/Vs {:g}; theirs {:g} and {:g}".format(*best, *their_best)
    agrees = best == (35, 1.75) and np.allclose(best, their_best, rtol=0.006)
    yield Row("H-kappa, 200 on 400 x 200", "seispy", our_time, their_time, 5, check, agrees)
