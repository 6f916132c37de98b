"""Simulated robots: holonomic or unicycle with a lag, or affine dynamics with bounded input."""

import cmath
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mrplan_ros.arrays import Point
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.geometry.polyline import capped, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import Robot, Scenario


@dataclass
class _State:
    position: complex
    heading: float
    settings: Robot
    lag: float
    top_speed: float
    height: float
    top_climb: float
    """0 for a robot that does not fly within `workspace.heights`."""
    climb: float = 0.0
    velocity: complex = 0j
    """For a unicycle: forward speed and turn rate, as the real and the imaginary part."""
    released: bool = False
    """Drift acts on a robot only from its first command to move."""


class SimulatedTeam:
    """The true motion of a scenario's robots, or of `only` some of them."""

    def __init__(self, scenario: Scenario, only: Collection[str] | None = None) -> None:
        self._scenario = scenario
        margins = {name: Margins.of(scenario, name) for name in scenario.team}
        dynamics = scenario.robot.dynamics
        self._inputs = None if dynamics is None else VelocitySet(dynamics)
        self._robots = {
            name: _State(
                complex(*start),
                scenario.team[name].heading,
                scenario.robot_of(name),
                margins[name].lag,
                margins[name].speed * scenario.simulation.speed_factors.get(name, 1.0),
                scenario.start_height(name),
                margins[name].flies
                * margins[name].climb_speed
                * scenario.simulation.speed_factors.get(name, 1.0),
            )
            for name, start in scenario.starts.items()
            if only is None or name in only
        }
        pushes = [push for push in scenario.simulation.pushes if push.robot in self._robots]
        self._pushes = sorted(pushes, key=lambda push: -push.at)
        self._now = 0.0

    @property
    def positions(self) -> dict[str, Point]:
        return {name: xy(robot.position) for name, robot in self._robots.items()}

    @property
    def points(self) -> dict[str, tuple[float, float, float]]:
        """Positions with their heights."""
        return {name: (*xy(robot.position), robot.height) for name, robot in self._robots.items()}

    def samples(self) -> list[PoseSample]:
        """The true poses, stamped with the seconds simulated so far."""
        return [
            PoseSample(
                name,
                self._now,
                *xy(robot.position),
                robot.height,
                orientation=(0.0, 0.0, math.sin(robot.heading / 2), math.cos(robot.heading / 2)),
            )
            for name, robot in self._robots.items()
        ]

    def push(self, robot: str, by: Sequence[float]) -> None:
        """By x, y and perhaps z."""
        state = self._robots[robot]
        state.position += complex(*by[:2])
        state.height = max(state.height + sum(by[2:]), 0.0)

    def step(self, dt: float, commands: Mapping[str, Command], mission_time: float | None) -> None:
        """A robot without a command is told to stand still."""
        self._now += dt
        for name, robot in self._robots.items():
            decay = math.exp(-dt / robot.lag) if robot.lag > 0 else 0.0
            wanted = self._achievable(robot, commands.get(name) or Command())
            change = wanted * dt + (robot.velocity - wanted) * robot.lag * (1 - decay)
            robot.velocity = wanted + (robot.velocity - wanted) * decay
            if robot.top_climb:
                climb = capped((commands.get(name) or Command()).vz, robot.top_climb).real
                robot.height += climb * dt + (robot.climb - climb) * robot.lag * (1 - decay)
                robot.climb = climb + (robot.climb - climb) * decay
            if robot.settings.drive == "differential":
                robot.position += cmath.rect(change.real, robot.heading + change.imag / 2)
                robot.heading += change.imag
            else:
                robot.position += change
        while self._pushes and mission_time is not None and mission_time >= self._pushes[-1].at:
            push = self._pushes.pop()
            self.push(push.robot, push.by)

    def _achievable(self, robot: _State, command: Command) -> complex:
        if robot.settings.drive == "differential":
            rate = robot.settings.max_turn_rate
            return capped(command.forward, robot.top_speed) + 1j * capped(command.turn, rate)
        velocity = complex(command.vx, command.vy)
        if self._inputs is None:
            return capped(velocity, robot.top_speed)
        robot.released |= velocity != 0
        # As in the paper, a robot that need not hold its goal is frozen there.
        if velocity == 0 and not (robot.released and self._scenario.mission.hold):
            return 0j
        return complex(*self._inputs.nearest(xy(robot.position), xy(velocity)))
