"""No failure passes for a result: pipes here run without pipefail."""

import os
import pty
import select
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces
from tests.shell import ENVIRONMENT
from tests.streams.files import file_header, put, segy, trace


@pytest.fixture(autouse=True)
def inputs(sh):
    samples = np.ones((1000, 1000))
    Path("good.sgy").write_bytes(segy(samples))
    samples[900, 5] = np.nan
    Path("bad.sgy").write_bytes(segy(samples))
    Path("old.sgy").write_text("precious")


def untouched():
    names = sorted(os.listdir())
    return names == ["bad.sgy", "good.sgy", "old.sgy"] and Path("old.sgy").read_text() == "precious"


def feed_until_it_writes(process):
    process.stdin.write(Path("good.sgy").read_bytes())
    process.stdin.flush()
    deadline = time.monotonic() + 60
    while not any(path.stat().st_size for path in Path().glob(".old*")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    "upstream",
    [
        *(f"st-gain --scale 2 --format {format} bad.sgy" for format in ("segy", "su", "sac")),
        "st-gain --no-such-option good.sgy",
        "st-convert good.sgy absent.sgy",
        "head -c 3000000 good.sgy",
    ],
)
def test_the_last_stage_fails_with_any_other(sh, upstream):
    done = sh.run(f"{upstream} | st-sort -k n | st-filter --band 3:8 -o old.sgy")
    assert done.returncode == 1 and untouched()


def test_a_table_whose_writer_failed_is_refused(sh):
    done = sh.run(
        "st-headers -k n,shot good.sgy absent.sgy | st-sethead --table - --on n good.sgy -o old.sgy"
    )
    assert done.returncode == 1 and "the command that wrote it failed" in done.stderr and untouched()


@pytest.mark.parametrize("format", ["segy", "su", "sac"])
def test_even_sigkill_between_batches_is_noticed(format):
    pipes = {"env": ENVIRONMENT, "stderr": subprocess.PIPE, "stdout": subprocess.PIPE}
    first = subprocess.Popen(["st-convert", "--format", format], stdin=subprocess.PIPE, **pipes)
    last = subprocess.Popen(["st-convert", "-o", "old.sgy"], stdin=first.stdout, **pipes)
    feed_until_it_writes(first)
    first.kill()
    assert last.wait() == 1 and b"the command before this one failed" in last.stderr.read() and untouched()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_old_file_and_nothing_else(number):
    process = subprocess.Popen(
        ["st-gain", "--scale", "2", "-o", "old.sgy"],
        env=ENVIRONMENT,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    feed_until_it_writes(process)
    process.send_signal(number)
    assert (process.wait(), process.stderr.read()) == (-number, b"") and untouched()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ulimit -f 100; st-convert good.sgy -o old.sgy", "old.sgy: File too large"),
        ("ulimit -f 100; st-model --model jb --x 0:900:1 --z 0:900:1 -o m.nc", "m.nc: File too large"),
        ("ulimit -f 100; st-split -o 'new/{shot}.sgy' good.sgy", "new/0.sgy: File too large"),
        ("ulimit -f 100; st-sort -k n good.sgy -o old.sgy", "set TMPDIR"),
        ("st-convert good.sgy > /dev/full", "standard output: No space left"),
        ("st-info good.sgy > /dev/full", "standard output: No space left"),
        ("st-convert good.sgy -o absent/out.sgy", "absent: No such file"),
    ],
)
def test_a_full_disk(sh, line, message):
    assert message in sh.fails(line) and untouched()


@pytest.mark.parametrize(
    "line", ["good.sgy -o ./good.sgy", "-o good.sgy < good.sgy", "good.sgy >> good.sgy", "link -o good.sgy"]
)
def test_an_output_may_not_be_an_input(sh, line):
    os.symlink("good.sgy", "link")
    stored = Path("good.sgy").read_bytes()
    assert "input" in sh.fails(f"st-gain --scale 2 {line}", status=2)
    assert Path("good.sgy").read_bytes() == stored


def test_a_closed_pipe_is_quiet(sh):
    assert sh.run("st-convert good.sgy | head -c 10 > /dev/null; st-headers good.sgy | true").stderr == ""


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("st-filter", 0, "Usage: st-filter"),
        ("st-filter --band 3:8", 0, "Usage: st-filter"),
        ("st-csp-migrate", 0, "Usage: st-csp-migrate"),
        ("st-filter --band 3:8 good.sgy", 2, "will not write binary data to a terminal"),
    ],
)
def test_at_a_terminal(line, status, message):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(line.split(), env=ENVIRONMENT, stdin=theirs, stdout=theirs, stderr=theirs)
    shown = b""
    while process.poll() is None or select.select([ours], [], [], 0.1)[0]:
        shown += os.read(ours, 65536) if select.select([ours], [], [], 0.05)[0] else b""
    assert process.returncode == status and message in shown.decode()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("st-info huge.sgy", 1, "the limit is 200000000"),
        ("st-info huge.sac", 1, "the limit is 200000000"),
        ("st-info large.sgy", 1, "truncated"),
        ("st-window --time=0:1e9 good.sgy -o out.sgy", 1, "the limit is 200000000"),
        ("st-model --model jb --x 0:1e9:0.001 --z 0:1:1 -o m.nc", 2, "the limit is 10000000"),
        ("st-model --model jb --x 0:900:0.1 --z 0:900:0.1 -o m.nc", 1, "needs 1.94 GB of memory"),
        (
            "st-eikonal --model jb --x 0:99:.1 --y 0:99:.1 --z 0:99:.1 --source 1,1,1 -o t.nc",
            1,
            "991 x 991 x 991",
        ),
        ("st-synth --model jb --shots 0 --receivers 0:1e5:0.1 --length 600 -o out.sgy", 1, "of memory"),
    ],
)
def test_sizes_past_the_limits_are_refused_under_a_memory_cap(sh, line, status, message):
    Path("huge.sgy").write_bytes(file_header(0, B3501=2, i3269=2**31 - 1) + trace([1], H115=0))
    Path("large.sgy").write_bytes(file_header(0, B3501=2, h3225=6, i3269=199_000_000) + trace([1], H115=0))
    write_traces("huge.sac", Traces.create(np.ones(3), 1, "sac"))
    Path("huge.sac").write_bytes(put(bytearray(Path("huge.sac").read_bytes()), I317=0xFFFFFF7F))
    assert message in sh.fails(f"ulimit -v 1500000; {line}", status)


def test_streams_and_sorting_run_in_less_memory_than_their_input(sh):
    flood = "(cat good.sgy; for i in $(seq 70); do tail -c +3601 good.sgy; done)"  # 300 MB
    stages = "st-sethead -s tracl=n | st-sort -k -n | st-filter --band 3:8 | st-window --time=0:1"
    ends = sh(f"ulimit -v 250000; {flood} | {stages} | st-headers -k tracl | sed -n '2p;$p'").stdout
    assert ends == "71000\n1\n"
