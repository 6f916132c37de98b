"""Algorithm 4, the exports and `mrplan model`."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.sparse import csc_matrix
from scipy.sparse.csgraph import connected_components

from mrplan_ros.api.modelling import model as build_model
from mrplan_ros.cli.main import main
from mrplan_ros.missions.model import Model
from mrplan_ros.petri.export import to_dot, to_pnml
from mrplan_ros.petri.net import PetriNet
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.triangles import TriangleWorkspace
from support.integration import closed_loop, exit_facets
from support.reach_worlds import PAPER_DYNAMICS, box, model_of, random_world

PNML = "{http://www.pnml.org/version-2009/grammar/pnml}"
ONE_ROBOT = {
    "version": 1,
    "robot": {"max_speed": 1},
    "team": {"r": {"start": [0.5, 0.2]}},
    "mission": {"reach": [[1.5, 0.2]]},
}
AWKWARD_NAMES = ['a"]; x [label="', "<b>&amp;</b>", "back\\N\\", "two\nlines", "bell\x07", "né"]


def test_example_1_has_four_places_and_six_transitions():
    outline = [[0, 0], [1, 0], [2, 0], [1.5, 1], [0.5, 1]]
    scenario = parse_scenario({**ONE_ROBOT, "workspace": {"boundary": outline}})
    # Cell 0 is the paper's s1, between s2 and s3.
    net = Model(TriangleWorkspace(scenario, (outline, [[1, 3, 4], [0, 1, 4], [1, 2, 3]]))).net
    assert sorted(net.places) == ["0 from 1", "0 from 2", "1 from 0", "2 from 0"]
    assert len(net.transitions) == 6
    marking = np.array([name == "0 from 2" for name in net.places], dtype=int)
    enabled = {net.transitions[index] for index in np.flatnonzero(net.enabled(marking))}
    assert enabled == {"0 to 1 from 2", "0 to 2 from 2"}
    after = net.fire(marking, net.transitions.index("0 to 1 from 2"))
    assert [net.places[index] for index in np.flatnonzero(after)] == ["1 from 0"]


@pytest.mark.parametrize("seed", range(5))
def test_equations_4_and_5_and_a_strongly_connected_state_machine(seed):
    model = model_of(random_world(seed))
    net, cells = model.net, [set(triangle) for triangle in model.workspace.triangles.tolist()]
    degrees = np.array([sum(len(cell & other) == 2 for other in cells) for cell in cells])
    assert len(net.places) == degrees.sum() <= 3 * len(cells)
    assert len(net.transitions) == (degrees**2).sum() <= 9 * len(cells)
    assert (net.pre.sum(axis=0) == 1).all() and (net.post.sum(axis=0) == 1).all()
    assert connected_components(net.pre @ net.post.T, connection="strong")[0] == 1


def test_the_command_describes_the_paper_s_example(tmp_path, capsys):
    pnml, dot, picture = (tmp_path / name for name in ("net.pnml", "net.dot", "cells.png"))
    files = ["--pnml", str(pnml), "--dot", str(dot), "--plot", str(picture)]
    assert main(["model", "example:paper_dynamics", "--json", *files]) == 0
    data = json.loads(capsys.readouterr().out)
    assert (len(data["cells"]), data["net"]) == (50, {"places": 114, "transitions": 270})
    assert len(data["transitions"]) == 270
    assert any(0 < each["probability"] < 1 for each in data["transitions"])
    assert all((t["controls"] is None) == (t["probability"] == 0) for t in data["transitions"])

    certain = [each for each in data["transitions"] if each["probability"] == 1]
    corners = np.array([data["cells"][each["cell"]] for each in certain])

    def shared(side):
        others = np.array([data["cells"][each[side]] for each in certain])
        return (corners[:, :, None] == others[:, None]).all(axis=3).any(axis=2)

    entries = (corners * shared("previous")[:, :, None]).sum(axis=1, keepdims=True) / 2
    velocities = closed_loop(PAPER_DYNAMICS, corners, [each["controls"] for each in certain])
    assert (exit_facets(corners, velocities, entries)[:, 0] == shared("next").argmin(axis=1)).all()

    root = ElementTree.parse(pnml).getroot()
    counts = [len(root.findall(f".//{PNML}{tag}")) for tag in ("place", "transition", "arc")]
    assert counts == [114, 270, 540]
    assert sum(int(each[0].text) for each in root.iter(f"{PNML}initialMarking")) == 5
    chances = [float(each.text) for each in root.iter(f"{PNML}probability")]
    assert chances == [each["probability"] for each in data["transitions"]]
    assert dot.read_text(encoding="utf-8").count(" -> ") == 540
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("workspace", "cells", "vertices", "net"),
    [
        ({"boundary": box(0, 0, 2, 1)}, 2, 3, (2, 2)),
        ({"boundary": [[0, 0], [3, 0], [0, 3]]}, 1, 3, (0, 0)),
        ({"boundary": box(0, 0, 2, 1), "cells": "grid", "resolution": 0.5}, 8, 4, (8, 20)),
        (
            {"graph": {"places": {"A": [0.5, 0.2], "B": [1.5, 0.2]}, "one_way": [["A", "B"]]}},
            2,
            1,
            (2, 1),
        ),
    ],
    ids=["triangles", "one triangle", "grid", "graph"],
)
def test_every_kind_of_workspace_has_a_model(tmp_path, workspace, cells, vertices, net):
    start = {"team": {"r": {"start": "A"}}} if "graph" in workspace else {}
    scenario = {**ONE_ROBOT, **start, "workspace": workspace}
    data = json.loads(json.dumps(build_model(scenario, pnml=tmp_path / "net.pnml")))
    assert np.shape(data["cells"]) == (cells, vertices, 2)
    assert (data["net"]["places"], data["net"]["transitions"]) == net
    assert "transitions" not in data
    assert len(ElementTree.parse(tmp_path / "net.pnml").findall(f".//{PNML}place")) == net[0]


@pytest.mark.parametrize("option", ["--plot", "--pnml", "--dot"])
def test_a_file_that_cannot_be_written_is_bad_input(tmp_path, capsys, option):
    assert main(["model", "example:arena", option, str(tmp_path / "absent" / "out.png")]) == 2
    assert "absent" in capsys.readouterr().err


def awkward_net():
    arcs = csc_matrix(2 * np.eye(len(AWKWARD_NAMES), dtype=int))
    return PetriNet(AWKWARD_NAMES, AWKWARD_NAMES, arcs, arcs), np.zeros(len(AWKWARD_NAMES), int)


def test_names_stay_text_in_pnml():
    root = ElementTree.fromstring("".join(to_pnml(*awkward_net())).encode())
    names = [place.findtext(f"{PNML}name/{PNML}text") for place in root.iter(f"{PNML}place")]
    assert names == [name.replace("\x07", "\ufffd") for name in AWKWARD_NAMES]
    assert {each[0].text for each in root.iter(f"{PNML}inscription")} == {"2"}


def test_names_stay_text_in_dot():
    lines = [line for line in "".join(to_dot(*awkward_net())).splitlines() if "ellipse" in line]
    quoted = [
        re.fullmatch(r'  p\d \[shape=ellipse, label=("(?:[^"\\]|\\.)*")\];', x) for x in lines
    ]
    names = [json.loads(match[1]).replace("&amp;", "&") for match in quoted]
    assert names == [name.replace("\x07", "\ufffd") for name in AWKWARD_NAMES]
