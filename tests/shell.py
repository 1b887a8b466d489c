"""Runs the installed commands as a user does: in bash, through real pipes, without pipefail."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

from seistools.streams.reading import read_traces
from seistools.streams.traces import concatenate

ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
for name in ("PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED", "SEISTOOLS_DEBUG"):
    ENVIRONMENT.pop(name, None)


class Shell:
    def __init__(self, folder):
        self.folder = folder

    def run(self, line):
        done = subprocess.run(
            ["bash", "-c", line],
            cwd=self.folder,
            env=ENVIRONMENT,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=600,
            check=False,
        )
        assert "Traceback" not in done.stderr and "internal error" not in done.stderr, done.stderr
        return done

    def __call__(self, line):
        """Run a line that must succeed in every stage."""
        done = self.run(f"set -eo pipefail; {line}")
        assert done.returncode == 0, done.stderr
        return done

    def fails(self, line, status=1):
        """Run a line that must give one line of error and leave no file. Returns that line."""
        before = set(self.folder.rglob("*"))
        done = self.run(line)
        errors = [text for text in done.stderr.splitlines() if ": warning: " not in text]
        assert (done.returncode, len(errors)) == (status, 1), done.stderr
        assert set(self.folder.rglob("*")) == before
        return errors[0]

    def json(self, line):
        return json.loads(self(line).stdout)

    def table(self, line):
        """The CSV that a line prints, as lists of text by column."""
        names, *rows = csv.reader(io.StringIO(self(line).stdout))
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))

    def traces(self, line):
        """The traces that a line writes to standard output, as one batch."""
        self(f"{line} > piped")
        return load(self.folder / "piped")


def load(path, options=None):
    return concatenate(list(read_traces(path, options)))
