from mrplan_ros.execution.messages import Event, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.nodes.narration import Narrator


def test_a_run_is_told_once_from_its_wait_to_its_end():
    lines = []
    narrator, robots = Narrator(lines.append), {"a": RobotStatus((0, 0), 0, "moving")}

    def tell(state, reason="", duration=0.0):
        narrator.status(Status(state, reason, duration, 0, "", robots, Progress()))

    for reason in ("for the planner", "for the planner", "for a pose of a"):
        tell("waiting", reason)
    for tenths in range(30):
        tell("running", duration=tenths / 10)
    narrator.event(Event(1.0, "move", "a", "a moves"))
    narrator.event(Event(1.0, "replan", "a", "a was pushed"))
    tell("failed", "no pose of a", 3.0)
    tell("failed", "no pose of a", 3.0)
    assert lines == [
        "waiting for the planner",
        "waiting for a pose of a",
        "  0.0 s  running: 1 moving",
        "  2.0 s  running: 1 moving",
        "replan: a was pushed",
        "failed: no pose of a (duration 3.0 s, replans 0)",
    ]
