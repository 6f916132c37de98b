"""The planner node alone."""

from dataclasses import replace

import pytest

from mrplan_ros.model.plans import Plan, PlanRequest, RobotState
from mrplan_ros.nodes import topics
from mrplan_ros.nodes.protocol import Marking, RegionSequence
from support.outside import room

pytestmark = pytest.mark.live


def test_it_answers_every_request_but_shows_only_the_plan_that_is_followed(live):
    from mrplan_ros.api.sources import workspace_of
    from mrplan_ros.nodes import qos

    workspace = workspace_of(room())
    shown = live.collect_json(topics.region_sequence("a"), RegionSequence, qos.LATCHED)
    plans = live.collect_json(topics.PLAN, Plan, qos.QUEUE)
    markings = live.collect_json(topics.MARKING, Marking, qos.LATCHED)
    ask = live.sender(topics.PLAN_REQUEST, qos.STREAM)
    live.start("planner", scenario=live.scenario(room()))
    live.wait(lambda: shown, "the preview")
    assert shown[0].cells[0] == workspace.nearest((0.4, 0.4))
    assert shown[0].cells[-1] in workspace.region_cells["dock"]
    live.wait(lambda: markings, "the marking")
    assert sum(markings[0].tokens.values()) == 2
    assert markings[0].robots["a"].startswith(f"{shown[0].cells[0]} from ")

    def answers(request, count):
        def found():
            return [plan for plan in plans if plan.id == request.id]

        live.wait(lambda: ask(request) or len(found()) >= count, f"{count} answers")
        return found()

    places = {"a": (0.4, 1.0), "b": (1.0, 1.6)}
    robots = {name: RobotState(at, workspace.nearest(at)) for name, at in places.items()}
    request = PlanRequest(robots, id="first")
    first, *_, repeated = answers(request, 2)
    assert first.status == "ok" and repeated.seconds == first.seconds, "planned only once"
    (broken, *_) = answers(PlanRequest({"a": RobotState((0.4, 1.0), 10**6)}, id="broken"), 1)
    assert broken.status != "ok" and broken.reason
    assert answers(replace(request, id="late"), 1)[0].status == "ok"
    live.sender(topics.ACTIVE_PLAN, qos.LATCHED)(first)
    live.wait(lambda: len(shown) > 1, "the plan that is followed")
    assert [sequence.plan_id for sequence in shown] == ["preview", "first"]
    assert shown[1].cells == first.routes["a"].cells
