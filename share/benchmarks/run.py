"""Runs each `bench_` function of each bench_*.py, or those whose names hold a given word.

Prints a Markdown table. A missed target is reported; only results that disagree make this fail.
"""

import contextlib
import importlib
import sys
import tempfile
from pathlib import Path

from harness import Row, Skipped


def line(row: Row) -> str:
    memory = "" if row.ours.peak_mb is None else f"{row.ours.peak_mb:.0f}"
    cells = [row.work, f"{row.ours.seconds:.3g}", row.peer, f"{row.theirs.seconds:.3g}", f"{row.ratio:.2f}"]
    return "| " + " | ".join([*cells, f"{row.target:.3g}", row.verdict, memory, row.check]) + " |"


def main(words: list[str]) -> int:
    print("| Work | Ours (s) | Peer | Peer (s) | Ratio | Target | | Peak MB | Check |\n" + "|---" * 9 + "|")
    disagreements = 0
    for path in sorted(Path(__file__).resolve().parent.glob("bench_*.py")):
        module = importlib.import_module(path.stem)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            for name, benchmark in vars(module).items():
                is_chosen = not words or any(word in f"{path.stem}.{name}" for word in words)
                if not name.startswith("bench_") or not is_chosen:
                    continue
                try:
                    for row in benchmark():
                        print(line(row), flush=True)
                        disagreements += not row.agrees
                except Skipped as reason:
                    print(f"| {name.removeprefix('bench_')} | | skipped: {reason} |", flush=True)
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
