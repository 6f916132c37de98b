"""Whatever a file holds, the result is a workspace or a ScenarioError."""

import copy
import io
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.maps import read_map
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.scenario.text import decode
from mrplan_ros.workspace.build import build_workspace
from support.paths import ROOT

FOLDER = ROOT / "test/scenario/version_1"
FILES = sorted(FOLDER.glob("on_*.yaml"))
ODD_VALUES = [
    *(None, True, 0, 1, -1, 4, 0.3, 1e-300, 1e-7, 9e6, 1e300, 10**400, float("nan")),
    *("", "dock", "grid", "A", "\0", "é" * 300, "..", "rooms.map"),
    *([], {}, [[]], [1, 1], ["A"], [[1, 1]], {"a": {}}, [[0, 0], [1e-6, 0], [0, 9e6]]),
]
TOKENS = [*b"[]{}:,-#&*!|>'\"%?\t\n\r .0e\0\xff\xe9"]


def outcome(read):
    try:
        workspace = build_workspace(parse_scenario(read(), directory=FOLDER))
    except ScenarioError as error:
        assert error.problem
        return "refused"
    for name in workspace.scenario.team:
        assert 0 <= workspace.start_cell(name) < len(workspace)
    return "accepted"


def slots(data):
    for key in range(len(data)) if isinstance(data, list) else data:
        yield data, key
        if isinstance(data[key], list | dict):
            yield from slots(data[key])


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content))
        content[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(TOKENS, k=rng.randint(0, 2))
    return bytes(content)


def with_odd_value(original, rng):
    data = copy.deepcopy(original)
    holder, key = rng.choice(list(slots(data)))
    if rng.random() < 0.15:
        del holder[key]
    else:
        holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return data


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_odd_values_anywhere(path):
    rng, original = random.Random(1), parse_yaml(path.read_text())
    seen = Counter(outcome(lambda: with_odd_value(original, rng)) for _ in range(300))
    assert set(seen) == {"accepted", "refused"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_typing_slips_anywhere(path):
    rng, original = random.Random(2), path.read_bytes()
    seen = Counter(outcome(lambda: parse_yaml(decode(damaged(original, rng)))) for _ in range(300))
    assert set(seen) == {"accepted", "refused"}


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.binary(max_size=60) | st.text(bytes(TOKENS).decode("latin-1") + "ab<").map(str.encode))
def test_arbitrary_bytes_are_refused(content):
    assert outcome(lambda: parse_yaml(decode(content))) == "refused"


@pytest.mark.parametrize("suffix", ["png", "ppm", "bmp", "gif", "jpeg", "map"])
def test_damaged_maps(tmp_path, suffix):
    original = (FOLDER / "rooms.map").read_bytes()
    if suffix != "map":
        stream = io.BytesIO()
        Image.fromarray(np.tri(12, dtype=np.uint8) * 255).save(stream, format=suffix)
        original = stream.getvalue()
    rng, refused = random.Random(3), 0
    for _ in range(150):
        content = damaged(original, rng)
        try:
            occupancy = read_map(tmp_path / f"a.{suffix}", None, lambda *_, read=content: read)
        except ScenarioError:
            refused += 1
        else:
            assert occupancy.free.ndim == 2
    assert refused
