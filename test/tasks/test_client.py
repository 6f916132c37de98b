"""The client and its command, against live nodes."""

import json
import random

import pytest

import mrplan_ros
from benchmarks.harness import DATA
from mrplan_ros.cli.main import main
from support.live import DEADLINE
from support.outside import PATIENT
from support.teams import box, world

DEPOT = DATA / "ros_maps" / "depot" / "depot.yaml"


@pytest.fixture
def client(live, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(live.domain))
    with mrplan_ros.Client(timeout=DEADLINE) as client:
        yield client


def small(live):
    mission, robot = {"tasks": []}, {"max_speed": 1.0, "lag": 0.1}
    data = world([[0.5, 0.5], [0.5, 2.5]], mission, robot=robot, obstacles=[box(4, 0, 4.2, 3)])
    # A loaded machine must not make poses stale.
    return live.scenario(data | {"simulation": {}, "safety": PATIENT | {"stale_after": 2}})


def restart(live, nodes, name):
    nodes[name].kill()
    nodes[name].wait()
    nodes[name] = live.spawn(nodes[name].args, name=name)


def test_commands_give_results_and_exit_codes(live, client, capsys):
    def command(*words):
        code = main(["client", "--timeout", str(DEADLINE), *words, "--json"])
        return code, json.loads(capsys.readouterr().out)

    code, nobody = command("status", "--timeout", "0.2")
    assert code == 4 and "no supervisor is publishing /mrplan/status" in nobody["reason"]
    live.deploy(small(live), robots="sim")
    task = {"id": "t", "pick": [1, 0.5], "drop": [1.5, 0.5]}
    assert client.send_task(task) == client.send_task(task) == "t"
    result = client.wait_for_task("t", DEADLINE)
    assert (result["state"], result["robot"]) == ("done", "a")
    assert result["picked"] < result["dropped"]
    with pytest.raises(mrplan_ros.MrplanError, match="unknown region 'dock'"):
        client.send_task({"goto": "dock"})
    assert command("task", "{goto: [5, 1]}")[0] == 3

    client.pause()
    assert client.status()["state"] == "paused"
    late = client.send_task("goto: [3, 2]")
    with pytest.raises(TimeoutError):
        client.wait_for_task(late, 0.1)
    client.cancel(late)
    assert client.wait_for_task(late, DEADLINE)["state"] == "cancelled"
    client.resume()

    client.send_mission({"goto": {"a": [5, 1]}})
    assert client.wait_for_mission(DEADLINE)["no_plan"]
    client.send_mission({"goto": {"a": [2, 0.5]}})
    assert client.wait_for_mission(DEADLINE)["state"] == "completed"
    assert command("pause")[0] == 2


@pytest.mark.slow
def test_no_task_is_lost_when_the_supervisor_is_killed(live, client):
    nodes = live.deploy(small(live), robots="sim")
    ids = [client.send_task({"pick": [1, y], "drop": [3.4, y]}) for y in (0.5, 1.5, 2.5)]
    live.wait(lambda: any(task["state"] == "carrying" for task in client.status()["tasks"]))
    restart(live, nodes, "supervisor")
    ids.append(client.send_task({"goto": [1, 1]}))
    assert [client.wait_for_task(each, DEADLINE)["state"] for each in ids] == ["done"] * 4
    last = client.send_task({"goto": [3, 2], "dwell": 100})
    client.land()
    assert "landing" in client.wait_for_task(last, DEADLINE)["reason"]


@pytest.mark.slow
@pytest.mark.skipif(not DEPOT.is_file(), reason="needs Nav2's depot map")
def test_twenty_tasks_on_the_depot_outlast_the_planner(live, client, tmp_path):
    places = [[x, y] for x in (2, 5, 9.5, 12) for y in (2.5, 6, 9)]
    scenario = {
        "version": 1,
        "workspace": {"map": str(DEPOT)},
        "robot": {"radius": 0.2, "max_speed": 1.0},
        "team": {f"r{number}": {"start": start} for number, start in enumerate(places[::3])},
        "mission": {"tasks": []},
        "safety": {"stale_after": 2},
    }
    nodes = live.deploy(live.scenario(scenario), robots="sim", record=tmp_path / "bag")
    trips = [random.Random(seed).sample(places, 2) for seed in range(20)]
    ids = [client.send_task({"pick": pick, "drop": drop}) for pick, drop in trips]
    dropped = [task["id"] for task in client.status()["tasks"] if task["state"] == "queued"][-1]
    client.cancel(dropped)
    live.wait(lambda: any(task["state"] == "done" for task in client.status()["tasks"]))
    restart(live, nodes, "planner")
    results = {each: client.wait_for_task(each, 3 * DEADLINE)["state"] for each in ids}
    assert results == dict.fromkeys(ids, "done") | {dropped: "cancelled"}
    for name in ("supervisor", "recorder"):
        nodes[name].terminate()
        live.exit_code(nodes[name])
    mrplan_ros.assert_replays(tmp_path / "bag")


@pytest.mark.slow
def test_a_live_run_gives_its_tasks(live):
    tasks = [{"pick": [1, 0.5], "drop": [2, 0.5], "confirm": True}, {"at": 1, "goto": [2, 1.5]}]
    scenario = world([[0.5, 0.5]], {"tasks": tasks}, safety={"stale_after": 2})
    code, run = live.result(
        live.mrplan("run", live.scenario(scenario), "--robots", "sim", "--json")
    )
    first, second = run["tasks"]
    assert code == 0 and first["robot"] == second["robot"] == "a"
    assert 1 < first["picked"] < first["dropped"] <= run["duration"]
    assert second["picked"] is None and 1 < second["dropped"] <= run["duration"]
