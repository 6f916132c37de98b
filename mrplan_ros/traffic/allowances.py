"""How much room a plan leaves. Less room costs speed, but only where it is used."""

import math
from typing import NamedTuple

from mrplan_ros.mapf.problem import Hull
from mrplan_ros.model.margins import CRAWL, TIGHT_SHARE, Margins
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace

# Robots that turn a corner one cell apart come within 0.707 cells of each other.
_GRID_SPACING = 0.7


class Rung(NamedTuple):
    """A margin: the safety filter's at a speed, and a share of the tube."""

    speed: float = math.inf
    tube: float = TIGHT_SHARE

    def margin(self, margins: Margins) -> float:
        slow = margins.capped(self.speed)
        return slow.error + self.tube * slow.tube


COMFORTABLE, SNUG, TIGHT = Rung(tube=1.0), Rung(tube=0.5), Rung()
# The speeds do not depend on the robot's, so that a faster robot is no slower in a gap.
_RUNGS = (COMFORTABLE, SNUG, TIGHT, *map(Rung, (0.8, 0.4, 0.2, 0.1, CRAWL)))


class Allowance(NamedTuple):
    """The margins that one attempt at a plan keeps."""

    between: Rung
    """Towards other robots."""
    walls: Rung
    """Towards walls. A robot that then has no way goes lower, in the gaps alone."""


def allowances(workspace: Workspace) -> list[Allowance]:
    """From comfortable to the least that the safety filter can work with."""
    ladder = [Allowance(COMFORTABLE, COMFORTABLE), Allowance(TIGHT, TIGHT)]
    # Control laws set their own speed.
    if workspace.scenario.robot.dynamics is None:
        ladder += [Allowance(Rung(0.2), TIGHT), Allowance(Rung(CRAWL), TIGHT)]
        ladder += [Allowance(Rung(CRAWL), Rung(CRAWL))]
    team = Margins.of_team(workspace.scenario)
    different: dict[object, Allowance] = {}
    for each in ladder:
        walls = [each.walls.margin(m) for m in team] if workspace.kind == "triangles" else []
        hulls = [hull(workspace, margins, each.between) for margins in team]
        different.setdefault((*hulls, *walls), each)
    return list(different.values())


def lower_rungs(workspace: Workspace, margins: Margins, rung: Rung) -> list[Rung]:
    """This rung and those below it."""
    if workspace.kind != "triangles":
        return [rung]
    rungs = _RUNGS[_RUNGS.index(rung) : 3 if workspace.scenario.robot.dynamics else None]
    return list({each.margin(margins): each for each in reversed(rungs)}.values())[::-1]


def hull(workspace: Workspace, margins: Margins, rung: Rung) -> Hull:
    """Points pass through each other, except on a grid, where a cell holds one robot."""
    reach = margins.radius + rung.margin(margins) if margins.radius else 0.0
    if isinstance(workspace, GridWorkspace):
        reach = max(reach, _GRID_SPACING / 2 * workspace.resolution)
    return Hull(
        reach, margins.stretch * (margins.half_height + margins.vertical(rung.margin(margins)))
    )
