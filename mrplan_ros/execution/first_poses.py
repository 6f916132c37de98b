"""The checks of the team's poses before a mission starts, each with its likely cause."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import shapely

from mrplan_ros.execution.admission import AT_ORIGIN, allowances, likely_cause, point_of
from mrplan_ros.execution.frames import ODOMETRY_CAUSE, near_odometry_zero
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.poses import PoseTrack, track_team
from mrplan_ros.geometry.polyline import say, xy
from mrplan_ros.model.margins import Margins
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import floor_around
from mrplan_ros.workspace.volume import obstruction

# A graph has no walls. A robot may stand this many metres, or half its span, beyond its places.
_BESIDE_GRAPH = 2.0
_MOST_NAMED = 3


class FirstPoses:
    """Robots may stand anywhere in free space, if they are apart and their poses are believed."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._scenario = scenario = workspace.scenario
        self._starts = scenario.starts
        self._tolerance = scenario.flight.start_tolerance
        self._to_wall, self._between = allowances(Margins.of(scenario).noise)

    def problems(self, poses: Mapping[str, PoseTrack]) -> dict[str, str]:
        """Robot -> why no mission can start from its pose. One that sent none is left out."""
        overlaps = self._overlaps({name: pose for name, pose in poses.items() if pose.known})
        problems = {}
        for name, pose in poses.items():
            if pose.sample is not None:
                problem = self._misplaced(pose.sample) or overlaps.get(name, "")
                problems[name] = problem and self._explained(pose.sample, problem)
            elif pose.refused is not None:
                problems[name] = self.refusal(pose)
        return {name: problem for name, problem in problems.items() if problem}

    def refusal(self, pose: PoseTrack) -> str:
        """Why a robot's last sample was not believed."""
        sample = pose.refused
        assert sample is not None
        if not pose.known and pose.in_foreign_frame:
            start = say(complex(*self._starts[sample.robot]))
            heading = math.degrees(self._scenario.team[sample.robot].heading)
            problem = (
                f"is in frame '{sample.frame}', not '{self._scenario.workspace.frame}', "
                f"and disagrees with its start {start} facing {heading:.0f} degrees"
            )
            remedy = (
                f"if '{sample.frame}' is the map's frame, set workspace.frame to it; "
                "if not, set robot.position.source to tf"
            )
            return self._explained(sample, problem, remedy)
        refusal = f"the pose of {sample.robot} is not believed: {pose.complaint}"
        at_zero = not pose.known and pose.complaint == AT_ORIGIN
        return f"{refusal}; or {ODOMETRY_CAUSE}" if at_zero else refusal

    def _explained(self, sample: PoseSample, problem: str, otherwise: str = "") -> str:
        position, start = complex(sample.x, sample.y), complex(*self._starts[sample.robot])
        at_start = abs(position - start) <= self._tolerance
        odometric = near_odometry_zero(sample, self._tolerance) or "odom" in sample.frame
        if odometric and (otherwise or not at_start):
            cause = ODOMETRY_CAUSE
        else:
            cause = "" if at_start else self._cause(sample) or otherwise
        text = f"the pose {say(position)} of {sample.robot} {problem}"
        return f"{text}; {cause}" if cause else text

    def _cause(self, sample: PoseSample) -> str:
        return likely_cause(point_of(sample), sample.robot, self._starts, self._tolerance)

    def _misplaced(self, sample: PoseSample) -> str:
        point, robot = (sample.x, sample.y), self._scenario.robot_of(sample.robot)
        if self._workspace.kind == "graph":
            if not shapely.intersects_xy(self._around_graph, *point):
                return "is far from every place of the graph"
        elif self._workspace.locate(point) is None:
            floor = floor_around(self._scenario, point, robot.radius + self._to_wall)
            where = shapely.Point(point)
            if not shapely.dwithin(floor, where, max(self._to_wall - robot.radius, 0.0)):
                return "is outside free space"
            clearance = floor.boundary.distance(where)
            if clearance < robot.radius - self._to_wall:
                return (
                    f"is outside free space: {clearance:.2f} m from an obstacle or wall, "
                    f"with a radius of {robot.radius:g} m"
                )
        height = sample.z if self._scenario.flies(sample.robot) else 0.0
        if block := obstruction(self._scenario, (*point, height), sample.robot, self._to_wall):
            return f"is outside free space: {block}"
        # With Y up, a robot's height reads as its y, which may well be in free space.
        off_floor = abs(sample.z) if robot.drive == "differential" else -sample.z
        away = math.dist(point, self._starts[sample.robot]) > self._tolerance
        if away and off_floor > self._tolerance and "Y-up" in self._cause(sample):
            return f"has z = {sample.z:.2f}"
        return ""

    @cached_property
    def _around_graph(self) -> shapely.Geometry:
        places = self._workspace.centres
        margin = max(_BESIDE_GRAPH, float(np.ptp(places, axis=0).max()) / 2)
        return shapely.box(*places.min(axis=0) - margin, *places.max(axis=0) + margin)

    def _overlaps(self, poses: Mapping[str, PoseTrack]) -> dict[str, str]:
        names, positions = list(poses), {name: pose.position for name, pose in poses.items()}
        radii = [self._scenario.robot_of(name).radius for name in names]
        if not any(radii):
            return {}
        points = shapely.points([xy(position) for position in positions.values()])
        overlaps = {}
        for one, other in shapely.STRtree(points).query(points, "dwithin", 2 * max(radii)).T:
            distance = abs(positions[names[one]] - positions[names[other]])
            if one != other and distance < (least := radii[one] + radii[other]) - self._between:
                pair = names[one], names[other]
                rise = abs(poses[pair[0]].altitude.height - poses[pair[1]].altitude.height)
                if (
                    rise
                    >= sum(Margins.of(self._scenario, n).half_height for n in pair) - self._between
                ):
                    continue
                overlaps[names[one]] = (
                    f"overlaps that of {names[other]}: they are {distance:.2f} m apart, "
                    f"and their radii need {least:g} m"
                )
        return overlaps


def first_pose_problems(workspace: Workspace, samples: Mapping[str, PoseSample]) -> dict[str, str]:
    """Robot -> why a supervisor that heard only these samples would refuse to start."""
    poses = track_team(workspace.scenario)
    for name, sample in samples.items():
        poses[name].advance(0.0)
        poses[name].take(0.0, sample)
    return FirstPoses(workspace).problems(poses)


def summary(problems: Mapping[str, str]) -> str:
    """The first few problems in one line."""
    named, more = list(problems.values())[:_MOST_NAMED], len(problems) - _MOST_NAMED
    return " | ".join(named + [f"and the poses of {more} more"] * (more > 0))
