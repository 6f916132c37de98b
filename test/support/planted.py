"""Recordings of a simulated robot whose lag, pose delay and noise are not those stated."""

from dataclasses import replace

from mrplan_ros.missions.planner import Planner
from mrplan_ros.recording.simulated import record_simulation
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.workspace.build import build_workspace

KEYS = ("lag", "pose_delay", "pose_noise")


def first_drive(drive="holonomic", **sections):
    """One robot goes slowly round an obstacle."""
    return {
        "version": 1,
        "workspace": {
            "boundary": [[0, 0], [4, 0], [4, 3], [0, 3]],
            "obstacles": [[[1.5, 0.1], [2, 0.1], [2, 1.5], [1.5, 1.5]]],
        },
        "team": {"a": {"start": [0.7, 0.7]}},
        "mission": {"goto": {"a": [3, 0.7]}},
        **sections,
        "robot": {"radius": 0.15, "max_speed": 0.3, "drive": drive, **sections.get("robot", {})},
    }


def record(directory, stated, planted, *, stamp=None, drive="holonomic", seed=3, **simulation):
    """The robot and its camera have the planted values, of which the supervisor knows nothing."""
    lag, delay, noise = planted
    sensing = {"pose_delay": delay, "pose_noise": noise, **simulation}
    truth = parse_scenario(first_drive(drive, robot={"lag": lag}, simulation=sensing))

    class Camera(PoseSensor):
        def observe(self, now, *others):
            poses = super().observe(now, *others)
            return [replace(p, stamp=stamp(now, p.stamp)) if stamp else p for p in poses]

    safety = {"pose_delay": stated[1], "pose_noise": stated[2]}
    scenario = parse_scenario(first_drive(drive, robot={"lag": stated[0]}, safety=safety))
    with record_simulation(directory, scenario) as observer:
        planner = Planner(build_workspace(scenario))
        team, sensor = SimulatedTeam(truth), Camera(truth, seed)
        simulate(planner, observer=observer, team=team, sensor=sensor, max_duration=40)
    return directory


def measured(found):
    return [found[key]["measured"] for key in KEYS]
