"""Pose sources and robots that go wrong as a lab's do, for runs judged on true positions."""

import cmath
import math
import random
from dataclasses import replace

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.admission import yaw_of
from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.missions.planner import Planner
from mrplan_ros.simulation.loop import simulate
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor

TURTLEBOT = {"drive": "differential", "max_speed": 0.22, "lag": 0.15}


class FaultySensor(PoseSensor):
    """Passes each pose through `fault(sample)`, which may give None. Stamps are seconds."""

    def __init__(self, scenario, seed, fault):
        super().__init__(scenario, seed)
        self._fault = fault

    def observe(self, now, mission_time, poses):
        return list(filter(None, map(self._fault, super().observe(now, mission_time, poses))))


class TurnedTeam(SimulatedTeam):
    """Holonomic robots whose idea of the world's axes is turned, from some time on."""

    def __init__(self, scenario, angles, since=0.0):
        super().__init__(scenario)
        self._angles, self._since = angles, since

    def step(self, dt, commands, mission_time):
        commands = dict(commands)
        for name, angle in self._angles.items() if (mission_time or 0) >= self._since else ():
            turned = complex(commands[name].vx, commands[name].vy) * cmath.rect(1, angle)
            commands[name] = Command(turned.real, turned.imag)
        super().step(dt, commands, mission_time)


def run_with(scenario, fault=lambda sample: sample, *, seed=0, team=SimulatedTeam, **options):
    planner = Planner(workspace_of(scenario))
    sensor = FaultySensor(planner.scenario, seed, fault)
    return simulate(
        planner, seed, max_duration=200, sensor=sensor, team=team(planner.scenario), **options
    )


def facing(angle):
    return (0.0, 0.0, math.sin(angle / 2), math.cos(angle / 2))


def turned(sample, angle):
    return replace(sample, orientation=facing(yaw_of(sample.orientation) + angle))


def odometry(scenario, frame="odom"):
    """Poses counted from each robot's start and heading."""

    def fault(sample):
        member = scenario["team"][sample.robot]
        heading = member.get("heading", 0.0)
        point = (complex(sample.x, sample.y) - complex(*member["start"])) * cmath.rect(1, -heading)
        return replace(turned(sample, -heading), x=point.real, y=point.imag, z=0.0, frame=frame)

    return fault


def occluded(robot, *spans):
    """ROS 2's default pose in each span of (from, seconds)."""

    def fault(sample):
        hidden = sample.robot == robot and any(0 <= sample.stamp - at < s for at, s in spans)
        return PoseSample(robot, sample.stamp, 0.0, 0.0) if hidden else sample

    return fault


def renamed(names, since=0.0, until=math.inf):
    def fault(sample):
        name = names.get(sample.robot) if since <= sample.stamp < until else None
        return replace(sample, robot=name or sample.robot)

    return fault


def localised(seed, deviation, period):
    """As AMCL's poses: smooth, but each fix brings a new error."""

    def fault(sample):
        rng = random.Random(f"{seed}/{sample.robot}/{int(sample.stamp / period)}")
        x, y = rng.gauss(sample.x, deviation), rng.gauss(sample.y, deviation)
        return replace(turned(sample, rng.gauss(0, 0.03)), x=x, y=y, z=0.0)

    return fault


def travelled(result, robot):
    """The farthest that a robot truly got from its start."""
    track = result.trace.tracks[robot]
    return max(math.dist(point, track[0]) for point in track)
