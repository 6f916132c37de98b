"""A run in words, for the console of `mrplan run` and for the nodes' logs under `ros2 launch`."""

from collections import Counter
from collections.abc import Callable

from mrplan_ros.execution.messages import ENDED, Event, Status
from mrplan_ros.nodes.protocol import FlightReport

PROGRESS_SECONDS = 2.0
# The others are many, or follow from the status.
TOLD_EVENTS = {
    *("replan", "no_plan", "refused", "pause", "resume", "served", "arrived", "violation"),
    *("mission", "close", "open", "withdraw", "pose_stale", "pose_refused", "contrary"),
    *("blocked", "lap"),
}


class Narrator:
    """Says each thing once, however often it is told."""

    def __init__(self, say: Callable[[str], object]) -> None:
        self._say = say
        self._gist: tuple[str, str] | None = None
        self._progress_at = 0.0
        self._phases: dict[str, tuple[str, str]] = {}

    def status(self, status: Status) -> None:
        gist = (status.state, status.reason)
        before, self._gist = self._gist, gist
        if status.state == "waiting":
            self._progress_at = 0.0
            if gist != before:
                self._say(f"waiting {status.reason}")
        elif status.state in ENDED:
            if gist != before:
                self._say(
                    f"{status.state}: {status.reason} "
                    f"(duration {status.duration:.1f} s, replans {status.replans})"
                )
        else:
            if gist != before and status.reason:
                self._say(status.reason)
            if status.duration >= self._progress_at:
                self._progress_at = status.duration + PROGRESS_SECONDS
                counts = Counter(robot.activity for robot in status.robots.values())
                doing = ", ".join(f"{n} {activity}" for activity, n in sorted(counts.items()))
                self._say(f"{status.duration:5.1f} s  {status.state}: {doing}")

    def event(self, event: Event) -> None:
        if event.kind in TOLD_EVENTS or (event.kind == "task" and event.data["reason"]):
            self._say(f"{event.kind.replace('_', ' ')}: {event.text}")

    def drone(self, report: FlightReport) -> None:
        phase = (report.phase, report.fault)
        if self._phases.get(report.robot, ("preparing", "")) != phase:
            words = (report.robot, report.phase.replace("_", " "), report.fault)
            self._say(": ".join(filter(None, words)))
        self._phases[report.robot] = phase
