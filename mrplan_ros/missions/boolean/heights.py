"""What regions with a bottom or a top mean for a Boolean mission, whose solver sees flat cells."""

from mrplan_ros.errors import ScenarioError
from mrplan_ros.missions.boolean.duties import Duties
from mrplan_ros.missions.boolean.formula import END, Formula, literals
from mrplan_ros.scenario.fields import Span
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace.base import Workspace


def refuse_negated_prisms(scenario: Scenario, formula: Formula) -> None:
    """The solver would shun the whole column, and call missions impossible that are not."""
    for atom, sign in literals(formula):
        if not sign and scenario.span_of(atom.region) is not None:
            problem = (
                f"{atom} cannot be negated, as {atom.region} has a bottom or a top: "
                "give it as a plain polygon, or as an obstacle"
            )
            raise ScenarioError(problem, file=scenario.file, field="mission.boolean")


def end_heights(workspace: Workspace, duties: Duties, robot: int) -> Span | None:
    """Those of the regions that count on this robot to end in them.

    Robots that end in one column take its regions in turn. If one is left with regions that share
    no height, the span is empty, and traffic says that it finds no plan.
    """
    if workspace.scenario.workspace.heights is None:
        return None
    spans = []
    ends = [set(own[-1].area) for own in duties.by_robot]
    turn = 0
    for atom, sign in duties.literals:
        span = workspace.scenario.span_of(atom.region)
        if span is None or atom.kind != END or not sign:
            continue
        cells = set(workspace.region_cells[atom.region].tolist())
        inside = [number for number, area in enumerate(ends) if area <= cells]
        if inside and inside[turn % len(inside)] == robot:
            spans.append(span)
        turn += 1
    if not spans:
        return None
    return max(low for low, _ in spans), min(high for _, high in spans)
