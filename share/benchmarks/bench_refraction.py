"""RAYINVR's example 7, a real crustal line, inverted from a laterally uniform start."""

import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, Skipped, Timing, shell

from seistools.models.layered_model import TIED
from seistools.models.rayinvr import rayinvr_lines
from seistools.models.reading import read_model


def bench_refraction() -> Iterator[Row]:
    folder = Path(os.environ.get("SEISTOOLS_DATA", "/nonexistent")) / "rayinvr-examples"
    if not folder.is_dir():
        raise Skipped("SEISTOOLS_DATA is not set to the folder of real records")
    published, start = read_model(folder / "v7_s.in"), read_model(folder / "v7_s.in")
    for (layer, quantity), nodes in start.depth_and_vp_nodes().items():
        if (layer, quantity) != (1, "depth"):
            nodes.values[:] = round(nodes.values.mean(), 1)
        if quantity == "vp_bottom" and not nodes.flags.any():
            nodes.flags[:] = TIED
    Path("start.in").write_text("".join(rayinvr_lines(start)))
    phases = "--phase 1=first --phase 2=reflect:5 --phase 3=reflect:6 --phase 5=head:6"
    line = f"st-refrac --picks {folder}/tx7.in --model start.in {phases} --json -o final.in"
    shell(f"{line} --iterations 0")  # fills the kernel cache
    ours = shell(f"{line} > summary.json")

    summary, x_km = json.loads(Path("summary.json").read_text()), np.arange(40.0, 301)
    moho_km = np.sqrt(
        np.mean((read_model("final.in").boundary_km(5, x_km) - published.boundary_km(5, x_km)) ** 2)
    )
    chi2 = [phase["chi2"] for phase in summary["phases"].values()]
    used = summary["picks"] / (summary["picks"] + summary["unreached"])
    check = f"chi2 {summary['chi2']:.2f} ({', '.join(f'{c:.2f}' for c in chi2)}), {used:.1%} used"
    check += f", Moho {moho_km:.2f} km"
    agrees = max(chi2) <= 2.5 and used >= 0.95 and moho_km < 2
    yield Row("Layered inversion of 1,684 picks", "one minute", ours, Timing(60), 1, check, agrees)
