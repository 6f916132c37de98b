"""Robots and pose sources that differ from the supervisor's model, within its assumptions."""

import cmath
import math
import random
from collections import deque

from mrplan_ros.execution.messages import Command, PoseSample
from mrplan_ros.simulation.robots import SimulatedTeam

_SUBSTEPS = 4


class ImperfectTeam(SimulatedTeam):
    """Quicker than the stated lag, but limited in acceleration, and deaf to some commands.

    The limit is what a reversal from full speed needs under the stated lag. A robot that misses a
    command keeps the last one, and never misses two in a row.
    """

    def __init__(self, scenario, seed, loss=0.1):
        super().__init__(scenario)
        self._rng, self._loss = random.Random(seed), loss
        self._quickness = {name: self._rng.uniform(0.4, 0.8) for name in scenario.team}
        self._heard, self._missed = dict.fromkeys(scenario.team, Command()), set()

    def step(self, dt, commands, mission_time):
        self._now += dt
        self._missed = {
            name
            for name in self._robots
            if self._rng.random() < self._loss and name not in self._missed
        }
        for name, robot in self._robots.items():
            if name not in self._missed:
                self._heard[name] = commands.get(name) or Command()
            for _ in range(_SUBSTEPS):
                self._drive(name, robot, dt / _SUBSTEPS)

    def _drive(self, name, robot, dt):
        share = 1 - math.exp(-dt / (self._quickness[name] * robot.lag))
        change = share * (self._achievable(robot, self._heard[name]) - robot.velocity)
        most = 2 * robot.top_speed / robot.lag * dt
        if robot.top_climb:
            wanted = _within(self._heard[name].vz, robot.top_climb)
            robot.climb += _within(
                share * (wanted - robot.climb), 2 * robot.top_climb / robot.lag * dt
            )
            robot.height += robot.climb * dt
        if robot.settings.drive == "differential":
            robot.velocity += complex(_within(change.real, most), change.imag)
            robot.heading += robot.velocity.imag * dt
            robot.position += cmath.rect(robot.velocity.real * dt, robot.heading)
        else:
            robot.velocity += change * min(1, most / max(abs(change), 1e-12))
            robot.position += robot.velocity * dt


def _within(value, most):
    return max(-most, min(value, most))


class JitteringSensor:
    """Each frame of poses is late by anything up to the stated delay, and one in twenty is lost."""

    def __init__(self, simulation, seed):
        self._rng, self._settings, self._under_way = random.Random(seed), simulation, deque()

    def observe(self, now, mission_time, poses):
        rng, noise = self._rng, self._settings.pose_noise
        due = now + rng.uniform(0, self._settings.pose_delay) - 0.02
        for pose in poses:
            if rng.random() >= 0.05:
                x, y, z = (rng.gauss(value, noise) for value in (pose.x, pose.y, pose.z))
                sample = PoseSample(pose.robot, pose.stamp, x, y, z, pose.orientation)
                self._under_way.append((due, sample))
        arrived = []
        while self._under_way and self._under_way[0][0] <= now:
            arrived.append(self._under_way.popleft()[1])
        return arrived
