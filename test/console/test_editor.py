"""The editor's server: what it shows of a draft, how it saves, and whom it refuses."""

import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from mrplan_ros.console.address import Address
from mrplan_ros.console.editor import Editor
from mrplan_ros.console.scenario_file import ScenarioFile
from mrplan_ros.console.server import Server
from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.scenario.reader import load_scenario
from support.pages import Client, printed_address
from support.paths import EXAMPLES, ROOT
from support.recordings import GRAPH, GRID, PILLAR

TEXT = "# ours\n" + yaml.safe_dump(PILLAR, sort_keys=False)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "lab.yaml").write_text(TEXT)
    return tmp_path / "lab.yaml"


@pytest.fixture
def client(file):
    with Server(Address.parse(0), Editor(ScenarioFile.open(str(file))).site) as server:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        yield Client(server.url)


def test_strangers_read_nothing_and_write_nothing(client, file):
    version = client.post("open")["version"]
    client.assert_refused_to_strangers("open")
    client.assert_refused_to_strangers("save", text="gone", version=version)
    for path in ("lab.yaml", "../server.py", str(file), "%2e%2e/server.py"):
        assert client.send("GET", path)[0] == 404
    assert file.read_text() == TEXT and os.listdir(file.parent) == ["lab.yaml"]
    client.post("save", text="ours", version=version)
    assert file.read_text() == "ours"


@pytest.mark.parametrize("body", [b"{", b"[]", b"\xff", {"text": 3}, {"text": "", "version": []}])
def test_a_malformed_request_is_refused(client, file, body):
    assert client.send("POST", "save", body, client.own)[0] == 400 and file.read_text() == TEXT


def test_silent_connections_hold_up_nobody(client):
    with ExitStack() as stack:
        for _ in range(20):
            silent = stack.enter_context(socket.create_connection(("127.0.0.1", client.port)))
            silent.sendall(b"GET / HT")
        assert client.post("open")["text"] == TEXT


def test_a_file_that_changed_meanwhile_is_not_overwritten(client, file):
    version, times = client.post("open")["version"], file.stat()
    file.write_text(theirs := TEXT.replace("ours", "mine"))
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    status, answer = client.send("POST", "save", {"text": "x", "version": version}, client.own)
    assert status == 409 and "changed on disk" in answer["error"] and file.read_text() == theirs


@pytest.mark.parametrize("mishap", ["another program saves", "the disk is full"])
def test_a_save_that_cannot_finish_leaves_the_file_whole(file, monkeypatch, mishap):
    def meanwhile(_):
        if mishap == "the disk is full":
            raise OSError(28, "No space left on device")
        file.write_text(TEXT + "# theirs")

    opened = ScenarioFile.open(str(file))
    monkeypatch.setattr(os, "fsync", meanwhile)
    with pytest.raises(MrplanError, match=r"No space|changed on disk"):
        opened.save("new", opened.read()[1])
    assert file.read_text().startswith(TEXT) and os.listdir(file.parent) == ["lab.yaml"]


def test_a_save_keeps_line_ends_mark_permissions_and_links(file):
    file.write_bytes(original := TEXT.replace("\n", "\r\n").encode("utf-8-sig"))
    file.chmod(0o640)
    (link := file.with_name("link.yaml")).symlink_to(file)
    opened = ScenarioFile.open(str(link))
    text, version, _ = opened.read()
    opened.save(text + "# more\n", version)
    assert file.read_bytes() == original + b"# more\r\n"
    assert link.is_symlink() and file.stat().st_mode & 0o777 == 0o640


def test_a_map_or_an_example_starts_a_new_file(tmp_path):
    shutil.copy(EXAMPLES / "bitmap.png", picture := tmp_path / "floor #2.png")
    opened = ScenarioFile.open(str(picture))
    text, version, exists = opened.read()
    assert not exists and yaml.safe_load(text)["workspace"] == {
        "map": picture.name,
        "resolution": 1,
    }
    opened.path.write_text("theirs")
    with pytest.raises(MrplanError, match="changed on disk"):
        opened.save(text, version)
    assert ScenarioFile.open(str(picture)).read()[0] == "theirs"
    with pytest.raises(MrplanError, match="exists already"):
        ScenarioFile.open(str(picture), str(picture))
    copy = ScenarioFile.open("example:bitmap", str(tmp_path / "copy.yaml"))
    copy.save(*copy.read()[:2])
    assert load_scenario(copy.path).occupancy == load_scenario("example:bitmap").occupancy


def test_a_ros_maps_image_opens_at_its_scale():
    folder = ROOT / "test" / "scenario" / "version_1"
    text, *_ = ScenarioFile.open(str(folder / "lab.pgm")).read()
    assert yaml.safe_load(text)["workspace"] == {"map": "lab.yaml"}


def test_a_bare_lane_graph_offers_its_places(tmp_path):
    corners = [[0, 0, {"name": "dock"}], [2, 0, {"name": "desk"}]]
    level = {"vertices": corners, "lanes": [[0, 1, {}], [1, 0, {}]]}
    (graph := tmp_path / "0.yaml").write_text(yaml.safe_dump({"levels": {"L1": level}}))
    opened = ScenarioFile.open(str(graph))
    answer = Editor(opened).check({"text": opened.read()[0]})
    assert answer["places"] == {"dock": (0, 0), "desk": (2, 0)} and answer["shapes"]


@pytest.mark.parametrize("data", [PILLAR, GRID, GRAPH], ids=["triangles", "grid", "graph"])
@pytest.mark.parametrize(
    ("fault", "field"),
    [
        ({"team": None}, "team"),
        ({"colour": "red"}, "colour"),
        ({"mission": {"reach": ["nowhere"]}}, "mission.reach[0]"),
    ],
)
def test_a_draft_with_an_error_is_still_drawn(file, data, fault, field):
    answer = Editor(ScenarioFile(file)).check({"text": yaml.safe_dump(data | fault)})
    assert answer["error"]["field"] == field
    assert answer["shapes"]["region_names/0"]["text"] == next(iter(data["regions"]))


def test_the_plan_ends_at_the_goals_and_warnings_are_passed_on(client):
    hidden = [[1.4, 0.9], [1.6, 0.9], [1.6, 1.1]]
    text = client.post("change", text=TEXT, action="set", path=["regions", "in"], value=hidden)
    assert "'in' has no free space" in client.post("check", text=text["text"])["warnings"][0]
    shapes = client.post("plan", text=TEXT)["shapes"]
    assert [2.5, 1.4] in [shapes[f"plans/{robot}"]["xy"][-2:] for robot in (0, 1)]
    assert "line 2" in client.post("check", text="a: 1\n b: [")["error"]["text"]


@pytest.mark.parametrize("text", ["", "http", "65536", "-1", "80 80", "a:b:1", "1.5"])
def test_a_bad_port_is_refused(text):
    with pytest.raises(MrplanError, match="is no port"):
        Address.parse(text)


def test_only_a_host_that_is_spelt_out_leaves_loopback():
    assert Address.parse(8080) == Address.parse(":8080") == Address("127.0.0.1", 8080)
    assert str(Address.parse("[::1]:80")) == "[::1]:80"


def test_a_port_in_use_is_refused_before_any_node_starts(client):
    with pytest.raises(MrplanError, match=f"{client.port}: Address already in use"):
        deploy("example:arena", robots="sim", console=client.port)


def test_the_command_needs_no_ros_and_ends_on_a_signal(file):
    # Any import of ROS would fail, as it does where none is installed.
    code = (
        "import sys; sys.modules['rclpy'] = None; import mrplan_ros.cli.main as m; exit(m.main())"
    )
    command = [sys.executable, "-c", code, "edit", file, "--json"]
    with subprocess.Popen(command, stdout=-1, stderr=-1, text=True) as process:
        try:
            client = Client(printed_address(process.stderr.readline()))
            assert client.post("check", text=TEXT)["error"] is None
            client.post("save", text=TEXT + "#", version=client.post("open")["version"])
        finally:
            process.terminate()
        assert yaml.safe_load(process.stdout)["changed"] and process.wait() == 0
