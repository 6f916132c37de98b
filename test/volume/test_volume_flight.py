"""Virtual Crazyflies within workspace.heights, through cflib, judged from their true positions."""

import math

import numpy as np
import pytest
import yaml

from benchmarks import volume_judge
from mrplan_ros.crazyflie.approach import GIVE_UP_SECONDS
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.squadron import Squadron
from mrplan_ros.scenario.reader import scenario_path
from mrplan_ros.workspace.build import build_workspace
from support.teams import box
from support.volumes import TABLE, corridor_swap, room


def in_hangar(hangar, data):
    return hangar(**{key: value for key, value in data.items() if key != "version"})


def tracks_of(team):
    return {name: np.array(track)[:, 1:] for name, track in team.track.items()}


def assert_all_down_unharmed(data, team):
    team.until(lambda: team.squadron.at_rest and team.fleet.at_rest, 40)
    team.assert_landed_softly()
    assert volume_judge.violations(data, tracks_of(team), airborne=False) == []


def fly(data, team):
    status = team.fly_mission()
    assert status.state == "completed", status.reason
    ends = {name: track[-1] for name, track in tracks_of(team).items()}
    assert volume_judge.missed_goals(data, ends) == []


def stacked_and_over_a_table():
    goals = [[1.5, 1.5, 0.6], [1.5, 1.5, 1.4], [3.0, 1.5, 1.0]]
    return room(
        [[1, 1.5], [1.5, 2], [2, 0.7]], goals, obstacles=[TABLE], simulation={"pose_delay": 0.03}
    )


@pytest.mark.slow
def test_two_drones_swap_ends_of_a_corridor(hangar):
    data = corridor_swap(simulation={"pose_delay": 0.03})
    team = in_hangar(hangar, data)
    fly(data, team)
    assert_all_down_unharmed(data, team)


def test_all_come_down_unharmed_when_the_supervisor_dies(hangar):
    data = stacked_and_over_a_table()
    team = in_hangar(hangar, data)
    fly(data, team)
    team.order, team.commands = None, {}
    assert_all_down_unharmed(data, team)
    assert "the supervisor has been silent" in team.condition("a").fault
    assert team.distance_from([1.5, 1.5], "a") < 0.1 < team.distance_from([1.5, 1.5], "b")


class TwoBridges:
    """Stands in for one squadron. Each bridge hears only the poses of the other's drones."""

    def __init__(self, team, first):
        workspace, self._team = build_workspace(team.scenario), team
        groups = first, [name for name in team.drones if name not in first]
        self.bridges = [
            Squadron(Settings.of(workspace, group), {n: team.servers[n].uri for n in group})
            for group in groups
        ]
        team.squadron, team.pilots = self, {n: p for b in self.bridges for n, p in b.pilots.items()}
        team.camera = self._relay

    def _relay(self, sample):
        for bridge in self.bridges:
            if sample.robot not in bridge.pilots:
                bridge.landings.see(sample)
        return sample

    @property
    def at_rest(self):
        return all(bridge.at_rest for bridge in self.bridges)

    def order(self, *order):
        for bridge in self.bridges:
            bridge.order(*order)

    def step(self, dt):
        for bridge in self.bridges:
            bridge.step(dt)

    def condition(self, name):
        return next(bridge.condition(name) for bridge in self.bridges if name in bridge.pilots)


@pytest.mark.slow
@pytest.mark.parametrize("first", [["a"], ["b"]])
def test_two_bridges_land_a_stack_above_a_table(hangar, first):
    goals = [[3, 1.5, 0.95], [3, 1.5, 1.7], [2.1, 1.5, 0.6]]
    data = room(
        [[1, 1.5], [1.5, 2], [2, 0.7]], goals, obstacles=[TABLE], simulation={"pose_delay": 0.03}
    )
    team = in_hangar(hangar, data)
    TwoBridges(team, first)
    fly(data, team)
    team.order, team.commands = None, {}
    assert_all_down_unharmed(data, team)


@pytest.mark.slow
def test_a_drone_makes_way_for_one_above_it_that_cannot_be_steered(hangar):
    data = stacked_and_over_a_table()
    team = in_hangar(hangar, data)
    fly(data, team)
    team.order = ("fly", "first")
    team.camera = lambda sample: None if sample.robot == "b" else sample
    team.until(lambda: team.squadron.at_rest, 40)
    assert team.distance_from(team.drones["b"].body.position, "a") > 0.3
    assert volume_judge.room_between(data, tracks_of(team))[0] > 0


@pytest.mark.slow
def test_a_drone_without_a_free_spot_sinks_in_the_end_and_says_so(hangar):
    data = room(
        [[0.25, 0.25], [0.9, 0.25]], [[0.25, 0.25, 0.5], [0.25, 0.25, 1.5]], size=(1.2, 0.5)
    )
    team = in_hangar(hangar, data)
    fly(data, team)
    team.squadron.landings._airspace.way_down = lambda *_: None
    seconds = team.until(lambda: team.squadron.at_rest, 2 * GIVE_UP_SECONDS)
    assert seconds > GIVE_UP_SECONDS
    assert "found no free spot" in team.condition("b").fault


@pytest.mark.slow
def test_a_drone_that_is_pushed_down_is_planned_from_there(hangar):
    push = {"at": 3, "robot": "a", "by": [0, 0, -0.5]}
    data = room([[1, 1]], [[3, 1, 2]], simulation={"pose_delay": 0.03, "pushes": [push]})
    team = in_hangar(hangar, data)
    fly(data, team)
    assert_all_down_unharmed(data, team)


@pytest.mark.slow
def test_eight_drones_fly_through_the_window_and_land(hangar):
    data = yaml.safe_load(scenario_path("example:window").read_text())
    team = in_hangar(hangar, data)
    fly(data, team)
    assert_all_down_unharmed(data, team)
    for track in tracks_of(team).values():
        assert 0.95 <= track[np.abs(track[:, 0] - 3).argmin(), 2] <= 1.55
    assert math.isclose(team.settings.fence.max[2], 2.7)


@pytest.mark.parametrize(
    ("start", "options", "words"),
    [
        ([1, 1, 1], {}, "its start has a height"),
        ([1, 1], {"obstacles": [{"polygon": box(0.5, 0.5, 1.5, 1.5), "top": 0.1}]}, "obstacles[0]"),
        ([1, 1], {"heights": [0.1, 2]}, "must begin at 0.2 m"),
        ([1, 1], {"robot": {"max_speed": 1}, "flight": {"climb_speed": 1}}, "flight.climb_speed"),
    ],
)
def test_the_bridge_refuses(hangar, start, options, words):
    team = in_hangar(hangar, room([start], [[3, 1, 1]], **options))
    assert words in team.condition("a").fault


def test_a_flow_deck_is_refused(hangar):
    flight = {"position": {"source": "onboard"}, "virtual": {"deck": "flow"}}
    team = in_hangar(hangar, room([[1, 1]], [[3, 1, 1]], flight=flight))
    team.until(lambda: "Flow deck" in team.condition("a").detail)
