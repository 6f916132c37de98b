"""What regions with a bottom or a top mean for a Boolean mission, whose solver sees flat cells.

To the solver, a robot that can keep out of such a region by its height is never in it. Its route
then has a fence there, or ends above or below it. Any other robot shuns the region's whole column.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from mrplan_ros.missions.boolean.formula import END, VISIT, Atom, Formula, Literal, literals
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Fence
from mrplan_ros.scenario.fields import Span
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.volume import blocks_of, left_free

_HAIR = 1e-6


class Prisms:
    """Those of one formula's regions."""

    def __init__(self, workspace: Workspace, formula: Formula) -> None:
        self._workspace, self._scenario = workspace, workspace.scenario
        self._used = set(literals(formula))
        spans = {atom.region: self._scenario.span_of(atom.region) for atom, _ in self._used}
        self._spans = {region: span for region, span in spans.items() if span is not None}
        self._can_pass = cache(self._has_room_to_pass)

    def evades(self, robot: str, atom: Atom) -> bool:
        """Whether a robot leaves a negated atom false, wherever it is as seen from above."""
        if atom.region not in self._spans or Literal(atom, False) not in self._used:
            return False
        if not self._scenario.can_be_within(robot, self._spans[atom.region]):
            return True
        margins = Margins.of(self._scenario, robot)
        return Literal(atom, True) not in self._used and self._can_pass(margins, atom.region)

    def shunned(self, robot: str, avoided: Iterable[str]) -> list[str]:
        """Those of some avoided regions that a robot keeps out of at all heights."""
        return [region for region in avoided if not self.evades(robot, Atom(VISIT, region))]

    def overshunned(self, robots: Iterable[str], formula: Formula) -> str:
        """A region that is negated in a part of the formula, and that one of the robots shuns
        although it could have another height; or ""."""
        drones = list(filter(self._scenario.flies, robots))
        for atom, sign in literals(formula):
            if not sign and (span := self._spans.get(atom.region)):
                low, high = self._scenario.workspace.heights or span
                shuns = not all(self.evades(name, atom) for name in drones)
                if shuns and (low < span[0] or span[1] < high):
                    return atom.region
        return ""

    def evaded(self, robot: str, kind: str, needed: Iterable[Literal]) -> list[str]:
        """The regions of the negated atoms of one kind that a drone must mind by its height."""
        atoms = (atom for atom, sign in needed if atom.kind == kind and not sign)
        flies = self._scenario.flies(robot)
        return [atom.region for atom in atoms if flies and self.evades(robot, atom)]

    def fences(self, regions: Iterable[str]) -> tuple[Fence, ...]:
        cells = {region: self._workspace.region_cells[region].tolist() for region in regions}
        return tuple(Fence(tuple(own), *self._spans[name]) for name, own in cells.items() if own)

    def end_heights(
        self, needed: Sequence[Literal], areas: Sequence[Sequence[int]], robot: int
    ) -> Span | None:
        """Those of the regions that count on one of the robots, which end in `areas`.

        Robots that end in one column take its regions in turn. If one is left with regions that
        share no height, the span is empty, and traffic says that it finds no plan.
        """
        wanted = (a.region for a, sign in needed if a.kind == END and sign)
        spans = []
        for turn, region in enumerate(region for region in wanted if region in self._spans):
            cells = set(self._workspace.region_cells[region].tolist())
            inside = [number for number, area in enumerate(areas) if cells.issuperset(area)]
            if inside and inside[turn % len(inside)] == robot:
                spans.append(self._spans[region])
        if not spans:
            return None
        return max(low for low, _ in spans), min(high for _, high in spans)

    def clear_of(self, robot: str, regions: Iterable[str], span: Span | None, now: float) -> Span:
        """The part of a span that is in none of some regions, and nearest to a drone's height."""
        parts, margins = [span or (-math.inf, math.inf)], Margins.of(self._scenario, robot)
        for region in regions:
            parts = list(_overlaps(parts, self._outside(region)))
            parts = [part for part in parts if self._has_room(margins, region, part)] or parts[:1]
        return min(parts, key=lambda part: max(part[0] - now, now - part[1]))

    def _outside(self, region: str) -> list[Span]:
        bottom, top = self._spans[region]
        return [(-math.inf, bottom), (top, math.inf)]

    def _has_room_to_pass(self, margins: Margins, region: str) -> bool:
        return any(self._has_room(margins, region, span) for span in self._outside(region))

    def _has_room(self, margins: Margins, region: str, span: Span) -> bool:
        """At some heights in a region's column, beside the obstacles that span all of that."""
        low, high = self._scenario.workspace.heights or span
        column = self._workspace.area_of(self._workspace.region_cells[region].tolist())
        blocks = [
            b
            for b in blocks_of(self._scenario)
            if b.area.buffer(margins.radius + _HAIR).covers(column)
        ]
        room = left_free(blocks, margins.radius, (max(span[0], low), min(span[1], high)))
        return margins.flies and room >= margins.headroom


def _overlaps(spans: Sequence[Span], others: Sequence[Span]) -> Iterator[Span]:
    """Of each with each. One that is empty has its ends the wrong way round."""
    return ((max(one[0], other[0]), min(one[1], other[1])) for one in spans for other in others)
