"""What scripts that were written for release 0.1 call is still there."""

import inspect
import subprocess
import sys

import pytest

import mrplan_ros

# Each function's one positional argument, and its keywords.
RELEASED = {
    "assert_replays": "recording scenario",
    "check": "scenario",
    "model": "scenario dot plot pnml",
    "plan": "scenario plot time_limit",
    "repair": "recording output",
    "replay": "recording record scenario topics",
    "report": "recording output",
    "run": "scenario network own_facts plot record robots seed timeout trace",
    "simulate": "scenario animation plot record seed timeout trace",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_function_keeps_its_arguments(name):
    first, *keywords = RELEASED[name].split()
    signature = inspect.signature(getattr(mrplan_ros, name))
    assert next(iter(signature.parameters)) == first
    signature.bind(None, **dict.fromkeys(keywords))


def test_no_subpackage_hides_a_function_that_has_not_been_used_yet():
    script = (
        "import mrplan_ros, mrplan_ros.model.margins\n"
        "assert mrplan_ros.model('example:arena')['kind'] == 'triangles'\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
