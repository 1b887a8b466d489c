import os
import pty
import select
import shutil
import subprocess
import time

import pytest

from tests.shell import ENVIRONMENT

SHELLS = {
    "bash": (["bash", "--norc", "-i"], ""),
    "zsh": (["zsh", "-f", "-i"], "autoload -U compinit; compinit -u -D; "),
}


@pytest.mark.parametrize("name", SHELLS)
def test_tab_completes_options_and_choices_in_a_real_shell(sh, name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    command, set_up = SHELLS[name]
    ours, theirs = pty.openpty()
    terminal = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    environment = ENVIRONMENT | {"TERM": "vt100", "HISTFILE": os.devnull}
    shell = subprocess.Popen(command, env=environment, start_new_session=True, **terminal)

    def type_until(keys, expected):
        os.write(ours, keys.encode())
        shown, deadline = b"", time.monotonic() + 60
        while expected.encode() not in shown and time.monotonic() < deadline:
            shown += os.read(ours, 4096) if select.select([ours], [], [], 0.1)[0] else b""
        return expected.encode() in shown

    try:
        assert type_until(f'{set_up}eval "$(seistools completion {name})"; echo $((6 * 7))ready\n', "42ready")
        assert type_until("st-filter --detr\t", "end") and type_until("lin\t", "ear")
    finally:
        shell.kill()
