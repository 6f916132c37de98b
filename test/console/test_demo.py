"""What scripts/demo runs, with stand-ins for the environment that it would prepare."""

import os
import pty
import shutil
import subprocess

import pytest

from support.paths import ROOT

STAND_INS = """
prepare_venv() { :; }
isolated() { echo isolated; exec "$@"; }
"""


@pytest.mark.parametrize("arguments", [[], ["--console", "0"], ["--console=0"]])
@pytest.mark.parametrize("terminal", [True, False])
def test_a_console_is_within_a_browsers_reach_and_waits_for_a_person(tmp_path, arguments, terminal):
    scripts = shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    (scripts / "common.sh").write_text((scripts / "common.sh").read_text() + STAND_INS)
    (mrplan := tmp_path / ".venv" / "bin" / "mrplan").parent.mkdir(parents=True)
    mrplan.write_text('#!/bin/sh\necho "$ROS_AUTOMATIC_DISCOVERY_RANGE" "$@"\n')
    mrplan.chmod(0o755)
    ends = pty.openpty()
    run = subprocess.run(
        [scripts / "demo", *arguments],
        stdin=ends[1] if terminal else subprocess.DEVNULL,
        env={"PATH": os.environ["PATH"]},
        capture_output=True,
        text=True,
    )
    for end in ends:
        os.close(end)
    words = run.stdout.split()
    assert words[0] == ("LOCALHOST" if arguments else "isolated") and set(arguments) <= set(words)
    assert ("--manual-start" in words) == bool(arguments and terminal)
    assert arguments or "scripts/demo --console" in run.stderr
