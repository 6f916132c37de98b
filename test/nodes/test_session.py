from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order, PoseSample
from mrplan_ros.missions.planner import Planner
from mrplan_ros.nodes.session import Session
from support.outside import room


def started(workspace):
    session = Session(workspace)
    for name, start in workspace.scenario.starts.items():
        session.add(PoseSample(name, 1.0, *start))
    session.add(Order("start"))
    return session, session.step(0.0).request


def test_the_answer_to_an_earlier_supervisor_is_never_followed():
    workspace = workspace_of(room())
    planner = Planner(workspace)
    _, earlier_request = started(workspace)
    session, request = started(workspace)

    session.add(planner.plan(earlier_request))
    assert session.step(0.02).adopted is None and session.status.state == "planning"
    session.add(planner.plan(request))
    assert session.step(0.04).adopted.id == session.status.plan_id
    assert session.status.state == "running"
    session.add(planner.plan(request))
    assert session.step(0.06).adopted is None
