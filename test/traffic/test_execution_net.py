"""The exported execution net, played by a token game that knows only PNML."""

import itertools
import random
import re
from collections import defaultdict
from xml.etree import ElementTree

import numpy as np
import pytest

import mrplan_ros
from benchmarks.worlds import random_world
from mrplan_ros.cli.main import main
from mrplan_ros.model.plans import Wait
from mrplan_ros.petri.execution import ExecutionNet
from support import families

PNML = "{http://www.pnml.org/version-2009/grammar/pnml}"


def play(file, rng):
    """Fires in a random, unfair order until nothing is enabled. Yields the marked places' names."""
    page = ElementTree.parse(file).find(f"{PNML}net/{PNML}page")
    names = {node.get("id"): node.findtext(f"{PNML}name/{PNML}text") for node in page}
    marked = {node.get("id") for node in page if node.find(f"{PNML}initialMarking") is not None}
    inputs, outputs = defaultdict(set), defaultdict(set)
    for arc in page.iter(f"{PNML}arc"):
        inputs[arc.get("target")].add(arc.get("source"))
        outputs[arc.get("source")].add(arc.get("target"))
    assert all(
        len(inputs[p.get("id")]) <= 1 >= len(outputs[p.get("id")])
        for p in page.iter(f"{PNML}place")
    )
    yield [names[place] for place in marked]
    haste = defaultdict(lambda: 10 ** rng.uniform(-3, 0))
    while enabled := sorted({t for p in marked for t in outputs[p] if inputs[t] <= marked}):
        owners = [re.sub(r"move_\d+: ", "", names[each]).split()[0] for each in enabled]
        (transition,) = rng.choices(enabled, [haste[owner] for owner in owners])
        marked = marked - inputs[transition] | outputs[transition]
        yield [names[place] for place in marked]


SCENARIOS = {
    **{f"world {seed}": random_world(seed, robots=8) for seed in (1, 2, 3)},
    **{f"{f.__name__} {seed}": f(seed) for f in families.FAMILIES[:5] for seed in (3,)},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_any_firing_order_finishes_and_keeps_the_robots_apart(name, tmp_path):
    scenario = SCENARIOS[name]
    assert mrplan_ros.plan(scenario, pnml=tmp_path / "net.pnml")["status"] == "ok"
    for seed in range(3):
        least = np.inf
        for marked in play(tmp_path / "net.pnml", random.Random(seed)):
            points = [
                complex(*map(float, m.groups()))
                for place in marked
                if (m := re.search(r"\((.*), (.*)\)", place))
            ]
            least = min([least, *(abs(a - b) for a, b in itertools.combinations(points, 2))])
        assert sorted(marked) == sorted(f"{robot} done" for robot in scenario["team"])
        # The names give centimetres.
        assert least >= 2 * scenario["robot"]["radius"] - 0.015


def test_the_command_writes_the_net_with_its_moves_and_meetings(tmp_path):
    assert main(["plan", "example:assembly", "--pnml", str(tmp_path / "net.pnml")]) == 0
    text = (tmp_path / "net.pnml").read_text()
    assert "move_1: " in text
    assert re.search(r"\w+ and \w+: \w+#0", text)


def test_a_step_does_not_fire_before_it_is_enabled():
    net = ExecutionNet()
    net.add("a", [])
    net.add("b", [Wait(1.0, "a", 2.0)])
    net.add("c", [Wait(0.0, "b", 1.5)])
    net.fire("b", 1.6)
    assert net.first_empty("c") == Wait(0.0, "b", 1.5)
    net.fire("a", 2.0)
    net.fire("b", 1.6)
    assert net.first_empty("b") is net.first_empty("c") is None
