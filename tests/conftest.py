import os
from pathlib import Path

import pytest

from tests.shell import Shell


@pytest.fixture
def sh(tmp_path, monkeypatch):
    """Runs shell lines in an empty folder, which is also the test's own current one."""
    monkeypatch.chdir(tmp_path)
    return Shell(tmp_path)


@pytest.fixture(scope="session")
def data():
    """The folder of real records. Without it the test is skipped; a file missing from it is a failure."""
    if not os.environ.get("SEISTOOLS_DATA"):
        pytest.skip("SEISTOOLS_DATA is not set")
    return (Path(__file__).parent.parent / os.environ["SEISTOOLS_DATA"]).resolve(strict=True)
